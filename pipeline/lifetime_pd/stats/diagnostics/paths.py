"""The paths that spells really took, laid out once so that every diagnostic and model can share them.

Source: Botha and Verster, section 3.3, equations 9 and 10, for a path's survival and marginal PD.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifetime_pd.core.arrays import Bools, Floats, Ints, SmallInts, compiled
from lifetime_pd.core.errors import InputError
from lifetime_pd.stats.columns import (
    flags,
    month_indices,
    periods_in,
    probabilities,
    require_columns,
    require_values,
    whole_numbers,
)

_ROWS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class SpellPaths:
    """One row for each period of a performing spell, sorted by loan, spell and period.

    Spell i holds the rows from `offsets[i]` up to `offsets[i + 1]` and belongs to `loan[i]`. The other
    arrays have a value for each row; `month` is year × 12 + month − 1. Nothing here depends on a model.
    """

    offsets: Ints
    loan: Ints
    spell_period: SmallInts
    event: Bools
    closed: Bools
    month: SmallInts | None
    period_months: int

    @classmethod
    def from_sorted(
        cls,
        *,
        loan: ArrayLike,
        spell_number: ArrayLike,
        spell_period: ArrayLike,
        event: ArrayLike,
        closed: ArrayLike | None = None,
        month: ArrayLike | None = None,
        period_months: int = 1,
    ) -> Self:
        """Wrap arrays that are already in order. `loan` is any integer code.

        Periods and months that are int32, and flags that are bool, are kept without a copy.
        """
        periods_in(12, period_months)
        loan, spell_number = np.asarray(loan), np.asarray(spell_number)
        if np.abs(np.asarray(spell_period)).max(initial=0) > np.iinfo(np.int32).max:
            raise InputError("A spell_period is in the billions. Count periods from the start of the spell.")
        spell_period = np.ascontiguousarray(spell_period, dtype=np.int32)
        event = np.ascontiguousarray(event, dtype=np.bool_)
        closed = np.zeros_like(event) if closed is None else np.ascontiguousarray(closed, dtype=np.bool_)
        month = None if month is None else np.ascontiguousarray(month, dtype=np.int32)

        # The compiled loops do not check their indices, so whatever they rely on is checked here.
        others = (spell_number, spell_period, event, closed, month)
        if any(values is not None and values.shape != loan.shape for values in others):
            raise InputError("The arrays differ in length. Give each of them one value for every row.")
        boundary = np.ones(loan.size + 1, dtype=np.bool_)
        boundary[1:-1] = (loan[1:] != loan[:-1]) | (spell_number[1:] != spell_number[:-1])
        rising = boundary[1:-1] | (spell_period[1:] > spell_period[:-1])
        if not rising.all() or spell_period.min(initial=1) < 1:
            raise InputError(
                "spell_period must be 1 or more and rise within each spell. "
                "Sort the rows by loan, spell and period, and keep one row for each."
            )
        offsets = np.flatnonzero(boundary)
        spell_loan = loan[offsets[:-1]].astype(np.int64)
        return cls(offsets, spell_loan, spell_period, event, closed, month, period_months)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The paths of one set of loans after those of another."""
        rows, loans = (
            np.cumsum([0, *sizes])
            for sizes in zip(*((one.rows, one.loan[-1] + 1) for one in parts), strict=True)
        )
        offsets = np.concatenate(
            [[0], *(one.offsets[1:] + before for one, before in zip(parts, rows, strict=False))]
        )
        loan = np.concatenate([one.loan + before for one, before in zip(parts, loans, strict=False)])
        by_row = {
            name: np.concatenate([getattr(one, name) for one in parts])
            for name in ("spell_period", "event", "closed", "month")
        }
        return cls(offsets, loan, **by_row, period_months=parts[0].period_months)

    @property
    def rows(self) -> int:
        return self.spell_period.size

    @property
    def spells(self) -> int:
        return self.loan.size

    @cached_property
    def entry_time(self) -> Ints:
        """The period before each spell's first row."""
        return self.spell_period[self.offsets[:-1]].astype(np.int64) - 1

    @cached_property
    def stop_time(self) -> Ints:
        return self.spell_period[self.offsets[1:] - 1].astype(np.int64)

    @cached_property
    def defaulted(self) -> Bools:
        """Whether each spell's last row is a default."""
        return self.event[self.offsets[1:] - 1]

    @cached_property
    def longest_period(self) -> int:
        return int(self.stop_time.max(initial=0))

    @cached_property
    def loan_offsets(self) -> Ints:
        """As `offsets`, for the rows of each loan."""
        boundary = np.ones(self.spells + 1, dtype=np.bool_)
        boundary[1:-1] = self.loan[1:] != self.loan[:-1]
        return self.offsets[boundary]

    def row_weight(self) -> Floats:
        """Weights that sum to 1 and give each spell the same total, however long it is."""
        spell_rows = np.diff(self.offsets)
        return np.repeat(1 / (self.spells * spell_rows), spell_rows)

    @cached_property
    def at_risk(self) -> Ints:
        """The number of rows, indexed by spell period."""
        return self.by_period(None).astype(np.int64)

    def by_period(self, values: Floats | None) -> Floats:
        """Sums by spell period. `bincount` widens its indices, so it is given a part of them at a time."""
        sums = np.zeros(self.longest_period + 1)
        for start in range(0, self.rows, _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            sums += np.bincount(self.spell_period[part], None if values is None else values[part], len(sums))
        return sums

    @cached_property
    def empirical_hazard(self) -> Floats:
        """The Kaplan-Meier hazard, indexed by spell period; 0 where there are no rows."""
        defaults = np.bincount(self.spell_period[self.event], minlength=self.at_risk.size)
        return defaults / np.maximum(self.at_risk, 1)

    def checked(self, hazard: Floats) -> Floats:
        """The hazards as the compiled loops need them: one contiguous probability for each row."""
        hazard = np.ascontiguousarray(hazard, dtype=np.float64)
        if hazard.shape != (self.rows,):
            raise InputError(f"There are {hazard.size:,} hazards for {self.rows:,} rows. Give one for each.")
        if not (hazard.min(initial=0) >= 0 and hazard.max(initial=0) <= 1):
            raise InputError("A hazard is null or outside [0, 1]. Give every row a probability.")
        return hazard

    def marginal_pd(self, hazard: Floats) -> Floats:
        """S(t − 1) h(t) in each row, where S is 1 when the spell enters and holds still over a gap."""
        marginal_pd = np.empty(self.rows)
        _chain_within_spells(self.offsets, self.checked(hazard), marginal_pd)
        return marginal_pd


def scored_paths(
    periods: pd.DataFrame, period_months: int = 1, *, with_months: bool = False
) -> tuple[SpellPaths, Floats]:
    """Check and sort a frame of scored periods. Returns its paths, and the hazards in their order."""
    calendar = ["month"] if with_months else []
    require_columns(periods, "loan_id", *calendar, "spell_number", "spell_period", "event", "hazard")
    # Sorted codes make every sum run in one order, so shuffled rows give the same digits.
    loan = pd.factorize(periods["loan_id"], sort=True)[0]
    require_values(periods, "loan_id", loan >= 0, "the id of its loan")
    spell_number = whole_numbers(periods, "spell_number", minimum=0)
    spell_period = whole_numbers(periods, "spell_period")
    hazard = probabilities(periods, "hazard")

    order = np.lexsort((spell_period, spell_number, loan))
    loan, spell_number, spell_period = loan[order], spell_number[order], spell_period[order]
    same_loan = np.diff(loan) == 0
    repeated = np.flatnonzero(same_loan & (np.diff(spell_number) == 0) & (np.diff(spell_period) == 0))
    if repeated.size:
        row = repeated[0]
        raise InputError(
            f"Loan {periods['loan_id'].iloc[order[row]]} appears twice for period {spell_period[row]} of "
            f"spell {spell_number[row]}. Keep one row for each loan, spell and period, from one model."
        )
    month = None
    if with_months:
        month = month_indices(periods, "month")[order]
        later = np.ones(len(periods), dtype=np.bool_)
        later[order[1:]] = ~same_loan | (np.diff(month) > 0)
        require_values(periods, "month", later, "a later month than its loan's previous period")
    paths = SpellPaths.from_sorted(
        loan=loan,
        spell_number=spell_number,
        spell_period=spell_period,
        event=flags(periods, "event")[order],
        closed=flags(periods, "closed")[order] if "closed" in periods else None,
        month=month,
        period_months=period_months,
    )
    return paths, hazard[order]


@compiled
def _chain_within_spells(offsets: Ints, hazard: Floats, marginal_pd: Floats) -> None:
    for spell in range(offsets.size - 1):
        survival = 1.0
        for row in range(offsets[spell], offsets[spell + 1]):
            marginal_pd[row] = survival * hazard[row]
            survival *= 1.0 - hazard[row]
