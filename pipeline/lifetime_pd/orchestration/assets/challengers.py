"""The league: the forecast, Bellini, Breed and four challengers, fitted to one month and tested after."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd import months
from lifetime_pd.approaches.names import APPROACHES, CONTENDERS
from lifetime_pd.errors import InputError, TooFewDefaultsError
from lifetime_pd.forecast.names import BACKTEST_HORIZONS, DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets import approach_inputs as inputs
from lifetime_pd.orchestration.assets.approaches import APPROACH_CODE, GROUP
from lifetime_pd.orchestration.assets.forecast_model import fit_until
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit
from lifetime_pd.warehouse.tables import IN_MONTHS

if TYPE_CHECKING:
    import pandas as pd

    from lifetime_pd.challengers.entry import Entries

_MONTHS_BETWEEN_COHORTS = 6


def cut_off(portfolio: Portfolio) -> date | None:
    """By default the last third of the history is held out: whole years, from one to five."""
    first, last = portfolio.months[0], portfolio.months[-1]
    years = min(max((months.index(last) - months.index(first) + 1) // 36, 1), 5)
    usual = min(months.shift(last, -12 * years), portfolio.forecast.development_end)
    wanted = portfolio.config.challengers.cut_off or usual
    return max((month for month in portfolio.months if month <= wanted), default=None)


def league_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    config, forecast = portfolio.config, portfolio.forecast
    own = digest(
        config.challengers.model_dump(), config.breed.reference_months, config.forecast.reversion_months
    )
    causes = inputs.causes_until(portfolio, portfolio.months[-1]) | {
        "the league's settings": digest(own, cut_off(portfolio)),
        "the forecast": forecast.version if forecast.model else "",
    }
    return {Unit(): causes}


def build_challengers(build: Build) -> None:
    from lifetime_pd.approaches.tables import coefficient
    from lifetime_pd.challengers.league import league

    portfolio, end, last = build.portfolio, cut_off(build.portfolio), build.portfolio.months[-1]
    horizons = [horizon for horizon in BACKTEST_HORIZONS if end and months.shift(end, horizon) <= last]
    if portfolio.config.challengers.cut_off and not horizons:
        raise InputError(
            f"{portfolio.config.path.name}: challengers.cut_off leaves nothing to fit or to test. Give a "
            f"month from {months.label(portfolio.months[0])} on, and 12 months or more before "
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


def _enter(build: Build, end: date, horizons: list[int]) -> "Entries | None":
    from lifetime_pd.challengers import roll_rates
    from lifetime_pd.challengers.entry import Entries
    from lifetime_pd.orchestration.assets.loan_rows import follow_loans

    portfolio, config, forecast = build.portfolio, build.portfolio.config, build.portfolio.forecast
    step = max(_MONTHS_BETWEEN_COHORTS, portfolio.period_months)
    tested = [
        *map(months.from_index, range(months.index(end), months.index(portfolio.months[-1]) - 11, step))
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
    for done, name in enumerate(("cox", "survival_forest", "gradient_boosting"), 2):
        build.advance(done / 5)
        entries.add_learner(name, macro, config.challengers, config.sample.seed)
    moves = build.read(roll_rates.counting_query("delinquency" in portfolio.derived), end=end)
    if (moves["to_state"] == "default").any():
        chain = roll_rates.RollRates(moves, entries.reach)
        entries.add_roll_rates(chain)
        build.write("roll_rates", chain.table)
    else:
        entries.notes["roll_rates"] = "Not fitted: no training loan defaults after a performing period."
    return entries


def _enter_forecast(build: Build, entries: "Entries", end: date) -> None:
    from lifetime_pd.forecast.booking import Forecaster

    forecast = build.portfolio.forecast
    if not forecast.model:
        entries.notes[DEFAULT_MODEL] = "Not fitted: it is disabled."
    elif forecast.stored and forecast.development_end == end:
        entries.add_forecast(forecast.forecaster())
        entries.notes[DEFAULT_MODEL] = (
            f"Version {forecast.stored.version}, which was fitted up to the cut-off."
        )
    else:
        try:
            fitted = fit_until(build, end)
        except TooFewDefaultsError:
            entries.notes[DEFAULT_MODEL] = (
                "Not fitted: the training loans have too few defaults by the cut-off."
            )
            return
        entries.add_forecast(
            Forecaster(fitted.default, fitted.exit, forecast.economy(forecast.offered_inputs()))
        )
        how = "with the config's formula" if forecast.settings.formula else "its choice of inputs included"
        formula = fitted.default.definition.formula
        entries.notes[DEFAULT_MODEL] = f"Fitted again up to the cut-off, {how}, and not stored: {formula}."


def _enter_approaches(build: Build, entries: "Entries", defaults: "pd.DataFrame") -> list[str]:
    """Returns the macro inputs that explain the default rate."""
    from lifetime_pd.approaches import tables
    from lifetime_pd.approaches.defaults_table import breed_term_structure
    from lifetime_pd.approaches.fitting import fit_approaches
    from lifetime_pd.approaches.projection import Empirical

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


def no_challenger_wins(build: Build) -> Iterator[Finding]:
    from lifetime_pd.report.league import verdict

    found = verdict(build.results.rows("FROM league_table"))
    yield Finding(not found.is_clear_loss, f"{found.headline} {found.detail}")


ASSETS = (
    Asset(
        "challengers",
        GROUP,
        "The league table: the forecast, Bellini, Breed, a Cox model, a survival forest, gradient boosting "
        "and roll rates, all fitted up to one cut-off and tested after it on the same validation loans.",
        deps=("spell_periods", "spells", "macro", "sample_split", "forecast_model"),
        tables=("league_table", "league_by_month", "roll_rates", "approach_coefficients", "approach_notes"),
        build=build_challengers,
        code=(*APPROACH_CODE, "challengers", "orchestration/assets/forecast_model.py"),
        units=league_units,
        follows_deps=False,
        on_demand=True,
        checks=(
            Check(
                "no_challenger_wins", "No rival beats the forecast by more than chance.", no_challenger_wins
            ),
        ),
        has_figures=True,
        headline="SELECT '12-month Brier score, ' || contender, brier FROM league_table WHERE horizon = 12",
        libraries=("lifetime_pd.challengers.entry",),
    ),
)
