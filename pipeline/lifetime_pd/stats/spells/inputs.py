"""The tutorial's account-level inputs. Each uses the loan's rows up to the current one, across its spells.

Source: Botha and Verster, the table of appendix C.
"""

from typing import Any

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Floats, Ints
from lifetime_pd.stats.spells.history import Histories
from lifetime_pd.stats.spells.names import derivable_inputs
from lifetime_pd.stats.spells.rules import SpellRules

DIRECTIONS = ("decreasing", "milling", "increasing", "missing")
MOST_DELINQUENT = 3


def periods_looked_back(rules: SpellRules) -> int:
    """By `rolls_24`, which goes furthest."""
    return rules.periods(24)


def account_inputs(loans: Histories, rules: SpellRules) -> dict[str, Any]:
    inputs: dict[str, Any] = {}
    possible = derivable_inputs(list(loans.rows.columns))
    if "delinquency" in possible:
        delinquency = _delinquency(loans)
        before = np.where(loans.is_first, 0, np.roll(delinquency, 1))
        rolls = (delinquency > before) & ~loans.is_first
        inputs["delinquency"] = delinquency.astype(np.int8)
        inputs["delinquency_lag_1"] = before.astype(np.int8)
        inputs["delinquency_sd_4"] = _rolling_sd(
            delinquency, loans.window_start(max(rules.periods(4), 2) - 1)
        )
        inputs["rolls_24"] = (
            loans.count(rolls, since=loans.window_start(periods_looked_back(rules))) - rolls
        ).astype(np.int8)
    if "arrears_direction" in possible:
        arrears = loans.numbers("arrears")
        change = arrears - loans.lagged(arrears, rules.periods(3))
        direction = np.nan_to_num(np.sign(change) + 1, nan=DIRECTIONS.index("missing")).astype(np.int8)
        known = ~np.isnan(change)
        inputs["arrears_direction"] = pd.Categorical.from_codes(direction, pd.Index(DIRECTIONS))
        changed = known & loans.previous(known) & (direction != np.roll(direction, 1))
        inputs["arrears_direction_changed"] = changed.astype(np.int8)
    return inputs


def _delinquency(loans: Histories) -> Ints:
    payments = loans.numbers("months_in_arrears")
    if loans.has("days_past_due"):
        payments = np.where(np.isnan(payments), loans.numbers("days_past_due") / 30, payments)
    return np.nan_to_num(loans.carried_forward(payments)).clip(0, MOST_DELINQUENT).astype(np.int64)


def _rolling_sd(values: Ints, start: Ints) -> Floats:
    """The sample standard deviation from `start` to each row; 0 for a single row. The sums are exact."""
    sums, squares = (np.concatenate(([0], np.cumsum(power))) for power in (values, values * values))
    rows = np.arange(1, len(values) + 1) - start
    spread = rows * (squares[1:] - squares[start]) - (sums[1:] - sums[start]) ** 2
    result: Floats = np.sqrt(spread / np.maximum(rows * (rows - 1), 1))
    return result
