"""Whether the training and validation loans end their spells as the whole book does, month by month.

Source: Botha and Verster, section 3.2.
"""

from itertools import combinations, product

import numpy as np
import pandas as pd

from lifetime_pd.core.months import first_days
from lifetime_pd.stats.columns import RESOLUTIONS, month_indices, positions_in, require_columns

SAMPLES = ("all", "train", "validation")


def resolution_rates(spells: pd.DataFrame) -> pd.DataFrame:
    """The share of the spells that stop in a month which end in each way.

    `spells` needs `stop_month`, `resolution` and `sample`. The result has `sample` (all, train or
    validation), `month`, `resolution`, `spells` (all that stop in the month), `resolved` (those that end in
    this way) and `rate`. A month in which any spell of a sample stops has all four resolutions.

    Source: Botha and Verster, section 3.2, equation 3.
    """
    require_columns(spells, "stop_month", "resolution", "sample")
    months, stop_month = np.unique(month_indices(spells, "stop_month"), return_inverse=True)
    side = positions_in(spells, "sample", SAMPLES[1:])
    resolved = np.zeros((len(SAMPLES), months.size, len(RESOLUTIONS)), dtype=np.int64)
    np.add.at(resolved[1:], (side, stop_month, positions_in(spells, "resolution", RESOLUTIONS)), 1)
    resolved[0] = resolved[1:].sum(axis=0)

    stopped = np.broadcast_to(resolved.sum(axis=2, keepdims=True), resolved.shape)
    cells = np.nonzero(stopped)
    sample, month, resolution = cells
    return pd.DataFrame(
        {
            "sample": np.array(SAMPLES)[sample],
            "month": first_days(months[month]),
            "resolution": np.array(RESOLUTIONS)[resolution],
            "spells": stopped[cells],
            "resolved": resolved[cells],
            "rate": resolved[cells] / stopped[cells],
        }
    )


def average_discrepancy(rates: pd.DataFrame) -> pd.DataFrame:
    """The mean absolute gap between the `resolution_rates` of two samples.

    There is a row for each `resolution` and pair of `first_sample` and `second_sample`. The mean runs over
    the `months` that both samples have, each with the same weight; with none, `discrepancy` is null.

    Source: Botha and Verster, section 3.2, equation 4.
    """
    require_columns(rates, "sample", "month", "resolution", "rate")
    rows = []
    for resolution, (first, second) in product(RESOLUTIONS, combinations(SAMPLES, 2)):
        rate = rates[rates["resolution"] == resolution].set_index("month")
        gaps = (rate["rate"][rate["sample"] == first] - rate["rate"][rate["sample"] == second]).dropna()
        rows.append((resolution, first, second, len(gaps), gaps.abs().mean()))
    return pd.DataFrame(
        rows, columns=["resolution", "first_sample", "second_sample", "months", "discrepancy"]
    )
