"""The empirical term-structure of default risk, and the cumulative incidence beside it.

Source: Kaplan and Meier (1958), as in Botha and Verster, section 3.3, equations 5 to 11. The errors are from
Greenwood (1926), and the cumulative incidence from Aalen and Johansen (1978).
"""

from statistics import NormalDist

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Floats
from lifetime_pd.stats.columns import flags, require_columns, require_values, whole_numbers

_Z_95 = NormalDist().inv_cdf(0.975)


def kaplan_meier(periods: pd.DataFrame) -> pd.DataFrame:
    """The Kaplan-Meier table of rows with `spell_period`, `event` and, optionally, `closed`.

    `kaplan_meier_from_counts` describes the columns.

    Source: Kaplan and Meier (1958), as in Botha and Verster, section 3.3, equations 5 to 11. The errors are
    from Greenwood (1926), and the cumulative incidence from Aalen and Johansen (1978).
    """
    return kaplan_meier_from_counts(period_counts(periods))


def period_counts(periods: pd.DataFrame) -> pd.DataFrame:
    """`at_risk`, `defaults` and `exits` at each `spell_period` that has rows.

    The risk set is the rows themselves, so a spell does not count before it enters or during a gap.
    An exit is a row that is `closed` without a default.
    """
    require_columns(periods, "spell_period", "event")
    spell_period = whole_numbers(periods, "spell_period")
    event = flags(periods, "event")
    exited = flags(periods, "closed") & ~event if "closed" in periods else np.zeros_like(event)
    at_risk = np.bincount(spell_period)
    seen = np.flatnonzero(at_risk)
    return pd.DataFrame(
        {
            "spell_period": seen,
            "at_risk": at_risk[seen],
            "defaults": np.bincount(spell_period[event], minlength=at_risk.size)[seen],
            "exits": np.bincount(spell_period[exited], minlength=at_risk.size)[seen],
        }
    )


def kaplan_meier_from_counts(counts: pd.DataFrame) -> pd.DataFrame:
    """Extend the result of `period_counts`, in any order, with the curves that follow from it.

    With n rows at risk, d defaults and e exits in period t:

    - `hazard` h = d / n, `survival` S = Π (1 − h), `marginal_pd` = S(t − 1) h, `cumulative_pd` = 1 − S.
      Exits count as censored, which assumes that they say nothing about default.
    - `greenwood_se` = S √V, where V = Σ d / (n (n − d)). `cumulative_pd_lower` and `cumulative_pd_upper`
      are the 95% interval 1 − S exp(±1.96 √V), kept within [0, 1]. All three are null once S is 0.
    - `incidence_default` = Σ A(t − 1) d / n and `incidence_exit` = Σ A(t − 1) e / n, where
      A = Π (1 − (d + e) / n) (the Aalen-Johansen estimator). A loan that has left can no longer default.
    """
    columns = ("spell_period", "at_risk", "defaults", "exits")
    require_columns(counts, *columns)
    table = pd.DataFrame({column: whole_numbers(counts, column, minimum=0) for column in columns})
    require_values(counts, "spell_period", ~table["spell_period"].duplicated().to_numpy(), "its own period")
    possible = (table["defaults"] + table["exits"] <= table["at_risk"]).to_numpy()
    require_values(counts, "at_risk", possible, "at least as many at risk as defaults and exits together")
    table = table[table["at_risk"] > 0].sort_values("spell_period", ignore_index=True)

    at_risk, defaults, exits = (table[column].to_numpy(dtype=np.float64) for column in columns[1:])
    hazard = defaults / at_risk
    survival = np.cumprod(1 - hazard)
    survivors = np.where(defaults < at_risk, at_risk - defaults, np.nan)
    log_survival_se = np.sqrt(np.cumsum(hazard / survivors))
    still_open = survival_before((defaults + exits) / at_risk)
    return table.assign(
        hazard=hazard,
        survival=survival,
        marginal_pd=survival_before(hazard) * hazard,
        cumulative_pd=1 - survival,
        greenwood_se=survival * log_survival_se,
        cumulative_pd_lower=np.maximum(1 - survival * np.exp(_Z_95 * log_survival_se), 0),
        cumulative_pd_upper=1 - survival * np.exp(-_Z_95 * log_survival_se),
        incidence_default=np.cumsum(still_open * hazard),
        incidence_exit=np.cumsum(still_open * exits / at_risk),
    )


def survival_before(hazard: Floats) -> Floats:
    """S(t − 1): the chance of reaching each period, given the hazards of successive periods."""
    survival = np.ones_like(hazard)
    survival[1:] = np.cumprod(1 - hazard[:-1])
    return survival
