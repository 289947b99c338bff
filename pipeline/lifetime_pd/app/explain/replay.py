"""A booked month's forecast, set up again from its stored models, loans and paths of the economy."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from lifetime_pd.app.published import Published
from lifetime_pd.core import months, sql
from lifetime_pd.core.arrays import Floats, Ints
from lifetime_pd.core.errors import InputError
from lifetime_pd.files.scenario_sets import WEIGHTED
from lifetime_pd.stats.forecast.curves import Projection
from lifetime_pd.stats.forecast.economy import Paths
from lifetime_pd.stats.forecast.limits import without_limits
from lifetime_pd.stats.forecast.names import HORIZON_INPUTS, level_key

# The same arithmetic on another machine may differ in its last digits.
_TOLERANCE = 1e-9


class ReplayError(InputError):
    """The warehouse does not hold enough to arrive at the booked PDs again."""


class Replay:
    """`rows` are the month's performing loans, by id, and `life` is the periods that each has left."""

    def __init__(self, published: Published, month: date) -> None:
        self._published, self._month = published, month
        self.period_months, self.weights = published.period_months, published.weights(month)
        (made,) = published.rows("SELECT model_version, run_id FROM loan_pd WHERE month = ? LIMIT 1", month)
        default, exit_ = published.versions(made["model_version"])
        self.default, self.exit = default.model, exit_.model if exit_ else None
        if not published.run(made["run_id"]).config.forecast.limit_paths:
            self.default, self.exit = without_limits(self.default), self.exit and without_limits(self.exit)
        self.inputs = list(dict.fromkeys([*self.default.inputs, *(self.exit.inputs if self.exit else ())]))
        series = published.column("SELECT DISTINCT series FROM economic_paths WHERE month = ?", month)
        self.lags = {name: found for name in self.inputs if (found := _split(name, series))}
        self.rows, booked = self._loans()
        self.life: Ints = booked["months_left"].to_numpy(np.int64) // self.period_months
        self._booked: Floats = booked["pd_lifetime"].to_numpy(np.float64)
        self.reach = int(self.life.max(initial=1))
        self.paths: Paths = {}
        self.long_run: dict[str, float] = {}
        for name, (of, lag) in self.lags.items():
            self.paths[name], self.long_run[name] = self._path(of, lag)
        levels = published.tuples("SELECT hazard_of, adjustment FROM level_adjustment WHERE month = ?", month)
        self.paths |= {level_key(name): np.full((len(self.weights), 1), value) for name, value in levels}
        self.projection = Projection(self.default, self.exit, self.rows, self.paths, self.reach)

    def curves(self, at: Ints) -> dict[str, Floats]:
        """Marginal PDs by scenario, with a row for each loan. They must add up to what was booked."""
        curves = {
            name: self.projection.curves(at, self.life[at], path).marginal_pd
            for path, name in enumerate(self.weights)
        }
        curves[WEIGHTED] = np.sum([weight * curves[name] for name, weight in self.weights.items()], axis=0)
        found = curves[WEIGHTED].sum(axis=1)
        if (differs := ~(np.abs(found - self._booked[at]) <= _TOLERANCE)).any():
            place = int(differs.argmax())
            raise ReplayError(
                f"The stored model and inputs give loan {self.rows['loan_id'].iloc[at[place]]} a lifetime PD "
                f"of {found[place]:.6%} in {months.label(self._month)}, but {self._booked[at[place]]:.6%} "
                "was booked. Bring the results up to date with lifetime-pd run."
            )
        return curves

    def _loans(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        db = self._published.db
        own = [name for name in self.inputs if name not in self.lags and name not in HORIZON_INPUTS]
        if lacking := sorted({*own} - self._published.column_types("period_inputs").keys()):
            raise ReplayError(
                f"The warehouse no longer holds the model's input {lacking[0]}. "
                "Bring the results up to date with lifetime-pd run."
            )
        booked = "FROM loan_pd WHERE month = $month AND scenario = 'weighted' AND months_left NOT NULL"
        queries = (
            f"SELECT {sql.names(dict.fromkeys(['loan_id', *own]))} "
            f"FROM (SELECT month, loan_id {booked}) LEFT JOIN period_inputs USING (month, loan_id)",
            f"SELECT months_left, pd_lifetime {booked}",
        )
        rows, figures = (
            db.sql(f"{query} ORDER BY loan_id", params={"month": self._month})
            .to_arrow_table()
            .to_pandas(date_as_object=False)
            for query in queries
        )
        return rows, figures

    def _path(self, series: str, lag: int) -> tuple[Floats, float]:
        """An input in each scenario and period ahead, and the long-run mean at which every path ends."""
        db, now = self._published.db, months.index(self._month)
        is_held = series in self._published.column_types("macro")
        history = db.execute(f"SELECT month, {sql.name(series)} FROM macro").fetchall() if is_held else []
        past = {months.index(month) - now: value for month, value in history if month < self._month}
        wanted = [period * self.period_months - lag for period in range(1, self.reach + 1)]
        paths = []
        for scenario in self.weights:
            stored = db.execute(
                "SELECT horizon, value FROM economic_paths WHERE month = ? AND scenario = ? AND series = ?",
                [self._month, scenario, series],
            ).fetchall()
            values = past | dict(stored)
            end = max(values)
            if lacking := [horizon for horizon in wanted if min(horizon, end) not in values]:
                raise ReplayError(
                    f"The model looks back to {series} in {months.label(months.from_index(now + lacking[0]))}"
                    ", which is no month of the panel, so the warehouse does not hold it."
                )
            paths.append([values[min(horizon, end)] for horizon in wanted])
        return np.array(paths, np.float64), float(np.float64(values[end]))


def _split(name: str, series: Sequence[str]) -> tuple[str, int] | None:
    if name in series:
        return name, 0
    match = re.fullmatch(r"(.+)_lag_([1-9]\d*)", name)
    return (match[1], int(match[2])) if match and match[1] in series else None
