"""Which of a panel's columns are worth fitting: not those that know the future or only tell the date, and no
more than a shortlist of the rest.

Source: this project's own rules.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetime_pd.core import months
from lifetime_pd.core.arrays import Bools, Floats, Ints
from lifetime_pd.stats.forecast.leaks import Leaks
from lifetime_pd.stats.forecast.proposal import MOST_LEVELS
from lifetime_pd.stats.hazard.model import Note

SHORTLIST = 24
# The month, or the month of origination, explains this share of the variance of a column that tracks it.
_TRACKING_R2 = 0.9
_FEWEST_DATES = 4


class Screened(NamedTuple):
    kept: list[str]
    notes: list[Note]


def screen(
    rows: pd.DataFrame, offered: Sequence[str], admitted: Collection[str], period_months: int
) -> Screened:
    """`rows` are `yearly_rows`. A column that is `admitted` is noted like any other, and then kept."""
    leaks, usable, notes = Leaks(rows, period_months), [], []
    month = months.indices(rows["month"])
    dates = {"calendar": month, "vintage": month - period_months * rows["loan_age"].to_numpy(np.int64)}
    for name in offered:
        why = leaks.suspicion(name)
        tracked = next((what for what, when in dates.items() if _tracks(rows[name], when)), None)
        if why and name in admitted:
            note = (
                f"{name} may know the future: {why}. It was admitted, and if so it flatters every backtest."
            )
            notes.append(Note(kind="outcome", term=name, note=note))
        elif why:
            note = (
                f"{name} may know the future: {why}. It was left out. If it is truly known in its row's "
                "month, list it in forecast.admit; if not, in panel.ignore."
            )
            notes.append(Note(kind="suspect", term=name, note=note))
        elif tracked and name not in admitted:
            instead = "macro.panel_columns" if tracked == "calendar" else "forecast.admit"
            note = (
                f"{name} only tracks the {tracked}, so it would stand in for the economy of the training "
                f"months. It was left out. To offer it, list it in {instead}."
            )
            notes.append(Note(kind="left_out", term=name, note=note))
        if name in admitted or not (why or tracked):
            usable.append(name)
    soon = (rows["months left"] <= 24).to_numpy()
    # The outcomes take turns to pick a column, so default gets two picks for each one of exit.
    outcomes = [rows[f"ends in {end}"].to_numpy(np.bool_) & soon for end in ("default", "default", "exit")]
    return Screened(shortlist(rows, usable, outcomes, rows["row weight"].to_numpy(np.float64)), notes)


def calendar_notes(rows: pd.DataFrame, named: Sequence[str]) -> Iterator[Note]:
    """For the columns of a formula that are a series of the economy on every loan's row."""
    month = months.indices(rows["month"])
    for name in (name for name in named if _tracks(rows[name], month)):
        note = (
            f"{name} only tracks the calendar, but the formula takes it for a loan's own input. It keeps its "
            "latest value for life, no scenario moves it, and its effect is not shrunk. Give it as a macro "
            "series, as with macro.panel_columns, or list it in forecast.admit."
        )
        yield Note(kind="weak", term=name, note=note)


def shortlist(
    rows: pd.DataFrame, columns: Sequence[str], outcomes: Sequence[Bools], weight: Floats
) -> list[str]:
    """All of a few columns. Of many, the outcomes take turns to pick the one that adds most to a linear model
    of them, so that near copies of one column do not crowd out the rest."""
    if len(columns) <= SHORTLIST or rows.empty:
        return list(columns[:SHORTLIST])
    parts = {name: _standardised(rows[name]) for name in columns}
    owners = np.repeat(list(parts), [part.shape[1] for part in parts.values()])
    values = np.column_stack([*parts.values(), *outcomes]).astype(np.float32)
    values -= np.average(values, axis=0, weights=weight).astype(np.float32)
    values *= np.sqrt(weight, dtype=np.float32)[:, np.newaxis]
    products = (values.T @ values).astype(np.float64)
    floor, picked = 1e-3 * np.diag(products)[: len(owners)] + 1e-9, set[str]()
    for turn in range(len(owners)):
        left = np.diag(products)[: len(owners)]
        gains = products[len(owners) + turn % len(outcomes), : len(owners)] ** 2 / np.maximum(left, floor)
        best = int(np.where(left > floor, gains, -1).argmax())
        if len(picked) == SHORTLIST or left[best] <= floor[best]:
            break
        picked.add(str(owners[best]))
        products = products - np.outer(products[best], products[best] / products[best, best])
    return [name for name in columns if name in picked]


def _standardised(column: "pd.Series[Any]") -> Floats:
    """A number's ranks, with blanks in the middle, or a column for each of a few levels."""
    if pd.api.types.is_numeric_dtype(column):
        return np.asarray(column.rank(pct=True).fillna(0.5).to_numpy(np.float32)[:, np.newaxis])
    codes, levels = pd.factorize(column)
    return np.asarray(
        codes[:, np.newaxis] == np.arange(len(levels) * (len(levels) <= MOST_LEVELS)), np.float32
    )


def _tracks(column: "pd.Series[Any]", when: Ints) -> bool:
    """By the adjusted R², since a date with one row explains that row whatever the column is."""
    known = column.notna().to_numpy()
    values, (dates, group) = _standardised(column[known]), np.unique(when[known], return_inverse=True)
    total = values.var(axis=0, dtype=np.float64).sum() if len(values) else 0
    if len(dates) < _FEWEST_DATES or len(values) < 2 * len(dates) or not total:
        return False
    means = np.column_stack([np.bincount(group, one) / np.bincount(group) for one in values.T])
    within = ((values - means[group]) ** 2).sum() / (len(values) - len(dates))
    return bool(1 - within / total >= _TRACKING_R2)
