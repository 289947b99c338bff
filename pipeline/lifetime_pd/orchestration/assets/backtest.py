"""Backtests. A month's partition holds the windows that end in it, so a new month adds to them and changes
none."""

from datetime import date
from functools import partial

from lifetime_pd import months
from lifetime_pd.compute.workers import Job
from lifetime_pd.config import PUBLISHED_MODELS
from lifetime_pd.forecast.names import BACKTEST_HORIZONS, DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.assets.loan_pd import BOOKING_CODE
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.declared import DeclaredModel
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit

GROUP = "backtests"


def backtested(portfolio: Portfolio) -> dict[str, DeclaredModel]:
    """The forecast, and beside it the published models."""
    forecast = portfolio.forecast
    if not (forecast.model and forecast.will_score):
        return {}
    published = {model.name: model for model in portfolio.scoring_models() if model.name in PUBLISHED_MODELS}
    return {DEFAULT_MODEL: forecast.model, **published}


def backtest_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    settings = digest(
        portfolio.config.forecast.model_dump(include={"revolving", "reversion_months", "segments"})
    )
    present = set(portfolio.months)
    ends = [
        end for end in portfolio.months if any(months.shift(end, -h) in present for h in BACKTEST_HORIZONS)
    ]
    spells = {end: digest(portfolio.spell_causes[end]) for end in ends}
    units = {}
    for name, model in backtested(portfolio).items():
        version, economy = digest(portfolio.model_causes(model)), portfolio.forecast.economy(model.inputs)
        for end in ends:
            units[Unit(name, end)] = {
                "spell_periods": spells[end],
                "the model version": version,
                "macro values": economy.hash_known_in(end),
                "settings": settings,
            }
    return units


def build_backtest(build: Build) -> None:
    import pandas as pd

    from lifetime_pd.forecast.cohorts import Test, backtest_rows, held_at_last_value
    from lifetime_pd.orchestration.assets.loan_rows import WITH_OUTCOMES, loans_in_batches, unseen_by_fit

    portfolio, forecast = build.portfolio, build.portfolio.forecast
    stored = {
        name: model.stored
        for name, model in backtested(portfolio).items()
        if name in build.models and model.stored
    }
    wanted: dict[str, dict[date, list[int]]] = {name: {} for name in stored}
    for name, end in build.units:
        for horizon in BACKTEST_HORIZONS:
            if name and end and (month := months.shift(end, -horizon)) in portfolio.source.months:
                wanted[name].setdefault(month, []).append(horizon)
    if not wanted:
        return
    forecasters = {
        name: forecast.forecaster()
        if name == DEFAULT_MODEL
        else held_at_last_value(one.model, forecast.economy(one.model.inputs))
        for name, one in stored.items()
    }
    segments = portfolio.config.forecast.segments
    columns = [
        *forecast.loan_columns(name for model in backtested(portfolio).values() for name in model.inputs),
        *segments,
    ]
    out_of_time = min(one.development_end for one in stored.values())
    every_month = sorted({month for of_model in wanted.values() for month in of_model})
    tests = [
        Test(forecasters[name], wanted[name], stored[name].development_end, name == DEFAULT_MODEL)
        for name in stored
    ]
    work = partial(backtest_rows, tests, segments, build.spell_gaps)
    batches = loans_in_batches(build, every_month, columns, unseen_by_fit(out_of_time), **WITH_OUTCOMES)
    found = [rows for _, rows in build.workers.do(Job(None, work, rows) for rows in batches)]
    for name, of_model in zip(stored, zip(*found, strict=True), strict=False):
        for table, parts in zip(
            ("backtest_groups", "backtest_ranks"), zip(*of_model, strict=True), strict=True
        ):
            build.write(table, pd.concat(parts), name)


ASSETS = (
    Asset(
        "backtest",
        GROUP,
        "Each month's performing loans, forecast from what was known then, beside their defaults over the "
        "next 12, 24, 36 and 60 months. A partition holds the windows that end in it, so the first year has "
        "none.",
        deps=("spell_periods", "spells", "macro", "sample_split", "forecast_model", "hazard_models"),
        tables=("backtest_groups", "backtest_ranks"),
        build=build_backtest,
        code=BOOKING_CODE,
        units=backtest_units,
        follows_deps=False,
        monthly=True,
    ),
)
