"""Writing results, and reading long ones in batches."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from lifetime_pd.core import sql, threads
from lifetime_pd.core.frames import USUAL_COLUMNS, as_frame

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

# DuckDB stores rows in groups of this many, and compresses a whole group as it arrives, each on a thread.
_ROW_GROUP = 122_880
BATCH_ROWS = _ROW_GROUP
_WRITE_ROWS, _WRITE_BYTES = 4 * _ROW_GROUP, 10**8
IN_MONTHS = "month IN (SELECT unnest($months::DATE[]))"


def insert_query(
    db: DuckDBPyConnection,
    table: str,
    query: str,
    parameters: Mapping[str, object] | None = None,
    **constants: object,
) -> None:
    """Add a query's rows by column name, with some constant columns."""
    extra = "".join(f", $constant_{name} AS {name}" for name in constants)
    db.execute(
        f"INSERT INTO {table} BY NAME SELECT *{extra} FROM ({query}\n)",
        {**(parameters or {}), **{f"constant_{name}": value for name, value in constants.items()}},
    )


def as_arrow(frame: "pd.DataFrame") -> "pa.Table":
    """NaN becomes null."""
    import pyarrow as pa

    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)


def insert_arrow(
    db: DuckDBPyConnection, table: str, rows: "pa.Table", constants: Mapping[str, object]
) -> None:
    db.register("new_rows", rows)
    insert_query(db, table, "FROM new_rows", None, **constants)
    db.unregister("new_rows")


class Appender:
    """Gathers frames into whole row groups, which are written at once and need not wait in memory."""

    def __init__(self, write: Callable[["pa.Table"], None]) -> None:
        self._write = write
        self._waiting: list[pa.Table] = []

    def add(self, frame: "pd.DataFrame") -> None:
        if len(frame):
            self._waiting.append(as_arrow(frame))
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
            self._write(pa.concat_tables(groups))


def frames(
    db: DuckDBPyConnection, query: str, parameters: Mapping[str, object] | None = None
) -> Iterator["pd.DataFrame"]:
    """A query's rows in batches, which are shorter if they are wide. `db` stays free to write meanwhile."""
    return frames_from(sql.cursors(db), query, parameters)


def frames_from(
    connect: Callable[[], DuckDBPyConnection], query: str, parameters: Mapping[str, object] | None
) -> Iterator["pd.DataFrame"]:
    with closing(connect()) as reader:
        rows = reader.sql(query, params=parameters)
        size = BATCH_ROWS // -(-len(rows.columns) // USUAL_COLUMNS)
        for batch in _of_one_size(rows.to_arrow_reader(size), size):
            threads.stop_if_abandoned()
            yield as_frame(batch)


def _of_one_size(batches: Iterable["pa.RecordBatch"], size: int) -> Iterator["pa.RecordBatch"]:
    """On several threads DuckDB ends some batches early, and the last digits of a sum follow the cuts."""
    import pyarrow as pa

    waiting: list[pa.RecordBatch] = []
    for batch in filter(len, batches):
        waiting.append(batch)
        if sum(map(len, waiting)) >= size:
            rows = pa.concat_batches(waiting) if waiting[1:] else batch
            yield rows[:size]
            waiting = [rows[size:]] if len(rows) > size else []
    if waiting:
        yield pa.concat_batches(waiting)
