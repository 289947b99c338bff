"""What the figures and the page read: the warehouse, and the settings under which it was filled."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import duckdb
import pandas as pd

from lifetime_pd.config import Config
from lifetime_pd.forecast.names import FORECAST_MODELS
from lifetime_pd.spells.rules import SpellRules

Row = dict[str, Any]

SAMPLES = ("validation", "train")
"""In the order in which results are shown."""


@dataclass(frozen=True)
class Results:
    db: duckdb.DuckDBPyConnection
    config: Config
    rules: SpellRules
    run_id: str

    @property
    def period_months(self) -> int:
        return self.config.panel.period_months

    @property
    def period(self) -> str:
        """The word for one period of the panel."""
        return {1: "month", 3: "quarter", 12: "year"}[self.period_months]

    def frame(self, query: str, *parameters: object) -> pd.DataFrame:
        return self.db.execute(query, parameters).df()

    def rows(self, query: str, *parameters: object) -> list[Row]:
        cursor = self.db.execute(query, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, values, strict=True)) for values in cursor.fetchall()]

    def row(self, query: str, *parameters: object) -> Row:
        """The one row of an aggregate."""
        (row,) = self.rows(query, *parameters)
        return row

    def in_model_order(self, models: Iterable[str]) -> list[str]:
        """The distinct names, the published models first."""
        position = {name: place for place, name in enumerate(self.config.hazard_models())}
        return sorted(set(models), key=lambda name: (position.get(name, len(position)), name))

    def models(self) -> list[Row]:
        """The rows of `models` but the forecast's, fitted or not, the published models first."""
        by_name = {
            row["model"]: row for row in self.rows("FROM models") if row["model"] not in FORECAST_MODELS
        }
        return [by_name[name] for name in self.in_model_order(by_name)]

    def last_survivor(self) -> dict[str, int]:
        """For each sample, the last horizon at which the Brier score counts a performing spell."""
        rows = self.rows(
            "SELECT sample, coalesce(max(horizon) FILTER (survivors > 0), 0) AS last "
            "FROM brier_scores GROUP BY sample ORDER BY sample DESC"
        )
        return {row["sample"]: row["last"] for row in rows}

    def metrics(self) -> "Metrics":
        return Metrics(self.rows("SELECT model, sample, metric, horizon, value, note FROM metrics"))


class Metrics:
    """The `metrics` table, for looking up one figure at a time."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows: dict[tuple[str, str, str], dict[int | None, Row]] = {}
        for row in rows:
            self._rows.setdefault((row["model"], row["sample"], row["metric"]), {})[row["horizon"]] = row

    def value(self, model: str, sample: str, metric: str, horizon: int | None = None) -> float | None:
        """None if it was not computed or is undefined. A metric with a single horizon needs none named."""
        value = self._row(model, sample, metric, horizon).get("value")
        return None if pd.isna(value) else float(value)

    def note(self, model: str, sample: str, metric: str, horizon: int | None = None) -> str | None:
        return self._row(model, sample, metric, horizon).get("note")

    def horizons(self, metric: str) -> list[int]:
        found = (rows for key, rows in self._rows.items() if key[2] == metric)
        return sorted({horizon for rows in found for horizon in rows if horizon is not None})

    def _row(self, model: str, sample: str, metric: str, horizon: int | None) -> Row:
        rows = self._rows.get((model, sample, metric), {})
        if horizon is None and len(rows) == 1:
            return next(iter(rows.values()))
        return rows.get(horizon, {})
