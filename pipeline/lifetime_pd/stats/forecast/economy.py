"""The economy ahead of a reporting month: as it turned out, under a scenario, or with no forecast at all.

Source: this project's own rules.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lifetime_pd.core import months
from lifetime_pd.files.macro import Macro
from lifetime_pd.files.scenario_sets import shock_in
from lifetime_pd.files.series import Series

Floats = NDArray[np.float64]
"""As in `core.arrays`. Planning imports this module, and that one would load numba."""

Points = Mapping[str, Mapping[date, float]]
"""A scenario's values, by series and month."""

Paths = dict[str, Floats]
"""For each macro input, a row for each path and a column for each period ahead."""


class History:
    """One series, month by month."""

    def __init__(self, series: Series, *, is_trending: bool = False) -> None:
        self._series, self._is_trending = series, is_trending
        self._of = History(series.form.of) if series.form else None
        self.source = series.form.of.name if series.form else series.name
        """The series that scenarios give."""
        self.span = series.form.months if series.form else 0
        """The months over which it is the change or growth of that."""
        self._first = months.index(series.dates[0])

    @cached_property
    def _values(self) -> Floats:
        covered = range(self._first, months.index(self._series.covers_until) + 1)
        return np.array([self._series.at(months.from_index(month)) for month in covered], np.float64)

    def known_in(self, month: int) -> Floats:
        return self._values[: max(month - self._first + 1, 0)]

    def hash_known_in(self, month: date) -> str:
        return hashlib.sha256(self.known_in(months.index(month)).tobytes()).hexdigest()[:16]

    def at(self, wanted: NDArray[np.int64]) -> Floats:
        """NaN beyond either end."""
        place = wanted - self._first
        return np.where(
            (place >= 0) & (place < len(self._values)), self._values.take(place, mode="clip"), np.nan
        )

    def under(self, month: int, wanted: NDArray[np.int64], points: Points, reversion_months: int) -> Floats:
        """As `expected`, for a whole scenario, with any shock to the source added after `month`."""
        own = points.get(self.source, {})
        path = self.expected(month, wanted, own, reversion_months)
        if not (shock := shock_in(points, self.source)):
            return path
        if not (self._of and (form := self._series.form)):
            return path + shock * (wanted > month)
        spans = wanted - form.months, wanted
        levels = [self._of.expected(month, span, own, reversion_months) for span in spans]
        shocked = [level + shock * (span > month) for level, span in zip(levels, spans, strict=True)]
        plain, moved = (np.array([*map(form.between, *pair)], np.float64) for pair in (levels, shocked))
        return path + np.nan_to_num(moved - plain)

    def expected(
        self, month: int, wanted: NDArray[np.int64], points: Mapping[date, float], reversion_months: int
    ) -> Floats:
        """The series as seen from `month`: history, straight lines through the later `points` of its source,
        and then a straight line to the mean of the history, where it stays. A trending level is held."""
        known = self.known_in(month)
        if not len(known):
            return np.full(wanted.shape, np.nan)
        last = self._first + len(known) - 1
        ahead = {months.index(when): value for when, value in points.items() if months.index(when) > last}
        if ahead and self._of and (form := self._series.form):
            span = np.arange(last + 1 - form.months, max(ahead) + 1)
            levels = self._of.expected(month, span, points, reversion_months).tolist()
            found = zip(
                span[form.months :].tolist(), map(form.between, levels, levels[form.months :]), strict=True
            )
            ahead = {when: value for when, value in found if value is not None}
        knots = {last: float(known[-1]), **dict(sorted(ahead.items()))}
        knots[max(knots) + reversion_months] = knots[max(knots)] if self._is_trending else float(known.mean())
        return np.where(wanted <= last, self.at(wanted), np.interp(wanted, list(knots), list(knots.values())))


class Economy:
    """The macro inputs among `inputs`, such as `inflation_lag_6`, for the periods after a month."""

    def __init__(
        self,
        macro: Macro,
        inputs: Iterable[str],
        period_months: int,
        reversion_months: int,
        trending: Collection[str] = (),
    ) -> None:
        found = {name: pair for name in inputs if (pair := macro.split(name))}
        self.lags = {name: (series.name, lag) for name, (series, lag) in found.items()}
        self.series = {one.name: History(one, is_trending=one.name in trending) for one, _ in found.values()}
        self.sources = {name: self.series[series].source for name, (series, _) in self.lags.items()}
        """For each input, the series that it is a form or a lag of."""
        self.period_months, self.reversion_months = period_months, reversion_months

    def at(self, month_indices: NDArray[np.int64]) -> dict[str, Floats]:
        return {
            name: self.series[series].at(month_indices - lag) for name, (series, lag) in self.lags.items()
        }

    def realised(self, starts: Sequence[date], periods: int) -> Paths:
        return self.at(np.array([self._ahead(start, periods) for start in starts]))

    def expected(self, outlooks: Sequence[tuple[date, Points]], periods: int, first: int = 1) -> Paths:
        """A path for each reporting month and scenario, from `first` periods ahead. Without points, the
        latest values revert."""
        return {
            name: np.array(
                [
                    self.series[series].under(
                        months.index(month),
                        self._ahead(month, periods, first) - lag,
                        points,
                        self.reversion_months,
                    )
                    for month, points in outlooks
                ]
            )
            for name, (series, lag) in self.lags.items()
        }

    def _ahead(self, month: date, periods: int, first: int = 1) -> NDArray[np.int64]:
        return months.index(month) + self.period_months * np.arange(first, periods + 1)
