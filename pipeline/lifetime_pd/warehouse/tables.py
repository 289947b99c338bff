"""Writing results, and clearing those that a run replaces."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyConnection

from lifetime_pd import sql
from lifetime_pd.warehouse import layout
from lifetime_pd.warehouse.ledger import Unit

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

# DuckDB stores rows in groups of this many, and compresses a whole group as it arrives, each on a thread.
_ROW_GROUP = 122_880
BATCH_ROWS = 2 * _ROW_GROUP
_USUAL_COLUMNS = 32
_WRITE_ROWS, _WRITE_BYTES = 4 * _ROW_GROUP, 10**8
IN_MONTHS = "month IN (SELECT unnest($months::DATE[]))"

# The record of how a model fared, and of what may have been booked: every figure that is replaced stays.
_ALWAYS_KEPT = (
    *("metrics", "backtest_metrics", "economic_paths", "loan_pd", "pd_term_structure"),
    *("loan_ecl", "stage_migration", "ecl_movement"),
)


def insert_query(
    db: DuckDBPyConnection,
    table: str,
    query: str,
    parameters: Mapping[str, object] | None = None,
    **constants: object,
) -> None:
    """Add a query's rows by column name, with those of the constants for which the table has a column."""
    constants = {name: value for name, value in constants.items() if name in layout.fixed_columns(table)}
    extra = "".join(f", $constant_{name} AS {name}" for name in constants)
    db.execute(
        f"INSERT INTO {table} BY NAME SELECT *{extra} FROM ({query}\n)",
        {**(parameters or {}), **{f"constant_{name}": value for name, value in constants.items()}},
    )


def insert(db: DuckDBPyConnection, table: str, frame: "pd.DataFrame", **constants: object) -> None:
    """As `insert_query`, for a frame. NaN becomes null."""
    import pyarrow as pa

    if len(frame):
        _insert_arrow(db, table, pa.Table.from_pandas(frame, preserve_index=False), constants)


def _insert_arrow(
    db: DuckDBPyConnection, table: str, rows: "pa.Table", constants: Mapping[str, object]
) -> None:
    db.register("new_rows", rows)
    insert_query(db, table, "FROM new_rows", None, **constants)
    db.unregister("new_rows")


class Appender:
    """Gathers frames into whole row groups, which are written at once and need not wait in memory."""

    def __init__(self, db: DuckDBPyConnection, table: str, constants: Mapping[str, object]) -> None:
        self._db, self._table, self._constants = db, table, constants
        self._waiting: list[pa.Table] = []

    def add(self, frame: "pd.DataFrame") -> None:
        import pyarrow as pa

        if len(frame):
            self._waiting.append(pa.Table.from_pandas(frame, preserve_index=False))
        rows = sum(map(len, self._waiting))
        if rows >= _WRITE_ROWS or sum(part.nbytes for part in self._waiting) >= _WRITE_BYTES:
            self.flush(keep=rows % _ROW_GROUP if rows > _ROW_GROUP else 0)

    def flush(self, keep: int = 0) -> None:
        import pyarrow as pa

        if self._waiting:
            rows = pa.concat_tables(self._waiting, promote_options="permissive")
            self._waiting = [rows.slice(len(rows) - keep)] if keep else []
            starts = range(0, len(rows) - keep, _ROW_GROUP)
            groups = [rows.slice(start, _ROW_GROUP).combine_chunks() for start in starts]
            _insert_arrow(self._db, self._table, pa.concat_tables(groups), self._constants)


def frames(
    db: DuckDBPyConnection, query: str, parameters: Mapping[str, object] | None = None
) -> Iterator["pd.DataFrame"]:
    """A query's rows in batches, which are shorter if they are wide. `db` stays free to write meanwhile."""
    with closing(sql.cursor(db)) as reader:
        rows = reader.sql(query, params=parameters)
        for batch in rows.to_arrow_reader(BATCH_ROWS // -(-len(rows.columns) // _USUAL_COLUMNS)):
            yield batch.to_pandas(date_as_object=False)


def clear(
    db: DuckDBPyConnection,
    table: str,
    asset: str,
    units: Collection[Unit],
    versions: Mapping[str, int],
    run_id: str,
) -> None:
    """Delete the rows of some units. What a model version that is no longer in use gave moves to history."""
    columns = layout.fixed_columns(table)
    for model in sorted({unit.model for unit in units}, key=str):
        months = [unit.month for unit in units if unit.model == model and unit.month]
        conditions: dict[str, Any] = {}
        if "asset" in columns:
            conditions["asset = ?"] = asset
        if "model" in columns:
            conditions["model IS NOT DISTINCT FROM ?"] = model
        if months:
            conditions[f"{layout.month_column(table)} IN (SELECT unnest(?::DATE[]))"] = months
        where, values = " AND ".join(conditions) or "true", list(conditions.values())
        if model and layout.has_history(table):
            in_use = 0 if table in _ALWAYS_KEPT else versions.get(model, 0)
            db.execute(
                f"INSERT INTO history.{table} SELECT *, {sql.literal(run_id)} FROM {table} "
                f"WHERE {where} AND model_version != {in_use}",
                values,
            )
        db.execute(f"DELETE FROM {table} WHERE {where}", values)
