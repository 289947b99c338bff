"""What an asset's body works with: the working copy of the warehouse and the units to compute."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from lifetime_pd import sql
from lifetime_pd.compute.workers import Workers
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse import tables
from lifetime_pd.warehouse.ledger import Unit

if TYPE_CHECKING:
    import pandas as pd

    from lifetime_pd.report.results import Results
    from lifetime_pd.warehouse.scored_spells import ScoredSpells


@dataclass
class Build:
    db: DuckDBPyConnection
    portfolio: Portfolio
    run_id: str
    workers: Workers
    advance: Callable[[float], None]
    """Takes the share of the current asset that is done."""
    asset: str = ""
    units: list[Unit] = field(default_factory=list)
    removed: list[Unit] = field(default_factory=list)

    @property
    def months(self) -> list[date]:
        return sorted({unit.month for unit in self.units if unit.month})

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(unit.model for unit in self.units if unit.model))

    @cached_property
    def scored(self) -> "ScoredSpells":
        from lifetime_pd.warehouse.scored_spells import ScoredSpells

        assert self.workers.spill
        return ScoredSpells(self.db, self.portfolio.period_months, self.workers.spill)

    def forget_scored(self) -> None:
        """They take several bytes for each row of the panel."""
        vars(self).pop("scored", None)

    @cached_property
    def spell_gaps(self) -> "pd.DataFrame":
        return self.read(sql.read("forecast/spell_gaps.sql"))

    @cached_property
    def results(self) -> "Results":
        from lifetime_pd.report.results import Results

        return Results(self.db, self.portfolio.config, self.portfolio.rules, self.run_id)

    def read(self, query: str, **parameters: object) -> "pd.DataFrame":
        frame: pd.DataFrame = (
            self.db.sql(query, params=parameters).to_arrow_table().to_pandas(date_as_object=False)
        )
        return frame

    def stream(self, query: str, rows: int, **parameters: object) -> Iterator["pd.DataFrame"]:
        """A long result in batches. `rows` is about how many it has, for the progress bar."""
        done = 0
        for frame in tables.frames(self.db, query, parameters):
            yield frame
            done += len(frame)
            self.advance(min(done / max(rows, 1), 1))

    def write(self, table: str, frame: "pd.DataFrame", model: str | None = None, **constants: object) -> None:
        """Add rows, marked with this run and, for a model's results, the model and its version."""
        tables.insert(self.db, table, frame, **self._marks(model), **constants)

    @contextmanager
    def appending(self, table: str, model: str | None = None) -> Iterator[Callable[["pd.DataFrame"], None]]:
        """As `write`, for many large frames. They are all in the table once the block ends."""
        appender = tables.Appender(self.db, table, self._marks(model))
        yield appender.add
        appender.flush()

    def write_rows(
        self, table: str, rows: list[dict[str, object]], model: str | None = None, /, **constants: object
    ) -> None:
        import pandas as pd

        self.write(table, pd.DataFrame(rows), model, **constants)

    def write_query(self, table: str, query: str, **parameters: object) -> None:
        tables.insert_query(self.db, table, query, parameters, **self._marks(None))

    def _marks(self, model: str | None) -> Mapping[str, object]:
        of_model = {"model": model, "model_version": self.portfolio.versions.get(model)} if model else {}
        return {"asset": self.asset, "run_id": self.run_id, **of_model}
