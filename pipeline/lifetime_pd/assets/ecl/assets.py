"""Stages and expected credit loss, and how both moved since the month before."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from lifetime_pd.assets.economy.assets import macro, macro_history
from lifetime_pd.assets.economy.inputs import naming
from lifetime_pd.assets.forecast.booking import (
    booked_models,
    booked_months,
    closed_months,
    scenario_sets,
    stored_sets,
)
from lifetime_pd.assets.forecast.declared import PROJECTING, declared_forecast, lgd_of
from lifetime_pd.assets.forecast.level import booking_forecaster, level_adjustment
from lifetime_pd.assets.forecast.model import forecast_model
from lifetime_pd.assets.forecast.paths import scenarios
from lifetime_pd.assets.forecast.pds import loan_pd
from lifetime_pd.assets.forecast.terms import TERMS, valued_inputs
from lifetime_pd.assets.panel.source import panel_months, panel_sizes, panel_source
from lifetime_pd.assets.spells.assets import spell_periods, spell_rules
from lifetime_pd.core import months, sql
from lifetime_pd.engine.asset import CheckResult, Setting, asset, check
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.reads import earlier_months, frozen_model
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.ledger import Unit

if TYPE_CHECKING:
    import pandas as pd

MOST_RELEASED = 0.01

_FEWEST_COMPARED, _MOST_OFF_SCHEDULE = 20, 0.25

_FROM_PDS = (
    *("pd_12m", "pd_lifetime", "discounted_pd_12m", "discounted_pd_lifetime", "months_left"),
    *("exposure", "lgd_12m", "lgd_lifetime"),
)
# Under names of their own, since the panel may have columns called the same.
_PDS = f"""JOIN (
    SELECT month, loan_id, {", ".join(f'{name} AS "booked {name}"' for name in _FROM_PDS)}
    FROM loan_pd LEFT JOIN loan_exposure USING (month, loan_id, scenario) WHERE scenario = 'weighted'
) USING (month, loan_id)"""


def _unbooked_sets(portfolio: Portfolio, _: Unit) -> object:
    """Loans that began in a month that is no longer booked are still compared with its scenarios."""
    first = min(booked_months(portfolio), default=date.min)
    return {str(month): old.hash for month, old in stored_sets(portfolio).items() if month < first}


def _staged(build: Build) -> Iterator[tuple[date, "pd.DataFrame"]]:
    from lifetime_pd.assets.ecl.staged_rows import USUAL, first_rows, staged, staging_columns
    from lifetime_pd.assets.ecl.staging_state import StagingState
    from lifetime_pd.assets.forecast.loan_rows import loans_by_month
    from lifetime_pd.stats.ecl.origination import at_origination, origins
    from lifetime_pd.stats.forecast.curves import in_batches

    portfolio, columns = build.portfolio, staging_columns(build, build.config)
    firsts = first_rows(build, declared_forecast(portfolio).loan_columns(), build.months)
    booked = {f"booked {name}": name for name in _FROM_PDS}
    work = partial(
        at_origination, booking_forecaster(build), stored_sets(portfolio) | scenario_sets(portfolio)
    )
    state = StagingState(build, build.config, build.months)
    for month, rows in loans_by_month(
        build, build.months, columns, "NOT closed", join=_PDS, also=sql.names(booked)
    ):
        loans = rows.filter([*USUAL, *booked]).rename(columns=booked)
        origin = in_batches(work, origins(loans, firsts)).reindex(loans.index)
        known = state.of(month, rows)
        found = staged(build, build.config, rows, loans.join(origin).join(known))
        state.note(found)
        if len(known.columns):
            build.write("loan_staging", loans[["loan_id", "month"]].join(known), DEFAULT_HAZARD)
        yield month, found.drop(columns="exposure").join(origin.drop(columns="pd_at_origination"))


@check("Every open loan has a balance, an LGD and a discount rate.")
def ecl_inputs(build: Build) -> Iterator[CheckResult]:
    portfolio, forecast = build.portfolio, declared_forecast(build.portfolio)
    if not forecast.stored:
        return
    month = booked_months(portfolio)[-1]
    label = months.label(month)
    query = "SELECT issue, rows FROM data_quality WHERE month = ? AND issue IN ('no_ecl', 'no_interest_rate')"
    counts = dict(build.tuples(query, month))
    if lgd_of(build.portfolio) is None and not portfolio.config.ecl.lgd_varies:
        yield CheckResult(
            False, "There is no ECL, since there is no LGD. Set ecl.lgd to a fraction or to a column."
        )
    elif "balance" not in panel_source(portfolio).kinds:
        yield CheckResult(
            False, "There is no ECL, since the panel has no balance. Map it under [panel.columns]."
        )
    elif blank := counts.get("no_ecl"):
        message = f"Loans of {label} with a blank balance or LGD have no ECL, and are in no total: {blank:,}."
        yield CheckResult(False, message, blank)
    elif (blank := counts.get("no_interest_rate")) and portfolio.config.ecl.discount_rate is None:
        stand_in = (
            "take the month's median"
            if "interest_rate" in panel_source(portfolio).kinds
            else "are not discounted"
        )
        message = (
            f"Loans of {label} with no interest rate {stand_in}: {blank:,}. Set ecl.discount_rate for them."
        )
        yield CheckResult(False, message, blank)
    else:
        yield CheckResult(True, f"Every open loan of {label} has a balance, an LGD and a discount rate.", 0)


@check(f"Loans that vanish take at most {MOST_RELEASED:.0%} of the ECL.")
def ecl_released(build: Build) -> Iterator[CheckResult]:
    amounts = dict(
        build.tuples("SELECT part, amount FROM ecl_movement WHERE month = (SELECT max(month) FROM loan_ecl)")
    )
    # A panel of default events drops each loan once it has defaulted.
    if amounts and spell_rules(build.portfolio).decided_by != ("default_event",):
        released = abs(amounts["missing"])
        passed = released <= MOST_RELEASED * amounts["opening"]
        message = (
            f"Loans that left the file with no settlement or write-off released an ECL of {released:,.0f}, "
            f"of {amounts['opening']:,.0f} in the month before."
        )
        yield CheckResult(
            passed, message if passed else f"{message} Check the extract, or map the closures.", released
        )


@check("Balances fall as their repayment supposes.")
def balances_fall(build: Build) -> Iterator[CheckResult]:
    if not declared_forecast(build.portfolio).stored or "balance" not in panel_source(build.portfolio).kinds:
        return
    month, present = booked_months(build.portfolio)[-1], panel_months(build.portfolio)
    before = next(one for one in present if one >= min(months.shift(month, -12), present[-1]))
    loans, slower, faster = build.tuples(sql.read(__file__, "balances_fall.sql"), month=month, before=before)[
        0
    ]
    if loans < _FEWEST_COMPARED or max(slower, faster) <= _MOST_OFF_SCHEDULE * loans:
        yield CheckResult(True, "Balances fall about as ecl.repayment supposes.")
        return
    what = "repaid under half of what was supposed, so the ECL is too low"
    if faster > slower:
        what = "were taken for bullets and have been repaying, so the ECL is too high"
    message = (
        f"Since {months.label(before)}, {max(slower, faster):,} of {loans:,} loans in stage 1 {what}. Set "
        "ecl.repayment, or correct their term."
    )
    yield CheckResult(False, message, max(slower, faster) / loans)


STAGING: tuple[str | Setting, ...] = (
    *PROJECTING,
    "forecast.limit_paths",
    "forecast.behavioural_life_months",
    "staging",
    *(naming(f"staging.{key}", "column") for key in ("flag", "flags", "grade", "customer")),
    "ecl.discount_rate",
    TERMS,
    Setting(
        "ecl.lgd",
        ("ecl.lgd",),
        lambda portfolio, unit: naming("ecl.lgd", "column").value(portfolio, unit) or lgd_of(portfolio),
    ),
    Setting("earlier scenarios", (), _unbooked_sets),
)


@asset(
    # A month is compared with the one before, and a loan with its first.
    reads={
        loan_pd: earlier_months,
        spell_periods: earlier_months,
        scenarios: earlier_months,
        level_adjustment: earlier_months,
        macro: macro_history(valued_inputs),
        forecast_model: frozen_model,
    },
    settings=STAGING,
    models=booked_models,
    months=booked_months,
    closed_months=closed_months,
    tables=("loan_ecl", "stage_migration", "ecl_movement", "loan_staging", "data_quality"),
    keeps_history=("loan_ecl", "stage_migration", "ecl_movement"),
    checks=(ecl_inputs, ecl_released, balances_fall),
    headline=sql.read(__file__, "headline.sql"),
    version=3,
    figures=1,
)
def loan_ecl(build: Build) -> None:
    """The IFRS 9 stage and expected credit loss of each open loan in each booked month, with
    the migration between stages and the movement in ECL."""
    from lifetime_pd.assets.ecl.movements import Movements

    if not build.months:
        return
    # A cure period runs on from the stages of the months before.
    runs = (
        [build.on_a_worker(_write_stages)]
        if build.config.staging.cure_months
        else build.by_months(_write_stages, panel_sizes(build.portfolio))
    )
    uncompared = [month for months in runs for month in months]
    movements = Movements(build, uncompared)
    for month in uncompared:
        movements.write_stored(month)


def _write_stages(build: Build) -> list[date]:
    """Returns the months that can be compared with the one before only once both are stored."""
    from lifetime_pd.assets.ecl.movements import Movements

    movements, uncompared, last_done = Movements(build, build.months), [], None
    with build.appending("loan_ecl", DEFAULT_HAZARD) as add:
        for month, staged in _staged(build):
            add(staged)
            if without := int(staged["ecl"].isna().sum()):
                build.write_rows(
                    "data_quality", [{"issue": "no_ecl", "rows": without}], DEFAULT_HAZARD, month=month
                )
            if last_done and last_done[0] == movements.before.get(month):
                movements.write(month, last_done[1], staged)
            elif month in movements.before:
                uncompared.append(month)
            last_done = month, staged
    return uncompared
