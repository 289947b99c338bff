"""A closed month booked again on the side, one cause at a time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from operator import attrgetter

import numpy as np
import pandas as pd

from lifetime_pd.assets.ecl.booked_loans import booked_loans
from lifetime_pd.assets.ecl.staged_rows import USUAL, first_rows, staged, staging_columns
from lifetime_pd.assets.ecl.staging_state import StagingState
from lifetime_pd.assets.economy.inputs import formula_inputs
from lifetime_pd.assets.economy.sources import macro_series
from lifetime_pd.assets.forecast.booked import booked_without_interest
from lifetime_pd.assets.forecast.booking import scenario_sets, stored_sets
from lifetime_pd.assets.forecast.declared import lgd_of
from lifetime_pd.assets.forecast.level import stored_levels, with_levels
from lifetime_pd.assets.forecast.terms import TERM_KEYS
from lifetime_pd.assets.month_end.valuing import inputs_of, open_loans, projected
from lifetime_pd.config import Config
from lifetime_pd.core.errors import InputError
from lifetime_pd.engine.build import Build
from lifetime_pd.stats.ecl.attribution import without_interest
from lifetime_pd.stats.ecl.origination import at_origination, origins
from lifetime_pd.stats.ecl.terms import EXPOSURE, STORED
from lifetime_pd.stats.forecast.booking import Forecaster
from lifetime_pd.stats.forecast.curves import in_batches
from lifetime_pd.stats.forecast.economy import Economy
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD, EXIT_HAZARD, HORIZON_INPUTS
from lifetime_pd.stats.hazard.model import HazardModel

_valuing = attrgetter(
    *("staging", "ecl.lgd", "ecl.discount_rate", "panel.rate_unit", *TERM_KEYS),
    *("forecast.reversion_months", "forecast.limit_paths", "forecast.behavioural_life_months"),
    "sample.exclude_months",
)
_of_levels = attrgetter("forecast.reversion_months", "sample.exclude_months")
_reading = attrgetter(
    "default", "panel.age_unit", "panel.zero_balance", "panel.reused_ids", "forecast.revolving"
)
"""These shape the loans' rows, which are there only as today's settings give them."""
_BOOKED_WITH = """
    SELECT model_version, (SELECT config FROM runs WHERE runs.run_id = loan_ecl.run_id)
    FROM loan_ecl WHERE month <= ? ORDER BY month DESC LIMIT 1
"""
_NUMBERS = ["stage", "balance", "exposure", "lgd", "ecl", "pd_annualised_at_origination"]
# The same arithmetic on another machine may differ in its last digits.
_TOLERANCE = 1e-10


def write_rebooked(build: Build, month: date, *, is_restated: bool) -> None:
    before = booked_loans(build, month).reset_index()
    steps = list(_steps(build, month, is_restated))
    for step, (cause, version, config, is_uncorrected) in enumerate(steps, start=1):
        try:
            now = _booked(build, _forecaster(build, version, config, month), config, month, is_uncorrected)
        except InputError:
            # The files no longer have what the signed model or settings read. The next step takes both.
            if step == len(steps):
                raise
            continue
        build.write("rebooked_loans", _changed(before, now), month=month, step=step, cause=cause)
        before = now


def _steps(build: Build, month: date, is_restated: bool) -> Iterator[tuple[str, int, Config, bool]]:
    """Each cause, with the model's version and the settings after it, and whether it still lacks the
    corrections that came after warehouse format 2."""
    today, in_use = build.config, build.portfolio.versions[DEFAULT_HAZARD]
    version, written = next(iter(build.tuples(_BOOKED_WITH, month)), (in_use, None))
    signed = Config.model_validate_json(written) if written else today
    # With the same data and the same reading of them, only a new release can give other figures.
    first = "restatement" if is_restated else "settings" if _reading(signed) != _reading(today) else "model"
    corrects_later = first != "model" and booked_without_interest(build, month)
    yield first, version, signed, corrects_later
    if version != in_use or corrects_later:
        yield "model", in_use, signed, False
    if _valuing(signed) != _valuing(today):
        yield "settings", in_use, today, False


def _forecaster(build: Build, version: int, config: Config, month: date) -> Forecaster:
    portfolio, how = build.portfolio, config.forecast
    default = portfolio.model_store.get(DEFAULT_HAZARD, version, HazardModel).model
    of_exit = default.provenance.get("exit_version")
    exit_ = portfolio.model_store.get(EXIT_HAZARD, of_exit, HazardModel).model if of_exit else None
    inputs = [
        name for name in (*default.inputs, *(exit_.inputs if exit_ else ())) if name not in HORIZON_INPUTS
    ]
    staging, collateral = config.staging, config.ecl.collateral
    given = (staging.grade, staging.customer, lgd_of(portfolio, config), collateral and collateral.index)
    named = [
        *staging.flag_columns.values(),
        *config.ecl.term_columns,
        *(one for one in given if isinstance(one, str)),
    ]
    formula_inputs(portfolio).check_inputs(DEFAULT_HAZARD, [*inputs, *named])
    trending = default.rules.trending if default.rules else ()
    economy = Economy(
        macro_series(portfolio), inputs, portfolio.period_months, how.reversion_months, trending
    )
    forecaster = Forecaster(default, exit_, economy, how.behavioural_life_months)
    if version == portfolio.versions[DEFAULT_HAZARD] and _of_levels(config) == _of_levels(build.config):
        forecaster = replace(forecaster, levels=stored_levels(build))
    else:
        forecaster = with_levels(build, forecaster, month, config.sample.exclude_months)
    return forecaster if how.limit_paths else forecaster.unlimited()


def _booked(
    build: Build, forecaster: Forecaster, config: Config, month: date, is_uncorrected: bool
) -> pd.DataFrame:
    inputs, sets = inputs_of(build, forecaster), stored_sets(build.portfolio) | scenario_sets(build.portfolio)
    rows = open_loans(build, config, month, [*inputs, *staging_columns(build, config)])
    pds = projected(build, config, forecaster, month, rows)
    loans = rows.filter([*USUAL, EXPOSURE]).rename(columns=STORED)
    if is_uncorrected:
        pds = without_interest(pds, rows, build.period_months)
        late = loans.reindex(columns=["days_past_due", "months_in_arrears"]).to_numpy(np.float64)
        loans["days_past_due"] = np.fmax(late[:, 0], 30 * np.floor(late[:, 1]))
    loans = loans.join(pds)
    loans = loans.join(StagingState(build, config, [month]).of(month, rows))
    first = origins(loans, first_rows(build, inputs, [month]))
    return staged(
        build, config, rows, loans.join(in_batches(partial(at_origination, forecaster, sets), first))
    )


def _changed(before: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    columns = ["loan_id", "stage_reason", *_NUMBERS]
    both = before[columns].merge(now[columns], "outer", "loan_id", suffixes=("_before", ""), sort=True)
    old, new = (both[[name + suffix for name in _NUMBERS]].to_numpy(np.float64) for suffix in ("_before", ""))
    is_same = np.isclose(old, new, _TOLERANCE, 0, equal_nan=True).all(axis=1)
    changed = both[~(is_same & (both["stage_reason"] == both["stage_reason_before"]).to_numpy())]
    return changed[[*columns, "stage_before", "balance_before", "ecl_before"]]
