"""The macro inputs of Bellini's approach, when the config names none.

Source: this project's own rule, with the BIC of Schwarz (1978).
"""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from lifetime_pd.core.threads import own_warnings
from lifetime_pd.stats.approaches.macro_regression import well_covered
from lifetime_pd.stats.forecast.macro_effects import COLLINEAR_R2, explained_share

_FEWEST_PERIODS = 8


def macro_terms(by_month: pd.DataFrame, series_of: Mapping[str, str]) -> list[str]:
    """The macro inputs that explain the event rate over calendar time, with one lag of a series at most.

    `by_month` has each input of `series_of`, the `defaults`, and the `accounts` at risk. An
    input joins if it lowers the deviance of a binomial regression by more than the BIC asks, allowing for
    overdispersion, and is not collinear with those before it. The best one is taken in any case, since
    the approach needs one.
    """
    usable = [name for name in well_covered(by_month[list(series_of)]) if by_month[name].nunique() > 1]
    rows = by_month.dropna(subset=usable)
    chosen: list[str] = []
    if len(rows) < _FEWEST_PERIODS or not rows["defaults"].any():
        return chosen
    deviance, _ = _fit_rate(rows, chosen)
    while len(chosen) < len(rows) // _FEWEST_PERIODS:
        taken = [rows[name].to_numpy() for name in chosen]
        fits = {
            name: _fit_rate(rows, [*chosen, name])
            for name in usable
            if series_of[name] not in map(series_of.get, chosen)
            and explained_share(rows[name].to_numpy(), taken) < COLLINEAR_R2
        }
        if not fits:
            break
        best = min(fits, key=lambda name: round(fits[name][0], 6))
        is_worth_it = (deviance - fits[best][0]) / fits[best][1] > np.log(len(rows))
        if not is_worth_it and chosen:
            break
        chosen.append(best)
        deviance = fits[best][0]
    # The first lag was chosen with the other series left out, and may have been standing in for them.
    for at, name in enumerate(chosen):
        lags = [other for other in usable if series_of[other] == series_of[name]]
        others = chosen[:at] + chosen[at + 1 :]
        chosen[at] = min(lags, key=lambda lag: round(_fit_rate(rows, [*others, lag])[0], 6))
    return chosen


def _fit_rate(rows: pd.DataFrame, inputs: Sequence[str]) -> tuple[float, float]:
    """The deviance, and the dispersion if it is above 1."""
    values = rows[list(inputs)]
    columns = np.column_stack([np.ones(len(rows)), (values - values.mean()) / values.std()])
    at_risk, rate = rows["accounts"].to_numpy(), (rows["defaults"] / rows["accounts"]).to_numpy()
    with own_warnings():
        from statsmodels.genmod.families import Binomial
        from statsmodels.genmod.generalized_linear_model import GLM

        warnings.simplefilter("ignore")
        fitted = GLM(rate, columns, Binomial(), var_weights=at_risk).fit().mu
    deviance = 2 * at_risk @ (special.rel_entr(rate, fitted) + special.rel_entr(1 - rate, 1 - fitted))
    return float(deviance), max(float(deviance) / (len(rows) - columns.shape[1]), 1.0)
