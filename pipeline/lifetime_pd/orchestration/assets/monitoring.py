"""Monitoring."""

from lifetime_pd.orchestration.asset import Asset

ASSETS: tuple[Asset, ...] = ()
