"""Backtests. A month's partition holds the windows that end in it, so a new month adds to them and changes
none."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd import months
from lifetime_pd.config import PUBLISHED_MODELS
from lifetime_pd.forecast.names import BACKTEST_HORIZONS, DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.assets.loan_pd import BOOKING_CODE
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.declared import DeclaredModel
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit
from lifetime_pd.warehouse.tables import BATCH_ROWS, IN_MONTHS

if TYPE_CHECKING:
    from lifetime_pd.forecast.follow_up import FollowUp

GROUP = "backtests"

_COHORTS = f"{IN_MONTHS} AND (sample = 'validation' OR month >= $out_of_time)"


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


def followed_in_batches(
    build: Build, columns: list[str], cohorts: list[date], out_of_time: date
) -> Iterator["FollowUp"]:
    """The validation loans of these months, and from `out_of_time` on every loan."""
    from lifetime_pd.orchestration.assets.loan_rows import follow_loans

    present = build.portfolio.source.months
    batch: list[date] = []
    for done, month in enumerate(cohorts, 1):
        batch.append(month)
        if sum(present[month].rows for month in batch) >= 2 * BATCH_ROWS or done == len(cohorts):
            yield follow_loans(build, columns, _COHORTS, months=batch, out_of_time=out_of_time)
            build.advance(done / len(cohorts))
            batch = []


def build_backtest(build: Build) -> None:
    from lifetime_pd.forecast.cohorts import Cohorts, held_at_last_value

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
    for followed in followed_in_batches(build, columns, every_month, out_of_time):
        cohorts = Cohorts(followed, segments)
        for name, forecaster in forecasters.items():
            groups, ranks = cohorts.test(
                forecaster,
                wanted[name],
                stored[name].development_end,
                with_no_hindsight=name == DEFAULT_MODEL,
            )
            build.write("backtest_groups", groups, name)
            build.write("backtest_ranks", ranks, name)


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
