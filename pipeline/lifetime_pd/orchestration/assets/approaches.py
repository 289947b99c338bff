"""Bellini's and Breed's approaches."""

from lifetime_pd.orchestration.asset import Asset

ASSETS: tuple[Asset, ...] = ()
