"""Opening a warehouse of an earlier format. A format only adds tables, views and columns."""

from contextlib import closing

from duckdb import DuckDBPyConnection

from lifetime_pd import sql
from lifetime_pd.errors import InputError
from lifetime_pd.warehouse import fetch, layout

# The format that added it, and the table, column and type
_ADDED_COLUMNS = ((2, "figures", "sources", "VARCHAR[]"),)

_COLUMNS = """
    SELECT lower(table_name), list(column_name) FROM duckdb_columns()
    WHERE database_name = current_database() AND schema_name = 'main' AND NOT internal GROUP BY ALL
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


def stand_in(db: DuckDBPyConnection, version: int, file: str) -> None:
    """Let a read-only warehouse be read as this release's format: what it lacks is there, and empty."""
    if version == layout.FORMAT_VERSION:
        return
    _refuse_namesakes(db, version, file)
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
    present = _columns(db)
    return [statement for name, statement in layout.definitions().items() if name not in present]


def _refuse_namesakes(db: DuckDBPyConnection, version: int, file: str) -> None:
    """A user's own table under a name that is new would be read as ours, and then cleared."""
    with closing(sql.connect()) as fresh:
        layout.create(fresh)
        wanted = _columns(fresh)
    for since, table, column, _ in _ADDED_COLUMNS:
        if version < since:
            wanted[table].remove(column)
    for name, columns in sorted(_columns(db).items()):
        if not wanted.get(name, set()) <= columns:
            raise InputError(
                f"{file}: it has a table or view '{name}' that lifetime-pd did not make, and this release "
                "needs the name. Rename it, or move it to a schema of your own."
            )


def _columns(db: DuckDBPyConnection) -> dict[str, set[str]]:
    return {table: set(columns) for table, columns in db.execute(_COLUMNS).fetchall()}
