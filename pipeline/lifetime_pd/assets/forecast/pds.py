"""The PD curve of every open loan, in each booked month."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd.assets.economy.assets import macro, macro_history
from lifetime_pd.assets.forecast.booking import (
    booked_models,
    booked_months,
    closed_months,
    scenario_sets,
)
from lifetime_pd.assets.forecast.declared import PROJECTING, SEGMENTS, declared_forecast
from lifetime_pd.assets.forecast.level import booking_forecaster, level_adjustment
from lifetime_pd.assets.forecast.model import forecast_model
from lifetime_pd.assets.forecast.paths import scenarios
from lifetime_pd.assets.forecast.terms import (
    FEWEST_DEFAULTS,
    TERMS,
    estimated_factor,
    loss_of,
    term_columns,
    valued_inputs,
    with_terms,
)
from lifetime_pd.assets.hazard_models.fitted import fallbacks_of, unchanged_since_fit
from lifetime_pd.assets.spells.assets import spell_periods
from lifetime_pd.core import months, sql, threads
from lifetime_pd.engine.asset import CheckResult, Setting, asset, check
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.reads import earlier_months, frozen_model, same_month
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.ledger import Unit
from lifetime_pd.warehouse.sign_offs import attached_as_signed

if TYPE_CHECKING:
    from lifetime_pd.stats.forecast.month_end import MonthEnd


# Above this share of loans, the behavioural life is too weighty to leave at its default.
MOST_ON_DEFAULT_LIFE = 0.05

MOST_UNOBSERVED = 0.5

_BEYOND = """
    SELECT coalesce(fsum(marginal_pd) FILTER (horizon > ?) / nullif(fsum(marginal_pd), 0), 0)
    FROM latest_pd_term_structure WHERE segment_by = 'portfolio' AND scenario = 'weighted'
"""
_SCORED = "SELECT DISTINCT month, loans AS scored FROM pd_term_structure WHERE segment_by = 'portfolio'"


def _behavioural_life(portfolio: Portfolio, _: Unit) -> object:
    """A check asks whether it was chosen."""
    settings = portfolio.config.forecast
    return settings.behavioural_life_months, "behavioural_life_months" in settings.model_fields_set


def _month_ends(build: Build, wanted: list[date]) -> Iterator["MonthEnd"]:
    from lifetime_pd.assets.forecast.loan_rows import loans_by_month, source_of
    from lifetime_pd.stats.forecast.loan_values import yearly_rates
    from lifetime_pd.stats.forecast.month_end import MonthEnd

    forecast, config = declared_forecast(build.portfolio), build.portfolio.config
    columns = [*forecast.loan_columns(), "in_default", "balance", "interest_rate", *config.forecast.segments]
    columns += term_columns(build.portfolio, config)
    forecaster, sets = booking_forecaster(build), scenario_sets(build.portfolio)
    for month, rows in loans_by_month(build, wanted, columns, "NOT closed"):
        rates = yearly_rates(rows, config.panel.rate_unit, config.ecl.discount_rate, source_of(build))
        drawn = estimated_factor(build, config, month)
        if "defaults" in drawn and month in build.months:
            build.write_rows("conversion_factors", [drawn], DEFAULT_HAZARD, month=month)
        rows, loss = with_terms(build, config, rows, drawn["factor"]), loss_of(build.portfolio, config)
        yield MonthEnd(forecaster, sets[month], month, rows, rates, config.forecast.segments, loss)


@check(f"A conversion factor is given, or is estimated from {FEWEST_DEFAULTS} defaults or more.")
def conversion_factor(build: Build) -> Iterator[CheckResult]:
    for row in build.rows("FROM conversion_factors ORDER BY month DESC LIMIT 1"):
        seen = f"{row['defaults']:,} defaults had an undrawn limit a year before"
        if row["defaults"] >= FEWEST_DEFAULTS:
            yield CheckResult(True, f"{seen}, and drew {row['estimate']:.1%} of it.", row["estimate"])
        elif build.config.ecl.conversion_factor is None:
            yield CheckResult(
                False, f"Only {seen}, so every limit counts as drawn. Set ecl.conversion_factor."
            )


@check("The months that the forecast was fitted on have not been restated since.")
def forecast_data_unchanged(build: Build) -> Iterator[CheckResult]:
    model = declared_forecast(build.portfolio).model
    if model and model.stored:
        yield unchanged_since_fit(build, model.stored, model.inputs)


@check("No input is often blank, or at a level unseen in training.")
def forecast_fallbacks(build: Build) -> Iterator[CheckResult]:
    if declared_forecast(build.portfolio).stored:
        yield fallbacks_of(build, DEFAULT_HAZARD, _SCORED)


@check("Loans have a term, or the config sets their behavioural life.")
def remaining_life(build: Build) -> Iterator[CheckResult]:
    forecast, settings = declared_forecast(build.portfolio), build.portfolio.config.forecast
    if not forecast.stored:
        return
    month = booked_months(build.portfolio)[-1]
    query = "SELECT coalesce(avg(is_behavioural_life::INT), 0) FROM loan_pd WHERE month = ?"
    share = build.value(query, month)
    message = (
        f"{share:.1%} of the performing loans of {months.label(month)} are revolving, past their term or "
        f"without one, and take the behavioural life of {settings.behavioural_life_months} months."
    )
    passed = share <= MOST_ON_DEFAULT_LIFE or "behavioural_life_months" in settings.model_fields_set
    yield CheckResult(
        passed, message if passed else f"{message} Map term, or set forecast.behavioural_life_months.", share
    )


@check(f"At most {MOST_UNOBSERVED:.0%} of the lifetime PD lies beyond the horizons that the fit saw.")
def forecast_reach(build: Build) -> Iterator[CheckResult]:
    if not (rules := declared_forecast(build.portfolio).rules):
        return
    share, reach = build.value(_BEYOND, rules.observed_months), rules.observed_months
    message = (
        f"The fit saw defaults up to {reach} months ahead, and {share:.0%} of the mean lifetime PD lies "
        "beyond that."
    )
    fix = (
        " There the last hazards are carried on, so lifetime PDs and stage 2's ECL are an extrapolation. "
        "Supply a longer history."
    )
    yield CheckResult(
        share <= MOST_UNOBSERVED, message + fix * (share > MOST_UNOBSERVED), share, DEFAULT_HAZARD
    )


@check("A scenario whose economy is worse throughout gives PDs that are no lower.")
def scenario_order(build: Build) -> Iterator[CheckResult]:
    forecast = declared_forecast(build.portfolio)
    if not (rules := forecast.rules):
        return
    used = sorted({*forecast.economy().sources.values()})
    signs = [{"+": 1, "-": -1, "": 0}[rules.signs.get(series, "")] for series in used]
    pairs = build.tuples(sql.read(__file__, "scenario_order.sql"), series=used, signs=signs) if used else []
    for worse, better, is_inverted in pairs:
        message = f"The economy of '{worse}' is nowhere better than that of '{better}'"
        ending = (
            ", and yet its mean PD is lower. Look for a spline or an interaction of the economy in the "
            "formula."
            if is_inverted
            else ", and its mean PDs are no lower."
        )
        yield CheckResult(not is_inverted, message + ending, model=DEFAULT_HAZARD)


@asset(
    reads={
        # Earlier defaults give the conversion factor.
        spell_periods: earlier_months,
        macro: macro_history(valued_inputs),
        forecast_model: frozen_model,
        level_adjustment: same_month,
        scenarios: same_month,
    },
    settings=(
        *PROJECTING,
        "forecast.limit_paths",
        SEGMENTS,
        "panel.rate_unit",
        "ecl.discount_rate",
        TERMS,
        Setting("the behavioural life", ("forecast.behavioural_life_months",), _behavioural_life),
    ),
    models=booked_models,
    months=booked_months,
    closed_months=closed_months,
    tables=(
        *("loan_pd", "loan_curves", "pd_term_structure", "data_quality"),
        *("loan_exposure", "conversion_factors", "collateral_paths"),
    ),
    keeps_history=("loan_pd", "pd_term_structure", "loan_exposure"),
    checks=(
        *(forecast_data_unchanged, forecast_fallbacks, remaining_life, forecast_reach, scenario_order),
        conversion_factor,
    ),
    headline="SELECT month, '12-month PD, ' || scenario, avg(pd_12m) FROM loan_pd "
    "WHERE months_left NOT NULL GROUP BY month, scenario",
    version=2,
    figures=1,
)
def loan_pd(build: Build) -> None:
    """The 12-month and lifetime PD of each open loan, net of early exit, under each scenario and weighted, in
    each booked month; the curves of the latest month; their means by segment; and each loan's exposure."""
    booked, stale = booked_months(build.portfolio), build.months
    if not booked:
        return
    latest = booked[-1]
    build.db.execute("DELETE FROM loan_curves WHERE month != ?", [latest])
    # When the latest month is removed, the one before takes its place, and needs its curves.
    has_curves = build.value("SELECT count(*) FROM loan_curves")
    needs_curves = latest not in stale and not has_curves
    if needs_curves and latest in build.portfolio.closed:
        with attached_as_signed(build, build.portfolio.store, latest):
            build.db.execute("INSERT INTO loan_curves FROM signed.loan_curves WHERE month = ?", [latest])
        return
    build.by_months(lambda part: _book(part, part.months))
    if needs_curves:
        _book(build, [latest])


def _book(build: Build, wanted: list[date]) -> None:
    """Of a month that is not among those to compute, only the curves are written."""
    from lifetime_pd.stats.ecl.terms import STORED

    latest = booked_months(build.portfolio)[-1]
    with (
        build.appending("loan_pd", DEFAULT_HAZARD) as add_pds,
        build.appending("loan_curves", DEFAULT_HAZARD) as add_curves,
        build.appending("loan_exposure", DEFAULT_HAZARD) as add_exposure,
    ):
        for month_end in _month_ends(build, wanted):
            month, is_stale = month_end.month, month_end.month in build.months
            for batch in threads.ahead(month_end.batches(with_curves=month == latest)):
                for pds, curves in month_end.tables(batch):
                    add_curves(curves)
                    if is_stale:
                        add_pds(pds)
                if is_stale and build.config.ecl.has_terms:
                    for rows in month_end.exposures(batch, list(STORED)):
                        add_exposure(rows.rename(columns=STORED))
            if is_stale:
                build.write("collateral_paths", month_end.collateral_paths(), DEFAULT_HAZARD, month=month)
                build.write("pd_term_structure", month_end.term_structure(), DEFAULT_HAZARD, month=month)
                build.write_rows("data_quality", month_end.rules_applied(), DEFAULT_HAZARD, month=month)
