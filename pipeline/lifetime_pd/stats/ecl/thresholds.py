"""The booked months staged again at other PD multiples.

Source: this project's own study.
"""

from collections import Counter, deque
from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from lifetime_pd.core import months
from lifetime_pd.stats.ecl.settings import StagingSettings
from lifetime_pd.stats.ecl.staging import apply_rules, booked_signs, has_trigger

MULTIPLES = (1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5)
_EARLY_MONTHS = 6


class _Trial:
    """One multiple, month by month. Those of the grades move in proportion."""

    def __init__(self, multiple: float, settings: StagingSettings, period_months: int) -> None:
        self._scale, self._settings = multiple / settings.pd_multiple, settings
        self._row = {"pd_multiple": multiple, "is_in_use": multiple == settings.pd_multiple, "ecl": np.nan}
        self._early_periods = _EARLY_MONTHS // period_months
        self._stages = deque[pd.Series](maxlen=max(self._early_periods, 1))
        self._last_rule: pd.Series | None = None
        self._counts = Counter[str]()

    def add(self, month: int, loans: pd.DataFrame, defaulted: pd.Series) -> None:
        if self._last_rule is None:
            self._last_rule = month - loans["months_since_rule"]
        state = loans.assign(months_since_rule=month - self._last_rule.reindex(loans.index))
        multiple, pds = (loans[name].to_numpy(np.float64) for name in ("pd_multiple", "pd_12m"))
        found, fired = apply_rules(state, booked_signs(loans), multiple / self._scale, pds, self._settings)
        has_fired = has_trigger(fired)
        self._last_rule = pd.Series(float(month), loans.index[has_fired]).combine_first(self._last_rule)
        stage = pd.Series(found, loans.index)
        self._count("stage_2_share", stage[stage < 3] == 2)
        if self._stages:
            before = self._stages[-1]
            self._count("churn", stage[before.reindex(stage.index) == 2] == 1)
            self._count("capture", before.reindex(defaulted).dropna() == 2)
        if 0 < self._early_periods == len(self._stages):
            self._count("early_capture", self._stages[0].reindex(defaulted).dropna() >= 2)
        self._stages.append(stage)
        self._row["ecl"] = loans["ecl_12m"].where(stage == 1, loans["ecl_lifetime"]).sum(min_count=1)

    def _count(self, name: str, is_so: pd.Series) -> None:
        self._counts.update({name: int(is_so.sum()), f"{name} of": len(is_so)})

    def row(self) -> dict[str, object]:
        names = ("capture", "early_capture", "stage_2_share", "churn")
        return {
            **self._row,
            **{name: self._counts[name] / (self._counts[f"{name} of"] or np.nan) for name in names},
        }


def threshold_study(
    booked: Iterable[tuple[date, pd.DataFrame]],
    defaults: pd.DataFrame,
    settings: StagingSettings,
    period_months: int,
) -> pd.DataFrame:
    """Rows of `staging_thresholds`. `booked` has each month's loans by id, and `defaults` each new one."""
    trials = [_Trial(one, settings, period_months) for one in sorted({*MULTIPLES, settings.pd_multiple})]
    for month, loans in booked:
        for trial in trials:
            trial.add(
                months.index(month), loans, defaults["loan_id"][defaults["month"] == pd.Timestamp(month)]
            )
    return pd.DataFrame([trial.row() for trial in trials]).dropna(subset="stage_2_share")
