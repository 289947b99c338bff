"""What an asset's body works with: the candidate warehouse and the units to compute."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from duckdb import DuckDBPyConnection

from lifetime_pd.core import sql, threads
from lifetime_pd.core.workers import Workers
from lifetime_pd.engine.asset import Asset
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.resources import open_snapshot
from lifetime_pd.warehouse import tables
from lifetime_pd.warehouse.ledger import UNPUBLISHED_RUNS, Unit
from lifetime_pd.warehouse.ranges import month_runs
from lifetime_pd.warehouse.reader import Results

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from lifetime_pd.warehouse.outbox import Outbox

_T = TypeVar("_T")
_R = TypeVar("_R")


@dataclass
class Build(Results):
    portfolio: Portfolio
    workers: Workers
    asset: Asset
    units: list[Unit]
    removed: list[Unit] = field(default_factory=list)
    advance: Callable[[float], None] = field(default=lambda _: None)
    """Takes the share of the asset that is done."""
    kept: dict[tuple[Asset, object], object] = field(default_factory=dict)
    snapshot: Callable[[Asset], Path] | None = None
    """Gives remote workers a copy of the warehouse in which an asset's inputs are up to date."""
    outbox: "Outbox | None" = None
    """In a part, it takes what is written."""

    @property
    def months(self) -> list[date]:
        return sorted({unit.month for unit in self.units if unit.month})

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(unit.model for unit in self.units if unit.model))

    def shared(self, of: Asset, load: Callable[["Build"], _T]) -> _T:
        """Rows of another asset, which stay in memory until a step comes that does not read that asset."""
        if (of, load) not in self.kept:
            self.kept[of, load] = load(self)
        return cast(_T, self.kept[of, load])

    def spread(self, work: Callable[["Build", _T], _R], items: Iterable[_T], task_bytes: int = 0) -> list[_R]:
        """Do a part of the step for each item, on the workers. `task_bytes` is the memory that one needs, if
        that grows with the panel.

        A part has a `Build` of its own. It may not see anything that this step has cleared or written, and
        can only add rows, which are stored in the order of the items.
        """
        items, workers, results = list(items), self.workers.with_room_for(task_bytes), list[_R]()
        if not items or (not workers.are_remote and min(workers.count(task_bytes), len(items)) < 2):
            return [work(self, item) for item in items]
        # Neither the connection nor the progress bar can go to another machine.
        own = replace(self, db=cast(DuckDBPyConnection, None), advance=lambda _: None, snapshot=None)
        own = replace(own, workers=workers, kept={} if workers.are_remote else self.kept)
        done = workers.each(partial(_do_part, self._connections(workers), own, work), items, task_bytes)
        with closing(done):
            for result, outbox in done:
                outbox.store(self.db)
                results.append(result)
                self.advance(len(results) / len(items))
        return results

    def over_months(
        self,
        work: Callable[["Build", list[date]], _R],
        wanted: list[date],
        sizes: Mapping[date, int] | None = None,
    ) -> list[_R]:
        """`spread`, with a run of some months for each worker, or several if their `sizes` in rows would not
        fit. One month is not worth sending."""
        if len(wanted) == 1:
            return [work(self, wanted)]
        count, rows = self.workers.count(), sum((sizes or {}).get(month, 0) for month in wanted)
        count *= -(-rows // (count * self.workers.rows_a_task)) or 1
        return self.spread(work, month_runs(wanted, count, sizes))

    def by_months(self, work: Callable[["Build"], _R], sizes: Mapping[date, int] | None = None) -> list[_R]:
        """`over_months` for the months to compute. Each part has only the units of its own."""

        def of_run(part: Build, run: list[date]) -> _R:
            return work(replace(part, units=[unit for unit in part.units if unit.month in run]))

        return self.over_months(of_run, self.months, sizes)

    def on_a_worker(self, work: Callable[["Build"], _R]) -> _R:
        """`spread`, for work that cannot be cut."""
        return self.spread(lambda part, _: work(part), [None])[0]

    def readers(
        self, queries: Iterable[str], **parameters: object
    ) -> list[Callable[[], Iterator["pd.DataFrame"]]]:
        """For each query, a function that any worker can call for its rows, in batches of whole loans."""
        from lifetime_pd.warehouse.batches import whole_loans

        connect = self._connections(self.workers)
        return [
            partial(lambda query: whole_loans(tables.frames_from(connect, query, parameters)), query)
            for query in queries
        ]

    def _connections(self, workers: Workers) -> Callable[[], DuckDBPyConnection]:
        if not workers.are_remote:
            return sql.cursors(self.db)
        assert self.snapshot
        return partial(open_snapshot, self.snapshot(self.asset), workers)

    def stream(self, query: str, **parameters: object) -> Iterator["pd.DataFrame"]:
        """A long result in batches."""
        return tables.frames(self.db, query, parameters)

    def write(self, table: str, frame: "pd.DataFrame", model: str | None = None, **constants: object) -> None:
        """Add rows, marked with this run and, for a model's results, the model and its version."""
        if len(frame):
            self._add(table, self._marks(table, model, **constants), tables.as_arrow(frame))

    @contextmanager
    def appending(self, table: str, model: str | None = None) -> Iterator[Callable[["pd.DataFrame"], None]]:
        """As `write`, for many large frames. They are all in the table once the block ends."""
        appender = tables.Appender(partial(self._add, table, self._marks(table, model)))
        yield appender.add
        appender.flush()

    def write_rows(
        self, table: str, rows: list[dict[str, object]], model: str | None = None, /, **constants: object
    ) -> None:
        import pandas as pd

        self.write(table, pd.DataFrame(rows), model, **constants)

    def write_query(self, table: str, query: str, **parameters: object) -> None:
        if self.outbox:
            self._add(table, self._marks(table, None), self.db.sql(query, params=parameters).to_arrow_table())
        else:
            tables.insert_query(self.db, table, query, parameters, **self._marks(table, None))

    def set_columns(self, table: str, wanted: Mapping[str, str]) -> None:
        self.portfolio.store.layout.set_columns(self.db, table, wanted)

    def clear(self, table: str) -> None:
        """Delete the rows of the units to compute or remove. Published ones may move to history."""
        relation, units = self.portfolio.store.layout.relations[table], (*self.units, *self.removed)
        month_column = self.asset.month_column if self.asset.month_column in relation.columns else "month"
        for model in sorted({unit.model for unit in units}, key=str):
            conditions: dict[str, object] = {}
            if "asset" in relation.columns:
                conditions["asset = ?"] = self.asset.name
            if "model" in relation.columns:
                conditions["model IS NOT DISTINCT FROM ?"] = model
            if months := [unit.month for unit in units if unit.model == model and unit.month]:
                conditions[f"{month_column} IN (SELECT unnest(?::DATE[]))"] = months
            where, values = " AND ".join(conditions) or "true", list(conditions.values())
            if model and relation.has_history:
                in_use = 0 if table in self.asset.keeps_history else self.portfolio.versions.get(model, 0)
                self.db.execute(
                    f"INSERT INTO history.{table} SELECT *, {sql.literal(self.run_id)} FROM {table} "
                    f"WHERE {where} AND model_version != {in_use} AND run_id NOT IN {UNPUBLISHED_RUNS}",
                    values,
                )
            self.db.execute(f"DELETE FROM {table} WHERE {where}", values)

    def _add(self, table: str, marks: Mapping[str, object], rows: "pa.Table") -> None:
        threads.stop_if_abandoned()
        if self.outbox:
            self.outbox.put(table, rows, marks)
        else:
            tables.insert_arrow(self.db, table, rows, marks)

    def _marks(self, table: str, model: str | None, **constants: object) -> Mapping[str, object]:
        of_model = {"model": model, "model_version": self.portfolio.versions.get(model)} if model else {}
        marks = {"asset": self.asset.name, "run_id": self.run_id, **of_model, **constants}
        columns = self.portfolio.store.layout.relations[table].columns
        return {name: value for name, value in marks.items() if name in columns}


def _do_part(
    connect: Callable[[], DuckDBPyConnection], build: Build, work: Callable[[Build, _T], _R], item: _T
) -> tuple[_R, "Outbox"]:
    from lifetime_pd.warehouse.outbox import Outbox

    assert build.workers.spill
    outbox = Outbox(build.workers.spill)
    with closing(connect()) as db:
        return work(replace(build, db=db, outbox=outbox), item), outbox
