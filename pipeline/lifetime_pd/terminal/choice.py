"""What the studies of the choice of model found."""

from collections.abc import Collection

from duckdb import DuckDBPyConnection

from lifetime_pd.terminal.page import Page


def show_choice(page: Page, db: DuckDBPyConnection, studies: Collection[str]) -> None:
    pass
