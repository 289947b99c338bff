"""What workspace.yaml and `lifetime-pd ui` load."""

import os

import dagster as dg

from lifetime_pd.app.definitions import definitions
from lifetime_pd.core import process
from lifetime_pd.engine.dagster.home import CONFIG_VARIABLE


@dg.definitions
def defs() -> dg.Definitions:
    process.tune()
    return definitions(os.environ.get(CONFIG_VARIABLE, "data/demo/portfolio.toml"))
