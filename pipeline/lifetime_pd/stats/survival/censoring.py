"""How much of the book is censored, and how long spells last before each kind of ending.

Source: Botha and Verster, section 3.1.
"""

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Floats, Ints
from lifetime_pd.stats.columns import (
    LONGEST_HORIZON_MONTHS,
    RESOLUTIONS,
    periods_in,
    positions_in,
    require_columns,
    whole_numbers,
)

LONGEST_FAILURE_TIME_MONTHS = 500

# Ages are whole periods: a narrower kernel would put more than all of its mass on one of them.
_NARROWEST_BANDWIDTH = 0.5


def censoring_study(spells: pd.DataFrame, period_months: int = 1) -> pd.DataFrame:
    """`spells`, `censored` and their ratio `censoring_rate` at each `spell_age` seen up to 300 months.

    Ages are in periods. Settlements and write-offs are not censored here. Botha and Verster's mean
    censoring level is the plain mean of `censoring_rate`.

    Source: Botha and Verster, section 3.1.
    """
    counts = _counts_by_resolution_and_age(spells, periods_in(LONGEST_HORIZON_MONTHS, period_months))
    seen = np.flatnonzero(counts.any(axis=0))
    total, censored = counts.sum(axis=0)[seen], counts[RESOLUTIONS.index("censored"), seen]
    return pd.DataFrame(
        {"spell_age": seen + 1, "spells": total, "censored": censored, "censoring_rate": censored / total}
    )


def failure_times(spells: pd.DataFrame, period_months: int = 1) -> pd.DataFrame:
    """The histogram (`spells`) and `density` of `spell_age` for each `resolution` that occurs.

    Ages are in periods, and spells over 500 months are left out. Each resolution has a row for every age
    from 1 to that of the longest spell of any kind. The density is a share of the resolution's spells per
    period: a Gaussian kernel estimate with bandwidth 0.9 min(sd, IQR / 1.34) n^(−1/5), or half a period if
    that is more. It has no boundary correction, so it runs low at the first ages.

    Source: Botha and Verster, section 3.1. The bandwidth is the rule of thumb of Silverman (1986).
    """
    counts = _counts_by_resolution_and_age(spells, periods_in(LONGEST_FAILURE_TIME_MONTHS, period_months))
    occurs = counts.any(axis=1)
    counts, longest = counts[occurs], counts.shape[1]
    return pd.DataFrame(
        {
            "resolution": np.repeat(np.array(RESOLUTIONS)[occurs], longest),
            "spell_age": np.tile(np.arange(1, longest + 1), len(counts)),
            "spells": counts.ravel(),
            "density": np.ravel([_kernel_density(histogram) for histogram in counts]),
        }
    )


def _counts_by_resolution_and_age(spells: pd.DataFrame, oldest: int) -> Ints:
    """A row for each resolution, and a column for each age from 1 to the longest within `oldest`."""
    require_columns(spells, "spell_age", "resolution")
    age = whole_numbers(spells, "spell_age")
    resolution = positions_in(spells, "resolution", RESOLUTIONS)
    kept = age <= oldest
    counts = np.zeros((len(RESOLUTIONS), age[kept].max(initial=0)), dtype=np.int64)
    np.add.at(counts, (resolution[kept], age[kept] - 1), 1)
    return counts


def _kernel_density(histogram: Ints) -> Floats:
    ages = np.arange(1.0, histogram.size + 1)
    total = int(histogram.sum())
    share = histogram / total
    sd = np.sqrt(histogram @ (ages - share @ ages) ** 2 / max(total - 1, 1))
    lower, upper = np.quantile(ages, [0.25, 0.75], weights=histogram, method="inverted_cdf")
    spread = min(sd, (upper - lower) / 1.34) if upper > lower else sd
    bandwidth = max(0.9 * spread * total**-0.2, _NARROWEST_BANDWIDTH)
    kernel = np.exp(-0.5 * ((ages - ages[:, np.newaxis]) / bandwidth) ** 2)
    density: Floats = kernel @ share / (bandwidth * np.sqrt(2 * np.pi))
    return density
