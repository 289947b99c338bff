"""A Markov chain over payments in arrears, in which default and early exit absorb.

Source: Cyert, Davidson and Thompson (1962).
"""

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Floats, Ints

_ABSORBING = ("default", "exit")


class RollRates:
    """`moves` has the `loans` that went from each `from_state` to each `to_state` in one period."""

    def __init__(self, moves: pd.DataFrame, reach: int) -> None:
        self.table = moves.assign(rate=moves["loans"] / moves.groupby("from_state")["loans"].transform("sum"))
        self._states = np.unique(moves["from_state"].astype(int))
        count = len(self._states)
        matrix = np.zeros((count, count + len(_ABSORBING)))
        for start, end, rate in self.table[["from_state", "to_state", "rate"]].itertuples(index=False):
            place = count + _ABSORBING.index(end) if end in _ABSORBING else self._place(np.array(int(end)))
            matrix[self._place(np.array(int(start))), place] += rate
        self._cumulative = np.zeros((count, reach + 1))
        for period in range(reach):
            self._cumulative[:, period + 1] = (
                matrix[:, count] + matrix[:, :count] @ self._cumulative[:, period]
            )

    def cumulative_pd(self, state: Ints) -> Floats:
        """A row for each loan and a column for each period ahead."""
        return self._cumulative[self._place(state), 1:].clip(max=1)

    def _place(self, state: Ints) -> Ints:
        """A state from which no move was seen takes the nearest below it."""
        return np.maximum(np.searchsorted(self._states, state, side="right") - 1, 0)
