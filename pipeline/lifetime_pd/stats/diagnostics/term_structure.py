"""Calibration over spell time: the actual against the expected term-structure.

Source: Botha and Verster, section 3.5.
"""

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Floats
from lifetime_pd.stats.columns import LONGEST_HORIZON_MONTHS, periods_in
from lifetime_pd.stats.diagnostics.paths import SpellPaths, scored_paths
from lifetime_pd.stats.survival.kaplan_meier import survival_before


def term_structure(periods: pd.DataFrame, period_months: int = 1) -> pd.DataFrame:
    """Marginal PDs at each `spell_period` up to 300 months that has rows, with their number `at_risk`.

    `periods` needs `loan_id`, `spell_number`, `spell_period`, `event` and `hazard`, in any row order.

    - `actual` is the Kaplan-Meier marginal PD of these rows.
    - `expected` is Botha and Verster's: the mean of S(t − 1) h(t) over the spells at risk, each with its own
      S from entry. Those spells have all survived, so even true hazards need not reproduce `actual`.
    - `expected_chained` is built as `actual` is, with the mean predicted hazard of each period in place of
      the observed one. It is the fair test of calibration.

    Source: Botha and Verster, section 3.5 (the third diagnostic) and equation 9. `expected_chained` is this
    project's own addition.
    """
    return term_structure_of_paths(*scored_paths(periods, period_months))


def term_structure_of_paths(paths: SpellPaths, hazard: Floats) -> pd.DataFrame:
    """`term_structure` for hazards in the row order of `paths`."""
    marginal_pd = paths.marginal_pd(hazard)
    seen = np.flatnonzero(paths.at_risk[: periods_in(LONGEST_HORIZON_MONTHS, paths.period_months) + 1])
    at_risk = paths.at_risk[seen]
    actual_hazard = paths.empirical_hazard[seen]
    mean_hazard = paths.by_period(hazard)[seen] / at_risk
    return pd.DataFrame(
        {
            "spell_period": seen,
            "at_risk": at_risk,
            "actual": survival_before(actual_hazard) * actual_hazard,
            "expected": paths.by_period(marginal_pd)[seen] / at_risk,
            "expected_chained": survival_before(mean_hazard) * mean_hazard,
        }
    )
