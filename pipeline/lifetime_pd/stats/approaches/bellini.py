"""Bellini's lifetime PDs: a 12-month PD, shifted with the economy and used as a hazard.

Source: Bellini (2019), as in Botha and Verster, appendix A.1, equations 17 to 20.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifetime_pd.core.arrays import Bools, Floats, Ints, compiled
from lifetime_pd.core.errors import InputError
from lifetime_pd.stats.columns import periods_in


class RivalCurves(NamedTuple):
    marginal_pd: Floats
    """A row for each loan and a column for each period ahead."""
    is_clipped: Bools
    """The loans for which some PD left [0, 1], and was held at the bound."""


def bellini_curves(pd_12m: ArrayLike, shift: ArrayLike, period_months: int = 1) -> RivalCurves:
    """Each loan's marginal PD S(k − 1) h(k) in each period ahead, and which loans had to be clipped.

    `shift` has, for each period ahead, the expected default rate then over the expected rate now. The
    shifted 12-month PD is p(k) = pd_12m × shift(k), held within [0, 1], and the hazard of one period is
    h(k) = 1 − (1 − p(k)) ^ (period_months / 12). With no shift, a year's marginal PDs add up to `pd_12m`.

    It allows for no early exit.

    Source: Bellini (2019), as in Botha and Verster, appendix A.1, equations 17 to 20. Turning the 12-month PD
    into the hazard of a shorter period is this project's own step.
    """
    periods_in(12, period_months)
    pds, factors = (np.atleast_1d(np.asarray(values, np.float64)) for values in (pd_12m, shift))
    if pds.ndim > 1 or not ((pds >= 0) & (pds <= 1)).all():
        raise InputError("pd_12m has a value that is null or outside [0, 1]. Give a fraction for each loan.")
    if factors.ndim > 1 or not np.isfinite(factors).all():
        raise InputError("shift has a value that is not a number. Give a factor for each period ahead.")
    return shifted_curves(pds, np.zeros(len(pds)), factors, np.full(len(pds), len(factors)), period_months)


def shifted_curves(
    pd_12m: Floats, own: Floats, factor: Floats, life: Ints, period_months: int
) -> RivalCurves:
    """As `bellini_curves`, over each loan's `life`.

    `factor` multiplies the odds of `own`, and the loan's shift is the ratio by which that moves it. Where
    `own` is 0, the shift is `factor` itself.
    """
    curves = RivalCurves(np.zeros((len(life), int(life.max(initial=1)))), np.zeros(len(life), np.bool_))
    _chain(pd_12m, own, factor, life, period_months / 12, curves.marginal_pd, curves.is_clipped)
    return curves


@compiled
def _chain(
    pd_12m: Floats, own: Floats, factor: Floats, life: Ints, years: float, marginal: Floats, is_clipped: Bools
) -> None:
    for loan in range(life.size):
        left, hazard = 1.0, 0.0
        for period in range(life[loan]):
            # The economy stands still once it has reverted, which is most of a mortgage's life.
            if period == 0 or factor[period] != factor[period - 1]:
                shifted = pd_12m[loan] * factor[period] / (1 + own[loan] * (factor[period] - 1))
                is_clipped[loan] |= shifted < 0 or shifted > 1 + 1e-12
                hazard = -np.expm1(years * np.log1p(-min(max(shifted, 0.0), 1.0)))
            marginal[loan, period] = left * hazard
            left *= 1 - hazard
