"""The landmark model that every booked PD comes from. It is frozen, as the others are."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd import months, sql
from lifetime_pd.errors import InputError, TooFewDefaultsError
from lifetime_pd.forecast.names import DEFAULT_MODEL, EXIT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.fitted import (
    MODEL_TABLES,
    convergence_of,
    store,
    write_model,
    write_unfitted,
)
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.declared import DeclaredModel
from lifetime_pd.orchestration.declared_forecast import FITTED_BY
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit

if TYPE_CHECKING:
    from lifetime_pd.arrays import Ints
    from lifetime_pd.forecast.fitting import FittedForecast

GROUP = "9_forecast"
FORECAST_CODE = ("forecast", "models", "orchestration/declared_forecast.py", "orchestration/assets/fitted.py")

_TRAINING = "FROM spell_periods WHERE sample = 'train' AND month <= $end"
_SIZES = f"""
    SELECT coalesce(sum(COLUMNS(*)), 0)
    FROM (
        SELECT count(*) AS n, n * (n - 1) // 2, max(event), max(closed AND event = 0)::INT
        {_TRAINING} GROUP BY loan_id, spell_number
    )
"""


def training_spells(columns: list[str], condition: str = "true") -> str:
    """The query for the rows that pairs are drawn from, up to the month `$end`."""
    names = sql.names(dict.fromkeys([*columns, "event", "closed"]))
    return f"SELECT {names} {_TRAINING} AND {condition} ORDER BY loan_id, month"


def fit_until(build: Build, end: date) -> "FittedForecast":
    from lifetime_pd.forecast.fitting import Training, fit_forecast
    from lifetime_pd.forecast.pairs import Sampling
    from lifetime_pd.warehouse.batches import whole_loans

    portfolio, forecast = build.portfolio, build.portfolio.forecast
    sample, offered = portfolio.config.sample, forecast.offered_inputs()
    columns = forecast.loan_columns(offered)
    rows, pairs, defaults, exits = build.db.execute(_SIZES, {"end": end}).fetchall()[0]
    training = Training(
        columns,
        forecast.candidates,
        forecast.economy(offered),
        forecast.macro_candidates,
        sample.min_defaults,
        build.workers,
    )
    return fit_forecast(
        whole_loans(build.stream(training_spells(columns), rows, end=end)),
        training,
        (Sampling.for_book("default", sample.seed, rows, defaults, pairs), forecast.settings),
        (Sampling.for_book("exit", sample.seed, rows, exits, pairs), forecast.exit_settings),
    )


def _fit(build: Build, model: DeclaredModel) -> None:
    forecast, fitted = build.portfolio.forecast, fit_until(build, build.portfolio.development_end)
    inputs = [*fitted.default.inputs, *(fitted.exit.inputs if fitted.exit else ())]
    exit_ = fitted.exit and store(build, fitted.exit, model.definition_hash, inputs)
    link = {"exit_version": exit_.version} if exit_ else {"no_exit_model": fitted.no_exit_model}
    forecast.adopt(store(build, fitted.default, model.definition_hash, inputs, **link))


def build_forecast_model(build: Build) -> None:
    forecast = build.portfolio.forecast
    if not forecast.model:
        return
    try:
        if not forecast.stored:
            _fit(build, forecast.model)
    except TooFewDefaultsError as error:
        if forecast.model.is_refit:
            raise InputError(f"{error} The stored version of '{DEFAULT_MODEL}' stays in use.") from None
        write_unfitted(build, DEFAULT_MODEL, forecast.model, str(error))
    if forecast.stored:
        write_model(build, forecast.stored)
        if forecast.exit:
            write_model(build, forecast.exit)
        else:
            build.write_rows(
                "models", [{"note": forecast.stored.model.provenance["no_exit_model"]}], EXIT_MODEL
            )
    build.portfolio.model_store.save(build.db)


def model_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    forecast = portfolio.forecast
    if not forecast.model:
        return {}
    # The checks read these. A stored model is written out again when they change, and is not refitted.
    checked = digest(
        portfolio.config.forecast.signs,
        forecast.economy(portfolio.macro.series).hash_known_in(forecast.development_end),
        portfolio.development_hash((), forecast.development_end),
    )
    causes = portfolio.model_causes(forecast.model) | {"what its checks read": checked}
    return {Unit(DEFAULT_MODEL): causes, Unit(EXIT_MODEL): causes}


def forecast_convergence(build: Build) -> Iterator[Finding]:
    forecast = build.portfolio.forecast
    if forecast.model:
        yield convergence_of(build, DEFAULT_MODEL, forecast.stored)
    if forecast.stored:
        yield convergence_of(build, EXIT_MODEL, forecast.exit)


def development_months(portfolio: Portfolio) -> list[date]:
    return [
        month for month in portfolio.months if month <= portfolio.forecast.development_end
    ] or portfolio.months


def trained_on(portfolio: Portfolio) -> "Ints":
    import numpy as np

    return np.array([months.index(month) for month in development_months(portfolio)])


def macro_signs(build: Build) -> Iterator[Finding]:
    from lifetime_pd.forecast.macro_effects import effects
    from lifetime_pd.orchestration.assets.loan_rows import read_loans

    portfolio, forecast = build.portfolio, build.portfolio.forecast
    if not forecast.stored:
        return
    month = development_months(portfolio)[-1]
    rows = read_loans(build, forecast.loan_columns(), "month = $month AND spell_period NOT NULL", month=month)
    found = (
        effects(forecast.stored.model, forecast.economy(), trained_on(portfolio), rows[:2000])
        if len(rows)
        else {}
    )
    signs = portfolio.config.forecast.signs
    for series, factor in found.items():
        is_wrong = signs.get(series) == ("-" if factor > 1 else "+")
        message = (
            f"A rise of one standard deviation in {series} {'raises' if factor > 1 else 'lowers'} the "
            f"forecast's hazard of default by {abs(factor - 1):.0%}"
        )
        ending = ", as declared." if series in signs else ". Its sign is not declared."
        if is_wrong:
            ending = f", but its declared sign is '{signs[series]}'. Its scenarios will mislead."
        yield Finding(not is_wrong, message + ending, factor, DEFAULT_MODEL)
    for note in (note for note in forecast.stored.model.notes if note.kind == "weak"):
        yield Finding(False, note.note, model=DEFAULT_MODEL)
    for series in sorted(signs.keys() - found.keys()):
        yield Finding(True, f"The hazard of default does not use {series}.", model=DEFAULT_MODEL)


def macro_collinearity(build: Build) -> Iterator[Finding]:
    import pandas as pd

    from lifetime_pd.forecast.macro_effects import overlaps

    portfolio, forecast = build.portfolio, build.portfolio.forecast
    if not forecast.stored:
        return
    lags = forecast.economy(forecast.stored.model.inputs).lags
    # A series that was left out is compared at the lags of those that were chosen.
    unused = [name for name in portfolio.macro.series if name not in (series for series, _ in lags.values())]
    shifts = sorted({lag for _, lag in lags.values()}) if not forecast.settings.formula else []
    others = [f"{name}_lag_{lag}" if lag else name for name in unused for lag in shifts]
    economy = forecast.economy([*lags, *others])
    found = {
        economy.lags[name][0]: (name, beside, share)
        for name, beside, share in overlaps(pd.DataFrame(economy.at(trained_on(portfolio))), list(lags))
    }
    for name, beside, share in found.values():
        effect = (
            "Their separate effects are poorly known, so a scenario that moves them apart may mislead. Keep "
            "fewer."
            if name in lags
            else "The forecast leaves it out, so its scenarios do not move the hazard of default."
        )
        message = f"The macro input {name} is collinear with {', '.join(beside)} (R² {share:.2f}). {effect}"
        yield Finding(False, message, share, DEFAULT_MODEL)
    if not found:
        yield Finding(
            True, "No macro input of the forecast is collinear with the others.", model=DEFAULT_MODEL
        )


ASSETS = (
    Asset(
        FITTED_BY,
        GROUP,
        "The hazards of default and of early exit at each horizon, from what is known of a loan today and "
        "the economy ahead. They are frozen: only the refit job or a changed definition makes a new version.",
        deps=("spell_periods", "macro", "sample_split"),
        tables=MODEL_TABLES,
        build=build_forecast_model,
        code=FORECAST_CODE,
        units=model_units,
        follows_deps=False,
        fits_models=True,
        checks=(
            Check(
                "forecast_convergence", "Both hazards had enough events, and converged.", forecast_convergence
            ),
            Check(
                "macro_signs", "Each macro series moves the hazard as forecast.signs declares.", macro_signs
            ),
            Check(
                "macro_collinearity", "No macro series is all but determined by others.", macro_collinearity
            ),
        ),
        has_figures=True,
        headline="SELECT model || ' version', model_version FROM models WHERE model IN ('forecast', "
        "'forecast_exit')",
    ),
)
