"""Why the ECL moved: the book is valued again after each cause in turn, and each step is a cause's part.

Source: this project's own rule, and so is the order of the causes.
"""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from lifetime_pd.files.scenario_sets import ScenarioSet
from lifetime_pd.stats.ecl.settings import StagingSettings
from lifetime_pd.stats.ecl.staging import STATE, ecl_in, restaged
from lifetime_pd.stats.forecast.booking import FIGURES, Forecaster, book
from lifetime_pd.stats.forecast.exposure import discount_factor
from lifetime_pd.stats.forecast.loss import LGDS, Loss
from lifetime_pd.stats.forecast.names import CLOCKS

RATE = "yearly rate"
"""The column of a loan's discount rate. No panel can have one called so."""
PDS = ["pd_12m", "pd_lifetime", "discounted_pd_12m", "discounted_pd_lifetime"]


def weighted_pds(
    forecaster: Forecaster, scenarios: ScenarioSet, month: date, loss: Loss | None, rows: pd.DataFrame
) -> pd.DataFrame:
    """PDS, LGDS and `months_left` as they would be booked, for open loans with `in_default` and a RATE."""
    in_default = rows["in_default"].to_numpy(np.bool_)
    performing = rows[~in_default]
    rates, no_totals = performing[RATE].to_numpy(np.float64), sparse.csc_array((0, len(performing)))
    booked = book(forecaster, scenarios, month, performing, rates, no_totals, keep_curves=False, loss=loss)
    found = pd.DataFrame(booked.figures[-1], performing.index, pd.Index(FIGURES))[PDS]
    months_left = pd.Series(booked.life * forecaster.period_months, performing.index, np.float64)
    lgds = np.full((len(rows), len(LGDS)), np.nan)
    if loss:
        lgds[~in_default] = booked.lgds[-1]
        lgds[in_default] = loss.in_default(rows[in_default], scenarios)[-1, :, np.newaxis]
    return found.reindex(rows.index, fill_value=1.0).assign(
        months_left=months_left, **dict(zip(LGDS, lgds.T, strict=True))
    )


def without_interest(pds: pd.DataFrame, rows: pd.DataFrame, period_months: int) -> pd.DataFrame:
    """`weighted_pds` as in warehouse format 2, which left the interest of the period of default out."""
    discount = np.where(rows["in_default"], 1, discount_factor(rows[RATE].to_numpy(), period_months))
    return pds.assign(**{name: pds[name] * discount for name in PDS[-2:]})


def aged(rows: pd.DataFrame, periods: int) -> pd.DataFrame:
    return rows.assign(**{clock: rows[clock] + periods for clock in CLOCKS if clock in rows})


def reweighted(by_scenario: Mapping[str, pd.DataFrame], weights: Mapping[str, float]) -> pd.DataFrame:
    first = next(iter(by_scenario.values()))
    total = np.sum([weight * by_scenario[name][PDS].to_numpy() for name, weight in weights.items()], axis=0)
    found = pd.DataFrame(total.clip(max=1), first.index, pd.Index(PDS)).join(first["months_left"])
    for lgd, pds in zip(LGDS, PDS[-2:], strict=True):
        lost = sum(
            weight * by_scenario[name][lgd] * by_scenario[name][pds] for name, weight in weights.items()
        )
        found[lgd] = lost / found[pds]
    return found


def attribute(
    before: pd.DataFrame,
    now: pd.DataFrame,
    aged_pds: pd.DataFrame,
    old_outlook: pd.DataFrame,
    outlooks: Mapping[str, pd.DataFrame],
    settings: StagingSettings,
) -> dict[str, float]:
    """The parts of the change from one month's `loan_ecl` to the next's. Each frame is indexed by loan.

    `aged_pds` are for the loans of `before`, a period older and otherwise the same, and `old_outlook` for
    those of `now`. Both are under the earlier month's level, economy and weights. `outlooks` has the PDs
    after each of those has changed in turn, and ends with what was booked.
    """
    then = before.reindex(now.index)
    has_one_lgd = then["balance"].notna() & now["balance"].notna() & (then["lgd"].isna() != now["lgd"].isna())
    of_blanks = float(now["ecl"][has_one_lgd].sum() - then["ecl"][has_one_lgd].sum())
    before, then, now = before.drop(now.index[has_one_lgd]), then[~has_one_lgd], now[~has_one_lgd]
    stays = (then["exposure"] > 0) & then["ecl"].notna() & now["ecl"].notna()
    origin = now["pd_annualised_at_origination"].fillna(then["pd_annualised_at_origination"])
    known = {name: now[name][stays] for name in ("is_new", *STATE) if name in now}
    older = then[stays].assign(pd_annualised_at_origination=origin[stays], **known)

    def valued(lgd: pd.Series, loans: pd.DataFrame, pds: pd.DataFrame) -> pd.Series:
        pds, lgd = pds.reindex(loans.index), lgd.reindex(loans.index)
        exposure = now["exposure"].reindex(loans.index).to_numpy(np.float64)
        return pd.Series(
            ecl_in(restaged(loans, pds, settings), pds, lgd.to_numpy(np.float64), exposure), loans.index
        ).reindex(now.index)

    as_they_are = valued(now["lgd"], now, old_outlook)
    of_those_that_stay = {
        "volume": then["ecl"] * (now["exposure"] / then["exposure"]),
        "time": valued(then["lgd"], older, aged_pds),
        "behaviour": valued(then["lgd"], now, old_outlook),
    }
    values = {
        **{cause: as_they_are.mask(stays, ecl) for cause, ecl in of_those_that_stay.items()},
        "lgd": as_they_are,
        **{cause: valued(now["lgd"], now, pds) for cause, pds in outlooks.items()},
    }
    steps = pairwise([before["ecl"], *values.values()])
    return {
        cause: float(later.sub(earlier, fill_value=0).sum()) + of_blanks * (cause == "lgd")
        for cause, (earlier, later) in zip(values, steps, strict=True)
    }
