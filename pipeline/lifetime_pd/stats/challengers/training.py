"""What the survival challengers learn from: a loan's inputs in one month, and the time to its default.

Source: this project's own design. A loan that leaves early stays at risk, as in Fine and Gray (1999).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Bools, Ints
from lifetime_pd.stats.approaches.landmarks import Landmarks
from lifetime_pd.stats.hazard.model import HazardModel
from lifetime_pd.stats.hazard.scoring import encode_frame


def features(coding: HazardModel, rows: pd.DataFrame) -> pd.DataFrame:
    """The inputs of a fitted model as numbers, under its rules for blanks and unseen levels."""
    encoded = encode_frame(coding, rows)
    columns = {
        category.column_name(level): encoded.codes[category.name] == code
        for category in coding.design.categories
        for code, level in enumerate(category.levels)
        if level != category.reference
    }
    return pd.DataFrame(columns | {name: first for name, (first, *_) in encoded.numbers.items()}, dtype=float)


@dataclass(frozen=True)
class Durations:
    """A loan that leaves early stays at risk until the data end, as in Fine and Gray's model. One less
    survival is then the chance of default net of early exit, which is what the forecast gives."""

    rows: pd.DataFrame
    periods: Ints
    defaulted: Bools
    in_the_data: Ints
    """The periods for which it could have been followed."""

    @classmethod
    def of(cls, landmarks: Landmarks, reach: int) -> "Durations":
        """Followed for `reach` periods at most."""
        rows = landmarks.rows
        has_left = (rows["has closed"] & ~rows["has defaulted"]).to_numpy(np.bool_)
        periods = np.where(has_left, landmarks.periods_until(), landmarks.periods_until("last seen"))
        every = cls(
            rows,
            np.minimum(periods, reach),
            landmarks.defaults_within(reach),
            np.minimum(landmarks.periods_until(), reach),
        )
        return every._take(np.flatnonzero(periods > 0))

    def sample(self, size: int, seed: int) -> "Durations":
        drawn = np.random.default_rng(abs(seed)).permutation(len(self.periods))[:size]
        return self._take(np.sort(drawn))

    def _take(self, at: Ints) -> "Durations":
        return Durations(self.rows.take(at), self.periods[at], self.defaulted[at], self.in_the_data[at])
