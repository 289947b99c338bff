"""The PD curve of every open loan, in each month from the end of development."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd import months
from lifetime_pd.forecast.names import DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.fitted import fallbacks_of, unchanged_since_fit
from lifetime_pd.orchestration.assets.forecast_model import FORECAST_CODE
from lifetime_pd.orchestration.assets.spells import SPELL_CODE
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse import fetch
from lifetime_pd.warehouse.ledger import Causes, Unit

if TYPE_CHECKING:
    from lifetime_pd.forecast.month_end import MonthEnd

GROUP = "booking"
BOOKING_CODE = (*SPELL_CODE, *FORECAST_CODE, "orchestration/assets/loan_rows.py")

# Above this share of loans, the behavioural life is too weighty to leave at its default.
MOST_ON_DEFAULT_LIFE = 0.05

_SCORED = "SELECT DISTINCT month, loans AS scored FROM pd_term_structure WHERE segment_by = 'portfolio'"


def pd_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    forecast, config = portfolio.forecast, portfolio.config
    if not (sets := forecast.sets):
        return {}
    economy, version = forecast.economy(), forecast.version
    settings = digest(
        config.forecast.model_dump(exclude={"signs", "restate_scenarios_from"}),
        "behavioural_life_months" in config.forecast.model_fields_set,
        config.panel.rate_unit,
        config.ecl.discount_rate,
    )
    return {
        Unit(DEFAULT_MODEL, month): {
            "spell_periods": digest(portfolio.spell_causes[month]),
            "the model version": version,
            "the scenarios": scenarios.hash,
            "macro values": economy.hash_known_in(month),
            "settings": settings,
        }
        for month, scenarios in sets.items()
    }


def _month_ends(build: Build, wanted: list[date]) -> Iterator["MonthEnd"]:
    from lifetime_pd.forecast.loan_values import yearly_rates
    from lifetime_pd.forecast.month_end import MonthEnd
    from lifetime_pd.orchestration.assets.loan_rows import loans_by_month, source_of

    forecast, config = build.portfolio.forecast, build.portfolio.config
    columns = [*forecast.loan_columns(), "in_default", "balance", "interest_rate", *config.forecast.segments]
    forecaster, sets = forecast.forecaster(), forecast.sets
    for month, rows in loans_by_month(build, wanted, columns, "NOT closed"):
        rates = yearly_rates(rows, config.panel.rate_unit, config.ecl.discount_rate, source_of(build))
        yield MonthEnd(forecaster, sets[month], month, rows, rates, config.forecast.segments)


def build_loan_pd(build: Build) -> None:
    booked, stale = build.portfolio.forecast.booked_months, build.months
    if not booked:
        return
    latest = booked[-1]
    build.db.execute("DELETE FROM loan_curves WHERE month != ?", [latest])
    # When the latest month is removed, the one before takes its place, and needs its curves.
    has_curves = fetch.value(build.db, "SELECT count(*) FROM loan_curves")
    month_ends = _month_ends(build, stale + [latest] * (latest not in stale and not has_curves))
    jobs = (job for one in month_ends for job in one.jobs(with_curves=one.month == latest))
    with (
        build.appending("loan_pd", DEFAULT_MODEL) as add_pds,
        build.appending("loan_curves", DEFAULT_MODEL) as add_curves,
    ):
        for batch, result in build.workers.do(jobs):
            month_end, month = batch.month_end, batch.month_end.month
            for pds, curves in month_end.tables(batch, result):
                add_curves(curves)
                if month in stale:
                    add_pds(pds)
            if batch.is_last and month in stale:
                build.write("pd_term_structure", month_end.term_structure(), DEFAULT_MODEL, month=month)
                build.write_rows("data_quality", month_end.rules_applied(), DEFAULT_MODEL, month=month)


def forecast_data_unchanged(build: Build) -> Iterator[Finding]:
    model = build.portfolio.forecast.model
    if model and model.stored:
        yield unchanged_since_fit(build, model.stored, model.inputs)


def forecast_fallbacks(build: Build) -> Iterator[Finding]:
    if build.portfolio.forecast.stored:
        yield fallbacks_of(build, DEFAULT_MODEL, _SCORED)


def remaining_life(build: Build) -> Iterator[Finding]:
    forecast, settings = build.portfolio.forecast, build.portfolio.config.forecast
    if not forecast.stored:
        return
    month = forecast.booked_months[-1]
    query = "SELECT coalesce(avg(is_behavioural_life::INT), 0) FROM loan_pd WHERE month = ?"
    share = fetch.value(build.db, query, month)
    message = (
        f"{share:.1%} of the performing loans of {months.label(month)} are revolving, past their term or "
        f"without one, and take the behavioural life of {settings.behavioural_life_months} months."
    )
    passed = share <= MOST_ON_DEFAULT_LIFE or "behavioural_life_months" in settings.model_fields_set
    yield Finding(
        passed, message if passed else f"{message} Map term, or set forecast.behavioural_life_months.", share
    )


ASSETS = (
    Asset(
        "loan_pd",
        GROUP,
        "The 12-month and lifetime PD of each open loan, net of early exit, under each scenario and "
        "weighted, in each month from development_end on; the curves of the latest month; and their means by "
        "segment.",
        deps=("spell_periods", "forecast_model", "scenarios"),
        tables=("loan_pd", "loan_curves", "pd_term_structure", "data_quality"),
        build=build_loan_pd,
        code=BOOKING_CODE,
        units=pd_units,
        follows_deps=False,
        monthly=True,
        checks=(
            Check(
                "forecast_data_unchanged",
                "The months that the forecast was fitted on have not been restated since.",
                forecast_data_unchanged,
            ),
            Check(
                "forecast_fallbacks",
                "No input is often blank, or at a level unseen in training.",
                forecast_fallbacks,
            ),
            Check(
                "remaining_life",
                "Loans have a term, or the config sets their behavioural life.",
                remaining_life,
            ),
        ),
        has_figures=True,
        headline="SELECT '12-month PD, ' || scenario, avg(pd_12m) FROM loan_pd "
        "WHERE month = (SELECT max(month) FROM loan_pd) AND months_left NOT NULL GROUP BY scenario",
    ),
)
