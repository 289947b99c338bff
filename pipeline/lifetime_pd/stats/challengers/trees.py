"""A random survival forest and gradient boosting, from scikit-survival. Neither is tuned.

Source: Ishwaran, Kogalur, Blackstone and Lauer (2008) for the forest, and Friedman (2001) for boosting.
"""

from typing import Any

import numpy as np
import pandas as pd
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.util import Surv

from lifetime_pd.core.arrays import Floats
from lifetime_pd.stats.challengers.training import Durations

FOREST: dict[str, Any] = {"n_estimators": 100, "min_samples_leaf": 25, "max_features": 0.5}
BOOSTING: dict[str, Any] = {"n_estimators": 100, "max_depth": 3, "min_samples_leaf": 25, "learning_rate": 0.5}


class Trees:
    def __init__(self, kind: str, inputs: pd.DataFrame, durations: Durations, reach: int, seed: int) -> None:
        self._reach, state = reach, abs(seed) % 2**32
        self._model = (
            RandomSurvivalForest(**FOREST, random_state=state, n_jobs=-1)
            if kind == "survival_forest"
            else GradientBoostingSurvivalAnalysis(**BOOSTING, random_state=state)
        )
        self._model.fit(_bounded(inputs), Surv.from_arrays(durations.defaulted, durations.periods))
        # Its threads add the trees up in the order in which they finish, which changes the last digits.
        self._model.n_jobs = 1

    def cumulative_pd(self, inputs: pd.DataFrame) -> Floats:
        """A row for each loan and a column for each period ahead."""
        survival = self._model.predict_survival_function(_bounded(inputs), return_array=True)
        return _on_periods(self._model.unique_times_, (1 - survival).clip(0, 1), self._reach)


def _on_periods(times: Floats, cumulative: Floats, reach: int) -> Floats:
    """Step functions, known at `times`, at each of periods 1 to `reach`. They are 0 before the first time."""
    steps = np.searchsorted(times, np.arange(1, reach + 1), side="right")
    return np.column_stack([np.zeros(len(cumulative)), cumulative])[:, steps]


def _bounded(inputs: pd.DataFrame) -> Floats:
    """The trees hold their inputs in 32 bits."""
    return np.asarray(inputs.to_numpy(np.float64).clip(-1e30, 1e30))
