"""Periods whose hazard is known: one loan input and one lag of one series matter, and the rest is noise."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

LAGS = (0, 3, 6, 9, 12)
THEMES = {
    "own": ["signal", "noise_1"],
    "noise": ["noise_2", "noise_3"],
    "colour": ["colour"],
    **{series: [f"{series}_lag_{lag}" for lag in LAGS] for series in ("rate", "weather")},
}


@cache
def periods(seed=0, loans=900, slope_by_colour=(0.7, 0.7), relapse=0.0):
    random, length = np.random.default_rng(seed), 30
    loan, period = np.divmod(np.arange(loans * length), length)
    at = random.integers(12, 90, loans)[loan] + period
    rows = pd.DataFrame({"loan_id": loan, "spell_period": period + 1, "closed": False})
    rows["month"] = (np.datetime64("2005-01") + at).astype("datetime64[s]")
    for name in ("signal", "noise_1", "noise_2", "noise_3"):
        rows[name] = random.normal(size=loans)[loan]
    colour = random.integers(2, size=loans)[loan]
    rows["colour"], rows["spell_number"] = (
        np.array(["blue", "red"])[colour],
        random.integers(1, 3, loans)[loan],
    )
    for series in ("rate", "weather"):
        values = np.convolve(random.normal(size=140), np.ones(8) / np.sqrt(8), "same")
        rows = rows.assign(**{f"{series}_lag_{lag}": values[at - lag] for lag in LAGS})
    predictor = -3.8 + np.array(slope_by_colour)[colour] * rows["signal"] + 0.6 * rows["rate_lag_6"]
    rows["event"] = (random.random(len(rows)) < expit(predictor + relapse * (rows["spell_number"] - 1))) * 1
    return rows[rows.groupby("loan_id")["event"].cumsum() == rows["event"]].reset_index(drop=True)
