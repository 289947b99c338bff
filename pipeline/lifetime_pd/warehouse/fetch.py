"""Small results of a query as plain Python values."""

from typing import Any

from duckdb import DuckDBPyConnection


def column(db: DuckDBPyConnection, query: str, *parameters: object) -> list[Any]:
    return [row[0] for row in db.execute(query, parameters).fetchall()]


def value(db: DuckDBPyConnection, query: str, *parameters: object) -> Any:
    return column(db, query, *parameters)[0]
