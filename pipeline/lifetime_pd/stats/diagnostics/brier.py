"""Accuracy: the time-dependent Brier score under censoring and delayed entry.

Source: Graf et al. (1999), as in Botha and Verster, appendix B.2.
"""

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Bools, Floats, Ints, SmallInts, compiled
from lifetime_pd.stats.columns import LONGEST_HORIZON_MONTHS, periods_in, require_columns
from lifetime_pd.stats.diagnostics.paths import SpellPaths, scored_paths


def brier_score(periods: pd.DataFrame, period_months: int = 1) -> pd.DataFrame:
    """The weighted mean squared error of predicted survival, at every period up to 300 months.

    `periods` needs `loan_id`, `spell_number`, `spell_period`, `event` and `hazard`, in any row order.

    A spell's prediction at t is Π (1 − hazard) over its rows up to t, and its outcome is 1 if it stops after
    t and 0 if it has defaulted. Of the spells that entered before t, a survivor weighs G(entry) / G(t), one
    that defaulted at T weighs G(entry) / G(T − 1), and one that left in another way weighs nothing. G is the
    Kaplan-Meier curve of leaving without default, where defaults go first in a tie; such leaving is assumed
    to be independent of default. These inverse-probability-of-censoring weights are conditioned on entry,
    and dividing by their sum keeps the score within [0, 1].

    The result has `horizon` (months), `spells` (those with weight), `survivors`, `brier`, and
    `brier_kaplan_meier`: the score when each row's hazard is the Kaplan-Meier hazard of its period, which a
    model should beat. Both are null where no spell has weight. Once `survivors` is 0 they rest on defaults
    alone.

    Source: Graf et al. (1999), as in Botha and Verster, appendix B.2, equations 34 and 35. Conditioning on
    entry, G(T − 1) in place of G(T), and dividing by the sum of the weights are this project's own changes.
    """
    return brier_of_paths(*scored_paths(periods, period_months))


def brier_of_paths(paths: SpellPaths, hazard: Floats) -> pd.DataFrame:
    """`brier_score` for hazards in the row order of `paths`."""
    last_period = periods_in(LONGEST_HORIZON_MONTHS, paths.period_months)
    size = max(last_period, paths.longest_period) + 1
    entered = np.bincount(paths.entry_time + 1, minlength=size)
    stopped = np.bincount(paths.stop_time, minlength=size)
    defaults = np.bincount(paths.stop_time[paths.defaulted], minlength=size)
    survivors = np.cumsum(entered - stopped)
    # This is G(t − 1) / G(t). Each spell multiplies up the steps since its own entry, so a G that fell to 0
    # before then does no harm. A period with no survivor has a step that no spell takes.
    weight_step = (survivors + stopped - defaults) / np.maximum(survivors, 1)

    of_survivors, of_defaults = np.zeros((2, last_period + 1, 3))
    _add_squared_errors(
        paths.offsets,
        paths.spell_period,
        paths.defaulted,
        paths.checked(hazard),
        paths.empirical_hazard,
        weight_step,
        of_survivors,
        of_defaults,
    )
    # A defaulted spell keeps its weight and its error at every later horizon.
    weight, model_error, kaplan_meier_error = (of_survivors + of_defaults.cumsum(axis=0))[1:].T
    weight = np.where(weight > 0, weight, np.nan)
    reported = np.arange(1, last_period + 1)
    return pd.DataFrame(
        {
            "horizon": reported * paths.period_months,
            "spells": (survivors + defaults.cumsum())[reported],
            "survivors": survivors[reported],
            "brier": model_error / weight,
            "brier_kaplan_meier": kaplan_meier_error / weight,
        }
    )


def integrated_brier_score(frame: pd.DataFrame, horizon: int, column: str = "brier") -> float:
    """The plain mean of a column of `brier_score` up to `horizon` months.

    Periods with a null score are left out, and the result is NaN if that is all of them.

    Source: Graf et al. (1999), with the uniform weight of Botha and Verster, appendix B.2.
    """
    require_columns(frame, "horizon", column)
    return float(frame[column][frame["horizon"] <= horizon].astype(np.float64).mean())


@compiled
def _add_squared_errors(
    offsets: Ints,
    spell_period: SmallInts,
    defaulted: Bools,
    hazard: Floats,
    empirical_hazard: Floats,
    weight_step: Floats,
    of_survivors: Floats,
    of_defaults: Floats,
) -> None:
    """Add each spell's weight, and its weighted errors under the model and Kaplan-Meier, to each period."""
    last_period = len(of_survivors) - 1
    for spell in range(defaulted.size):
        row = offsets[spell]
        stop_time = spell_period[offsets[spell + 1] - 1]
        weight = survival = empirical_survival = 1.0
        for period in range(spell_period[row], min(stop_time, last_period) + 1):
            if spell_period[row] == period:  # otherwise a gap, over which the predictions stand
                survival *= 1.0 - hazard[row]
                empirical_survival *= 1.0 - empirical_hazard[period]
                row += 1
            if period < stop_time:
                weight *= weight_step[period]
                of_survivors[period, 0] += weight
                of_survivors[period, 1] += weight * (1.0 - survival) ** 2
                of_survivors[period, 2] += weight * (1.0 - empirical_survival) ** 2
            elif defaulted[spell]:
                of_defaults[period, 0] += weight
                of_defaults[period, 1] += weight * survival**2
                of_defaults[period, 2] += weight * empirical_survival**2
