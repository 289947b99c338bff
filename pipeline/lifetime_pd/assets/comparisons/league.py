"""The league: the forecast, Bellini, Breed and five challengers, fitted to one month and tested after."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd.assets.comparisons import inputs
from lifetime_pd.assets.comparisons.verdict import verdict
from lifetime_pd.assets.economy.assets import macro, macro_history
from lifetime_pd.assets.forecast.declared import METHOD, declared_forecast
from lifetime_pd.assets.forecast.level import as_if_booked, forecaster_in_use, level_adjustment
from lifetime_pd.assets.forecast.model import fit_until, forecast_model
from lifetime_pd.assets.panel.source import panel_months
from lifetime_pd.assets.spells.assets import sample_split, spell_periods, spells
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError, TooFewDefaultsError
from lifetime_pd.engine.asset import CheckResult, Setting, asset, check
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.reads import all_months, frozen_model
from lifetime_pd.stats.approaches.names import APPROACHES, CONTENDERS
from lifetime_pd.stats.forecast.names import BACKTEST_HORIZONS, DEFAULT_HAZARD
from lifetime_pd.warehouse.tables import IN_MONTHS

if TYPE_CHECKING:
    import pandas as pd

    from lifetime_pd.stats.challengers.entry import Entries

_MONTHS_BETWEEN_COHORTS = 6


def cut_off(portfolio: Portfolio) -> date | None:
    """By default the last third of the history is held out: whole years, from one to five."""
    first, last = panel_months(portfolio)[0], panel_months(portfolio)[-1]
    years = min(max((months.index(last) - months.index(first) + 1) // 36, 1), 5)
    usual = min(months.shift(last, -12 * years), declared_forecast(portfolio).development_end)
    wanted = portfolio.config.challengers.cut_off or usual
    return max((month for month in panel_months(portfolio) if month <= wanted), default=None)


def _enter(build: Build, end: date, horizons: list[int]) -> "Entries | None":
    from lifetime_pd.assets.forecast.loan_rows import follow_loans
    from lifetime_pd.stats.challengers import roll_rates
    from lifetime_pd.stats.challengers.entry import Entries

    portfolio, config, forecast = build.portfolio, build.portfolio.config, declared_forecast(build.portfolio)
    step = max(_MONTHS_BETWEEN_COHORTS, portfolio.period_months)
    tested = [
        *map(
            months.from_index, range(months.index(end), months.index(panel_months(portfolio)[-1]) - 11, step)
        )
    ]
    columns = inputs.loan_columns(portfolio, forecast.offered_inputs() if forecast.model else ())
    followed = follow_loans(build, columns, f"{IN_MONTHS} AND sample = 'validation'", months=tested)
    if not len(followed.rows):
        return None
    inputs.check_existing_pds(build, followed.rows)
    defaults = inputs.training_defaults(build, end)
    entries = Entries(followed, horizons, inputs.evidence_until(build, end, defaults))
    _enter_forecast(build, entries, end)
    macro = _enter_approaches(build, entries, defaults)
    for done, name in enumerate(("cox", "fine_gray", "survival_forest", "gradient_boosting"), 2):
        build.advance(done / 6)
        entries.add_learner(name, macro, config.challengers, config.sample.seed)
    moves = inputs.training_rolls(build, end)
    if (moves["to_state"] == "default").any():
        chain = roll_rates.RollRates(moves, entries.reach)
        entries.add_roll_rates(chain)
        build.write("roll_rates", chain.table)
    else:
        entries.notes["roll_rates"] = "Not fitted: no training loan defaults after a performing period."
    return entries


def _enter_forecast(build: Build, entries: "Entries", end: date) -> None:
    forecast = declared_forecast(build.portfolio)
    if not forecast.model:
        entries.notes[DEFAULT_HAZARD] = "Not fitted: it is disabled."
    elif forecast.stored and forecast.development_end == end:
        entries.add_forecast(forecaster_in_use(build))
        entries.notes[DEFAULT_HAZARD] = (
            f"Version {forecast.stored.version}, which was fitted up to the cut-off."
        )
    else:
        try:
            fitted = fit_until(build, end)
        except TooFewDefaultsError:
            entries.notes[DEFAULT_HAZARD] = (
                "Not fitted: the training loans have too few defaults by the cut-off."
            )
            return
        entries.add_forecast(as_if_booked(build, fitted, panel_months(build.portfolio)[-1]))
        how = "with the config's formula" if forecast.settings.formula else "its choice of inputs included"
        formula = fitted.default.definition.formula
        entries.notes[DEFAULT_HAZARD] = f"Fitted again up to the cut-off, {how}, and not stored: {formula}."


def _enter_approaches(build: Build, entries: "Entries", defaults: "pd.DataFrame") -> list[str]:
    """Returns the macro inputs that explain the default rate."""
    from lifetime_pd.stats.approaches import tables
    from lifetime_pd.stats.approaches.defaults_table import breed_term_structure
    from lifetime_pd.stats.approaches.fitting import fit_approaches
    from lifetime_pd.stats.approaches.projection import Empirical

    breed, end = build.portfolio.config.breed, entries.evidence.landmarks.end
    fitted = fit_approaches(entries.evidence, inputs.bellini_settings(build.portfolio)[0], breed)
    curve = breed_term_structure(defaults, breed.reference_months)
    entries.add_approaches(fitted, Empirical(curve, end, breed.reference_months))
    notes = list(tables.notes(fitted))
    if (longest := curve["horizon"].max() if len(curve) else 0) < max(entries.horizons):
        notes.append(("breed", f"Its term-structure ends at {longest} months."))
    for name in APPROACHES:
        opening = [] if name in entries.pds else ["Not entered."]
        entries.notes[name] = " ".join([*opening, *(note for of, note in notes if of == name)])
        entries.notes[name] += entries.extrapolated.get(name, "")
    return list(fitted.rate_regression.slopes) if fitted.rate_regression else []


@check("No rival beats the forecast by more than chance.")
def no_challenger_wins(build: Build) -> Iterator[CheckResult]:
    found = verdict(build.rows("FROM league_table"))
    yield CheckResult(not found.is_clear_loss, f"{found.headline} {found.detail}")


@asset(
    reads={
        **dict.fromkeys((spell_periods, spells, sample_split, level_adjustment), all_months),
        macro: macro_history(),
        forecast_model: frozen_model,
    },
    settings=(
        *inputs.FIT_SETTINGS,
        *METHOD,
        "forecast.limit_paths",
        "challengers",
        "breed.reference_months",
        "sample.seed",
        Setting("the cut-off", (), lambda portfolio, _: cut_off(portfolio)),
    ),
    on_demand=True,
    tables=("league_table", "league_by_month", "roll_rates", "approach_coefficients", "approach_notes"),
    checks=(no_challenger_wins,),
    headline="SELECT '12-month Brier score, ' || contender, brier FROM league_table WHERE horizon = 12",
    libraries=("lifetime_pd.stats.challengers.entry",),
    version=2,
    figures=1,
)
def challengers(build: Build) -> None:
    """The league table: the forecast, Bellini, Breed, a Cox model, a Fine-Gray model, a survival forest,
    gradient boosting and roll rates, all fitted up to one cut-off and tested after it on the same validation
    loans."""
    from lifetime_pd.stats.approaches.tables import coefficient
    from lifetime_pd.stats.challengers.league import league

    portfolio, end, last = build.portfolio, cut_off(build.portfolio), panel_months(build.portfolio)[-1]
    horizons = [horizon for horizon in BACKTEST_HORIZONS if end and months.shift(end, horizon) <= last]
    if portfolio.config.challengers.cut_off and not horizons:
        raise InputError(
            f"{portfolio.config.path.name}: challengers.cut_off leaves nothing to fit or to test. Give a "
            f"month from {months.label(panel_months(portfolio)[0])} on, and 12 months or more before "
            f"{months.label(last)}."
        )
    if not (entries := end and horizons and _enter(build, end, horizons)):
        why = "It needs validation loans that were performing 12 months or more before the panel ends."
        inputs.write_notes(build, [(None, f"There is no league. {why}", False)])
        return
    found = league(entries.followed, entries.pds, horizons, last, portfolio.config.sample.seed)
    build.write("league_table", found.table, cut_off=end)
    build.write("league_by_month", found.by_month)
    if entries.cox_estimates is not None:
        estimates = enumerate(entries.cox_estimates.items(), 1)
        rows = [coefficient("cox", at, str(term), estimate, None) for at, (term, estimate) in estimates]
        build.write_rows("approach_coefficients", rows)
    inputs.write_notes(
        build, [(name, entries.notes[name], False) for name in CONTENDERS if name in entries.notes]
    )
