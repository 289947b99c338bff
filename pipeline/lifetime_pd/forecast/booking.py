"""The PDs of a month's open loans under each scenario, and what they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy import sparse

from lifetime_pd.arrays import Bools, Floats, Ints, compiled
from lifetime_pd.forecast.curves import Projection, in_chunks, remaining_life, total, total_within
from lifetime_pd.forecast.economy import Economy
from lifetime_pd.forecast.exposure import discounted_exposure
from lifetime_pd.forecast.names import WEIGHTED
from lifetime_pd.forecast.scenario_sets import ScenarioSet
from lifetime_pd.models.model import HazardModel

FIGURES = (
    *("pd_12m", "pd_lifetime", "exit_lifetime", "survival_lifetime"),
    *("discounted_pd_12m", "discounted_pd_lifetime"),
)
IN_DEFAULT = dict(zip(FIGURES, (1.0, 1.0, 0.0, 0.0, 1.0, 1.0), strict=True))


@dataclass(frozen=True)
class Forecaster:
    """The fitted models with the settings under which they project."""

    default: HazardModel
    exit: HazardModel | None
    economy: Economy
    behavioural_life_months: int = 60

    @property
    def period_months(self) -> int:
        return self.economy.period_months

    def life(self, rows: pd.DataFrame) -> tuple[Ints, Bools]:
        return remaining_life(rows, self.period_months, self.behavioural_life_months)

    def under(self, scenarios: ScenarioSet, month: date, rows: pd.DataFrame, reach: int) -> Projection:
        """Its paths are those of `scenarios.projected`, in order."""
        paths = self.economy.expected([(month, one.points) for one in scenarios.projected.values()], reach)
        return Projection(self.default, self.exit, rows, paths, reach)


@dataclass(frozen=True)
class Booked:
    """Each array has a first axis for `scenarios`, of which the last is the weighted one."""

    scenarios: list[str]
    life: Ints
    is_behavioural: Bools
    figures: Floats
    """By loan, and then as in FIGURES."""
    sums: Floats
    """The marginal PDs added up by each row of `shares`, and then by period ahead."""
    curves: Floats | None
    """The loans' marginal PDs, end to end."""
    fallbacks: dict[tuple[str, str], Bools]


def book(
    forecaster: Forecaster,
    scenarios: ScenarioSet,
    month: date,
    rows: pd.DataFrame,
    yearly_rate: Floats,
    shares: "sparse.csc_array[np.float64]",
    *,
    keep_curves: bool,
) -> Booked:
    """`rows` are performing loans. `shares` has a column for each, and a row for each total that is
    wanted."""
    life, is_behavioural = forecaster.life(rows)
    reach, year = int(life.max(initial=1)), 12 // forecaster.period_months
    projection = forecaster.under(scenarios, month, rows, reach)
    weights = [scenario.weight for scenario in scenarios.projected.values()]
    names = list(dict.fromkeys([*scenarios.projected, WEIGHTED]))
    figures = np.empty((len(names), len(rows), len(FIGURES)))
    curves = np.empty((len(names), int(life.sum()))) if keep_curves else None
    first_cell = np.cumsum(life) - life

    def work(at: Ints) -> list[Floats]:
        exposure = discounted_exposure(
            yearly_rate[at], life[at], ~is_behavioural[at], forecaster.period_months
        )
        marginals = []
        for path in range(len(weights)):
            found = projection.curves(at, life[at], path)
            marginals.append(found.marginal_pd)
            discounted = found.marginal_pd * exposure
            figures[path, at] = np.column_stack(
                [
                    np.minimum(total_within(found.marginal_pd, year), 1),
                    np.minimum(total(found.marginal_pd), 1),
                    total(found.marginal_exit),
                    found.survival[:, -1],
                    total_within(discounted, year),
                    total(discounted),
                ]
            )
        if len(names) > len(weights):
            marginals.append(_weighted(weights, marginals))
            figures[-1, at] = _weighted(weights, list(figures[:-1, at]))
        if curves is not None:
            for of_scenario, marginal in zip(curves, marginals, strict=True):
                _lay_end_to_end(marginal, life[at], first_cell[at], of_scenario)
        of_chunk = shares[:, at]
        return [np.asarray(of_chunk @ marginal) for marginal in marginals]

    sums = np.zeros((len(names), shares.shape[0], reach))
    for _, part in in_chunks(life, work):
        sums[:, :, : part[0].shape[1]] += part
    fallbacks = (projection.exit.fallbacks if projection.exit else {}) | projection.default.fallbacks
    return Booked(names, life, is_behavioural, figures, sums, curves, fallbacks)


@compiled
def _lay_end_to_end(rows: Floats, lengths: Ints, starts: Ints, target: Floats) -> None:
    for row in range(lengths.size):
        for period in range(lengths[row]):
            target[starts[row] + period] = rows[row, period]


def _weighted(weights: Sequence[float], values: Sequence[Floats]) -> Floats:
    # Weights add up to 1 only to rounding, which must not lift a probability above it.
    return np.minimum(sum(weight * value for weight, value in zip(weights, values, strict=True)), 1.0)
