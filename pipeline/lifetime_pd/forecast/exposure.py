"""What a default in each period ahead would cost today, for each unit of balance and of LGD."""

import numpy as np

from lifetime_pd.arrays import Bools, Floats, Ints


def discounted_exposure(yearly_rate: Floats, life: Ints, amortises: Bools, period_months: int) -> Floats:
    """A row for each loan and a column for each period k ahead: the share of today's balance that is owed as
    the period begins, discounted from its end. It is 0 past the loan's life.

    The rate compounds monthly, so v = (1 + rate / 12)^(−period_months). A loan that amortises pays equal
    instalments over its n periods, and then owes (1 − v^(n − k + 1)) / (1 − v^n). Any other owes it all.
    """
    period = np.arange(1, life.max(initial=1) + 1)
    force = (period_months * np.log1p(yearly_rate / 12))[:, np.newaxis]
    # At no interest the formula is 0 / 0, and a tiny rate gives its limit of a straight line.
    force = np.where(np.abs(force) < 1e-15, 1e-15, force)
    left = np.maximum(life[:, np.newaxis] - period + 1, 0)
    owed = np.expm1(-force * left) / np.expm1(-force * life[:, np.newaxis])
    exposure: Floats = np.where(amortises[:, np.newaxis], owed, left > 0) * np.exp(-force * period)
    return exposure
