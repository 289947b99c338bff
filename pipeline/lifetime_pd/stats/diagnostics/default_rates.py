"""Calibration over calendar time: the actual against the expected 12-month default rate.

Source: Botha and Verster, section 3.5 and equation 15.
"""

from datetime import date

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Bools, Floats, Ints, SmallInts, compiled
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.months import first_days
from lifetime_pd.stats.columns import month_indices
from lifetime_pd.stats.diagnostics.paths import SpellPaths, scored_paths

_WINDOW_MONTHS = 12


def default_rates(
    periods: pd.DataFrame, period_months: int = 1, last_month: str | date | np.datetime64 | None = None
) -> pd.DataFrame:
    """The 12-month default rate of each `month`: `loans`, `defaults`, `actual` and `expected`.

    `periods` needs `loan_id`, `month`, `spell_number`, `spell_period`, `event` and `hazard`, in any row
    order, and `closed` if loans settle or are written off.

    A month's cohort is the loans that end it performing and open. `actual` is the share of them that default
    in the next 12 calendar months; a loan whose history stops sooner counts as not defaulting. `expected`
    follows Botha and Verster: the cohort's mean of each loan's marginal PDs S(t − 1) h(t), summed over its
    rows in that month and the next 12. It reads the realised path, so it is not a forecast.

    Months with no cohort are left out, and so are those whose window runs past `last_month`, the last month
    observed (by default the latest in `periods`).

    Source: Botha and Verster, section 3.5 (the fourth diagnostic), and equation 15 for the actual rate.
    """
    paths, hazard = scored_paths(periods, period_months, with_months=True)
    if last_month is None:
        last = _months_of(paths).max(initial=0)
    else:
        last = month_indices(pd.DataFrame({"last_month": [last_month]}), "last_month")[0]
    return default_rates_of_paths(paths, hazard, int(last))


def default_rates_of_paths(paths: SpellPaths, hazard: Floats, last_month: int) -> pd.DataFrame:
    """`default_rates` for hazards in the row order of `paths`. `last_month` is year × 12 + month − 1."""
    month = _months_of(paths)
    first_month = int(month.min(initial=last_month))
    complete_months = max(last_month - _WINDOW_MONTHS - first_month + 1, 0)
    loans, defaults = np.zeros((2, complete_months), dtype=np.int64)
    expected = np.zeros(complete_months)
    _add_windows(
        paths.loan_offsets,
        month,
        paths.event,
        paths.closed,
        paths.marginal_pd(hazard),
        first_month,
        loans,
        defaults,
        expected,
    )
    seen = np.flatnonzero(loans)
    return pd.DataFrame(
        {
            "month": first_days(first_month + seen),
            "loans": loans[seen],
            "defaults": defaults[seen],
            "actual": defaults[seen] / loans[seen],
            "expected": expected[seen] / loans[seen],
        }
    )


def _months_of(paths: SpellPaths) -> SmallInts:
    if paths.month is None:
        raise InputError("Default rates need calendar months. Pass `month` to SpellPaths.from_sorted.")
    return paths.month


@compiled
def _add_windows(
    loan_offsets: Ints,
    month: SmallInts,
    event: Bools,
    closed: Bools,
    marginal_pd: Floats,
    first_month: int,
    loans: Ints,
    defaults: Ints,
    expected: Floats,
) -> None:
    """Slide a window along each loan, across its spells, and add it to the cohort of its first month."""
    for loan in range(loan_offsets.size - 1):
        ahead, end = loan_offsets[loan], loan_offsets[loan + 1]
        defaults_in_window = 0
        # Two sums that only grow: one sum that rose and fell could be rounded to below 0.
        pd_entered = pd_left = 0.0
        for row in range(loan_offsets[loan], end):
            while ahead < end and month[ahead] <= month[row] + _WINDOW_MONTHS:
                defaults_in_window += event[ahead]
                pd_entered += marginal_pd[ahead]
                ahead += 1
            cohort = month[row] - first_month
            if cohort < loans.size and not event[row] and not closed[row]:
                loans[cohort] += 1
                defaults[cohort] += defaults_in_window > 0
                expected[cohort] += pd_entered - pd_left
            defaults_in_window -= event[row]
            pd_left += marginal_pd[row]
