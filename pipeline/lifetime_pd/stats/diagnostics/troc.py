"""Discrimination: the clustered time-dependent ROC curve and its area.

Source: Botha and Verster, appendix B.1, after Akritas (1994) and Heagerty, Lumley and Pepe (2000).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifetime_pd.core.arrays import Bools, Floats, Ints, SmallInts, compiled
from lifetime_pd.core.threads import in_threads
from lifetime_pd.stats.columns import periods_in
from lifetime_pd.stats.diagnostics.paths import SpellPaths, scored_paths

HORIZONS = (3, 12, 24, 36)

# Rows exactly 0.05 apart are not neighbours. The margin keeps rounding in the shares from deciding that.
_NEIGHBOURHOOD = 0.05 - 1e-12

# The curve keeps a point whenever 1/300 of the weight has gone by: at most twice that many, with large ties.
_CURVE_STEPS = 300

_ROWS_A_TASK = 1_000_000
_T = TypeVar("_T", bound=np.generic)


@dataclass(frozen=True, eq=False)
class TimeDependentRoc:
    """The result of `clustered_troc`.

    `summary` has `horizon` (months), `tauc` and `note`, which is null unless it says why `tauc` is.
    `curve` has `horizon`, `threshold`, `false_positive_rate` and `true_positive_rate` for each horizon with
    a tAUC, from (0, 0) at the highest hazard to (1, 1) at a threshold of minus infinity. It is thinned for
    drawing; the area comes from every threshold.
    """

    summary: pd.DataFrame
    curve: pd.DataFrame


def clustered_troc(
    periods: pd.DataFrame, horizons: Sequence[int] = HORIZONS, period_months: int = 1
) -> TimeDependentRoc:
    """How well the hazards rank default within each horizon, in months of spell time.

    `periods` needs `loan_id`, `spell_number`, `spell_period`, `event` and `hazard`, in any row order.

    Every spell has the same weight, spread evenly over its rows, and F(m) is the weighted share of rows with
    a hazard of m or less. S(t | m) is the unweighted Kaplan-Meier curve of the rows whose F lies less than
    0.05 from F(m). Then, with weighted sums over rows,

        false positive rate(c) = Σ S(t | m) 1(m > c) / Σ S(t | m)

    and the true positive rate has 1 − S in place of S. The tAUC is the trapezoid area. A horizon is rounded
    down to whole periods. Hazards come from the realised path, so this measures fit and not foresight.

    Source: Botha and Verster, appendix B.1, equations 28 to 33, after Akritas (1994) and Heagerty, Lumley and
    Pepe (2000). That a row is at risk in its own period alone, and that a spell's weight is spread over all
    its rows, are this project's own changes.
    """
    return troc_of_paths(*scored_paths(periods, period_months), horizons)


def troc_of_paths(paths: SpellPaths, hazard: Floats, horizons: Sequence[int] = HORIZONS) -> TimeDependentRoc:
    """`clustered_troc` for hazards in the row order of `paths`. One sort serves every horizon."""
    # The order is not needed again, and on a large book it takes as much room as the hazards.
    return replace(RankedRows.of(paths, hazard), order=np.empty(0, np.int64)).roc(horizons)


@dataclass(frozen=True, eq=False)
class RankedRows:
    """The rows of some paths in the order of their hazards."""

    order: Ints
    marker: Floats
    weight: Floats
    spell_period: SmallInts
    event: Bools
    period_months: int

    @classmethod
    def of(cls, paths: SpellPaths, hazard: Floats) -> "RankedRows":
        order, marker = _sorted_hazards(paths.checked(hazard))
        weight = _taken(paths.row_weight(), order)
        period, event = _taken(paths.spell_period, order), _taken(paths.event, order)
        return cls(order, marker, weight, period, event, paths.period_months)

    def repeated(self, times: Ints) -> "RankedRows":
        """With each row so many times, as when loans are drawn with replacement. It needs no new sort."""
        at = np.repeat(np.arange(times.size), times)
        weight = self.weight.take(at)
        weight /= weight.sum()
        period, event = self.spell_period.take(at), self.event.take(at)
        return RankedRows(
            self.order.take(at), self.marker.take(at), weight, period, event, self.period_months
        )

    def roc(self, horizons: Sequence[int]) -> TimeDependentRoc:
        months = np.array(horizons, dtype=np.int64)
        whole_periods = np.array([periods_in(horizon, self.period_months) for horizon in horizons], np.int64)
        last_periods = np.clip(whole_periods, 0, self.spell_period.max(initial=0))

        marker, share = self.marker, np.cumsum(self.weight)
        _share_among_ties(marker, share)

        ranked_pairs = np.zeros(months.size)
        thresholds = np.full(2 * _CURVE_STEPS + 3, -np.inf)
        survivors, defaulters = np.zeros((2, thresholds.size, months.size))
        points = _sweep(
            marker,
            share,
            self.spell_period,
            self.event,
            last_periods,
            int(last_periods.max(initial=0)),
            ranked_pairs,
            thresholds,
            survivors,
            defaulters,
        )
        survivors, defaulters = survivors[:points][::-1], defaulters[:points][::-1]

        notes = [
            _why_undefined(*case) for case in zip(whole_periods, survivors[0], defaulters[0], strict=True)
        ]
        defined = np.array([note is None for note in notes], dtype=np.bool_)
        survivors, defaulters = survivors[:, defined], defaulters[:, defined]
        tauc = np.full(months.size, np.nan)
        tauc[defined] = ranked_pairs[defined] / (survivors[0] * defaulters[0])
        return TimeDependentRoc(
            summary=pd.DataFrame({"horizon": months, "tauc": tauc, "note": pd.Series(notes, dtype="str")}),
            curve=pd.DataFrame(
                {
                    "horizon": np.repeat(months[defined], points),
                    "threshold": np.tile(thresholds[:points][::-1], np.count_nonzero(defined)),
                    "false_positive_rate": (1 - survivors / survivors[0]).T.ravel(),
                    "true_positive_rate": (1 - defaulters / defaulters[0]).T.ravel(),
                }
            ),
        )


def _sorted_hazards(hazard: Floats) -> tuple[Ints, Floats]:
    """A stable argsort and the sorted values, in less time than `np.argsort` takes on millions of rows.

    The bits of a positive float sort as the float does. So the row number rides in the lowest bits through a
    plain sort, which needs no random reads, and a merge sort then mends the few rows that this misplaced.
    """
    row_bits = (1 << hazard.size.bit_length()) - 1
    order = hazard.view(np.int64) & ~row_bits
    order |= np.arange(hazard.size)
    order.sort()
    order &= row_bits
    marker = _taken(hazard, order)
    _mend(marker.view(np.int64), order, row_bits)
    return order, marker


def _taken(values: NDArray[_T], order: Ints) -> NDArray[_T]:
    """`values[order]`, on every core."""
    found = np.empty_like(values)
    parts = [slice(start, start + _ROWS_A_TASK) for start in range(0, order.size, _ROWS_A_TASK)]
    # Any other mode would go through a buffer.
    in_threads(lambda part: values.take(order[part], out=found[part], mode="clip"), parts)
    return found


@compiled
def _mend(bits: Ints, order: Ints, row_bits: int) -> None:
    """Sort each run of markers that differ only in their lowest bits."""
    start, is_sorted = 0, True
    for row in range(1, bits.size + 1):
        if row < bits.size and bits[row] | row_bits == bits[start] | row_bits:
            is_sorted &= bits[row] >= bits[row - 1]
            continue
        if not is_sorted:
            mended = np.argsort(bits[start:row], kind="mergesort")
            bits[start:row], order[start:row] = bits[start:row][mended], order[start:row][mended]
        start, is_sorted = row, True


def _why_undefined(whole_periods: int, survivors: float, defaulters: float) -> str | None:
    if whole_periods < 1:
        return "The horizon is shorter than one period."
    if defaulters == 0:
        return "There is no default by this horizon."
    if survivors == 0:
        return "There is no survivor at this horizon."
    return None


@compiled
def _share_among_ties(marker: Floats, share: Floats) -> None:
    """Give tied rows the cumulative share of the last of them, so that they enter a window together."""
    for row in range(marker.size - 2, -1, -1):
        if marker[row] == marker[row + 1]:
            share[row] = share[row + 1]


@compiled
def _sweep(
    marker: Floats,
    share: Floats,
    spell_period: SmallInts,
    event: Bools,
    last_periods: Ints,
    longest: int,
    ranked_pairs: Floats,
    thresholds: Floats,
    survivors: Floats,
    defaulters: Floats,
) -> int:
    """Slide the window of neighbours up the sorted markers. Returns the number of curve points.

    Fills `survivors` and `defaulters` with the weight of each at or below `thresholds`, by point and horizon,
    and `ranked_pairs` with the weight of the pairs whose defaulter ranks higher, a tie counting half.
    """
    at_risk = np.zeros(longest + 2)
    defaults = np.zeros(longest + 2)
    factor = np.ones(longest + 2)
    survival = np.ones(longest + 2)
    beyond = longest + 1  # one slot for all later periods spares an unpredictable branch on every row
    entering = leaving = 0
    point = 1
    share_below = share_at_point = 0.0

    for row in range(marker.size):
        if row > 0 and marker[row] == marker[row - 1]:
            continue

        first_changed = beyond
        while True:
            if entering < marker.size and share[entering] - share[row] < _NEIGHBOURHOOD:
                moved, step = entering, 1.0
                entering += 1
            elif share[row] - share[leaving] >= _NEIGHBOURHOOD:
                moved, step = leaving, -1.0
                leaving += 1
            else:
                break
            period = min(spell_period[moved], beyond)
            at_risk[period] += step
            if event[moved] or defaults[period] > 0:
                defaults[period] += step * event[moved]
                factor[period] = 1.0 - defaults[period] / max(at_risk[period], 1.0)
                first_changed = min(first_changed, period)
        product = survival[first_changed - 1]
        for period in range(first_changed, beyond):
            product *= factor[period]
            survival[period] = product

        if row > 0 and share[row] - share_at_point > 1 / _CURVE_STEPS:
            share_at_point = share_below
            point += 1
            for horizon in range(last_periods.size):
                survivors[point, horizon] = survivors[point - 1, horizon]
                defaulters[point, horizon] = defaulters[point - 1, horizon]
        thresholds[point] = marker[row]

        weight = share[row] - share_below
        share_below = share[row]
        for horizon in range(last_periods.size):
            surviving = weight * survival[last_periods[horizon]]
            defaulting = weight - surviving
            ranked_pairs[horizon] += defaulting * (survivors[point, horizon] + surviving / 2)
            survivors[point, horizon] += surviving
            defaulters[point, horizon] += defaulting
    return point + 1
