"""Opening a warehouse of an earlier format. A format only adds tables, views and columns."""

from duckdb import DuckDBPyConnection

from lifetime_pd.warehouse import fetch, layout

# The format that added it, and the table, column and type
_ADDED_COLUMNS = ((2, "figures", "sources", "VARCHAR[]"),)

_PRESENT = """
    SELECT table_name FROM information_schema.tables
    WHERE table_catalog = current_database() AND table_schema = 'main'
"""


def migrate(db: DuckDBPyConnection, version: int) -> None:
    """Bring a working copy up to this release's format."""
    if version == layout.FORMAT_VERSION:
        return
    statements = [
        f"ALTER TABLE {table} ADD COLUMN {column} {kind};"
        for since, table, column, kind in _ADDED_COLUMNS
        if version < since
    ]
    statements += _lacking(db)
    statements += [statement for table in layout.descriptions() for statement in layout.finishing(table)]
    statements.append(f"UPDATE warehouse_format SET version = {layout.FORMAT_VERSION};")
    db.execute("BEGIN;" + "\n".join(statements) + "COMMIT")


def stand_in(db: DuckDBPyConnection, version: int) -> None:
    """Let a read-only warehouse be read as this release's format: what it lacks is there, and empty."""
    if version == layout.FORMAT_VERSION:
        return
    for statement in _lacking(db):
        db.execute(statement.replace("CREATE", "CREATE TEMP", 1))
    stored = fetch.value(db, "SELECT current_database()")
    for table in {table for since, table, _, _ in _ADDED_COLUMNS if version < since}:
        added = ", ".join(
            f"NULL::{kind} AS {column}"
            for since, name, column, kind in _ADDED_COLUMNS
            if name == table and version < since
        )
        db.execute(f"CREATE TEMP VIEW {table} AS SELECT *, {added} FROM {stored}.main.{table}")


def _lacking(db: DuckDBPyConnection) -> list[str]:
    present = fetch.column(db, _PRESENT)
    return [statement for name, statement in layout.definitions().items() if name not in present]
