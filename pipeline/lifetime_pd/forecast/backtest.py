"""One cohort's forecast beside what then happened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lifetime_pd.arrays import Bools, Floats, Ints
from lifetime_pd.forecast.curves import Projection, by_loan, total_within

Levels = tuple[Ints, Sequence[str]]
"""Each loan's place among some names."""

# PDs are pooled over months in steps of the log-odds this fine, which moves an AUC by less than 0.0001.
_RANK_STEP = 0.02
_DECILES = [str(decile) for decile in range(1, 11)]


def cumulative_pds(
    projection: Projection, at: Ints, life: Ints, path: Ints, horizons: Sequence[int]
) -> Floats:
    """The PD of each loan of `at` within each of some numbers of periods."""
    life = np.minimum(life, max(horizons))

    def work(chunk: Ints) -> Floats:
        marginal = projection.curves(at[chunk], life[chunk], path[chunk]).marginal_pd
        return np.column_stack([total_within(marginal, periods) for periods in horizons]).clip(max=1)

    return by_loan(life, len(horizons), work)


@dataclass(frozen=True)
class Outcomes:
    defaulted: Bools
    weight: Floats
    """0 for a loan that was lost from view. The others stand in for it."""


def outcomes(seen: Ints, defaults: Bools, is_resolved: Bools, horizon: int) -> Outcomes | None:
    """Who defaulted within `horizon` periods, weighted by the inverse of the chance of staying in view.

    A loan's spell was last seen `seen` periods on. If `is_resolved` it ended there, by default where
    `defaults` says so; otherwise the loan was lost. The weighted share of defaults is the Aalen-Johansen
    estimate. There is none if at some time every loan still performing was lost.
    """
    is_lost = ~is_resolved & (seen < horizon)
    until = np.minimum(seen, horizon)
    lost = np.bincount(until[is_lost], minlength=horizon)
    going_on = len(seen) - np.cumsum(np.bincount(until, minlength=horizon + 1))[:horizon]
    if ((lost > 0) & (going_on == 0)).any():
        return None
    inverse = np.concatenate([[1.0], np.cumprod(1 + lost / np.maximum(going_on, 1))])
    return Outcomes(defaults & is_resolved & (seen <= horizon), np.where(is_lost, 0.0, inverse[until]))


def group_totals(pd_: Floats, found: Outcomes, groups: Mapping[str, Levels]) -> list[dict[str, Any]]:
    """Weighted sums for all the loans, for each tenth of them by PD, and for each level of `groups`.

    Loans with the same PD share a decile. Only the row for all has an AUC, and only if it is defined.
    """
    order = np.argsort(pd_)
    ranked = pd_[order]
    is_new = np.diff(ranked, prepend=-1) > 0
    rank, below = np.empty((2, len(pd_)), np.int64)
    rank[order] = np.cumsum(is_new) - 1
    below[order] = np.flatnonzero(is_new)[rank[order]]
    everything: dict[str, Levels] = {
        "all": (np.zeros(len(pd_), np.int64), ["all"]),
        "pd_decile": (below * 10 // len(pd_), _DECILES),
        **groups,
    }
    of_defaults = found.weight * found.defaulted
    parts = {
        "weight": found.weight,
        "defaults": of_defaults,
        "expected_defaults": found.weight * pd_,
        "squared_error": found.weight * (found.defaulted - pd_) ** 2,
    }
    rows: list[dict[str, Any]] = []
    for name, (codes, levels) in everything.items():
        loans, sums = np.bincount(codes), {part: np.bincount(codes, values) for part, values in parts.items()}
        rows += [
            {
                "grouped_by": name,
                "level": levels[at],
                "loans": loans[at],
                **{part: sums[part][at] for part in sums},
            }
            for at in np.flatnonzero(loans).tolist()
        ]
    rows[0]["auc"] = area_under_curve(
        np.bincount(rank, of_defaults), np.bincount(rank, found.weight - of_defaults)
    )
    return rows


def area_under_curve(defaults: NDArray[Any], others: NDArray[Any]) -> float:
    """From the weight of each kind of loan at each rising PD. A tie counts half."""
    pairs = defaults.sum() * others.sum()
    return float((defaults * (np.cumsum(others) - others / 2)).sum() / pairs) if pairs else np.nan


def rank_steps(pd_: Floats) -> Ints:
    steps: Ints = np.floor(special.logit(pd_.clip(1e-12, 1 - 1e-12)) / _RANK_STEP).astype(np.int64)
    return steps


def rank_counts(pd_: Floats, found: Outcomes) -> dict[str, Any]:
    """The weight of defaults and of other loans at each step of the PD, from which cohorts pool into one
    AUC."""
    step = rank_steps(pd_)
    lowest = step.min()
    of_defaults = found.weight * found.defaulted
    defaults, others = (
        np.bincount(step - lowest, part) for part in (of_defaults, found.weight - of_defaults)
    )
    used = np.flatnonzero(defaults + others)
    return {"steps": used + lowest, "defaults": defaults[used], "others": others[used]}
