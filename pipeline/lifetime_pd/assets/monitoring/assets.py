"""Monitoring of the forecast: what it was at development, and each booked month against that."""

from collections.abc import Iterator
from functools import partial

from lifetime_pd.assets.backtests.cohorts import backtest
from lifetime_pd.assets.economy.assets import macro, macro_history
from lifetime_pd.assets.economy.sources import macro_series
from lifetime_pd.assets.forecast.booking import booked_models, monitored_months
from lifetime_pd.assets.forecast.declared import PROJECTING, SIGNS, declared_forecast, forecast_inputs
from lifetime_pd.assets.forecast.level import level_adjustment
from lifetime_pd.assets.forecast.model import forecast_model
from lifetime_pd.assets.forecast.pds import loan_pd
from lifetime_pd.assets.spells.assets import REVOLVING_COLUMN, sample_split, spell_periods, spells
from lifetime_pd.engine.asset import Check, CheckResult, Setting, asset
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.reads import all_months, earlier_months, frozen_model, up_to
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.stats.monitoring.names import LIGHTS, WARNINGS
from lifetime_pd.warehouse.reader import Reader

_MOST_MESSAGES = 3
_LATEST = """
    SELECT light, message, value FROM monitoring_lights
    WHERE test = ? AND month = (SELECT max(month) FROM monitoring_lights) ORDER BY position
"""
_CHECKS = {
    "jeffreys": "In no PD grade is the latest cohort's default rate far from its PD, beyond chance.",
    "discrimination": "The latest cohort's AUC has not fallen far below its value at development.",
    "stability": "The 12-month PD and each input are spread as they were at development.",
    "risk_ordering": "Riskier grades default more often, and the grades' PD curves do not cross.",
    "sensitivity": "The economy moves the forecast, and in the direction of each series' sign.",
    "accuracy": "The latest cohort's PD, modelled, unadjusted and booked, is near its default rate.",
}


_first_booked = up_to("the first booked month", lambda portfolio, _: monitored_months(portfolio)[0])


def latest_lights(test: str, warehouse: Reader) -> Iterator[CheckResult]:
    if not (found := warehouse.tuples(_LATEST, test)):
        return
    worst, _, value = max(found, key=lambda row: LIGHTS.index(row[0]))
    warnings = [row for row in found if row[0] in WARNINGS]
    messages = " ".join(message for _, message, _ in warnings or found)
    if not warnings and len(found) > _MOST_MESSAGES:
        messages = f"None of its {len(found)} lights warns; see monitoring_lights."
    yield CheckResult(not warnings, f"Monitoring is {worst}. {messages}", value, DEFAULT_HAZARD)


@asset(
    reads={
        loan_pd: _first_booked,
        spell_periods: _first_booked,
        backtest: _first_booked,
        forecast_model: frozen_model,
    },
    settings=(REVOLVING_COLUMN,),
    models=booked_models,
    tables=("monitoring_bins", "monitoring_baseline"),
    headline="SELECT 'AUC at development', auc FROM monitoring_baseline",
    version=1,
)
def monitoring_baseline(build: Build) -> None:
    """The forecast at development: its AUC, and the frozen bins of its 12-month PD and of each input."""
    from lifetime_pd.assets.monitoring.monitor import write_baseline

    if build.units and declared_forecast(build.portfolio).stored:
        write_baseline(build)


@asset(
    reads={
        monitoring_baseline: all_months,
        **dict.fromkeys((loan_pd, spell_periods, spells, sample_split, level_adjustment), earlier_months),
        macro: macro_history(forecast_inputs),
        forecast_model: frozen_model,
    },
    settings=(
        *PROJECTING,
        "forecast.limit_paths",
        "monitoring",
        SIGNS,
        "sample.seed",
        Setting("the macro series", (), lambda portfolio, _: bool(macro_series(portfolio).series)),
    ),
    models=booked_models,
    months=monitored_months,
    tables=(
        *("monitoring_lights", "monitoring_cohorts", "monitoring_grades"),
        *("monitoring_counts", "monitoring_curves"),
    ),
    checks=tuple(
        Check(f"monitoring_{test}", about, partial(latest_lights, test)) for test, about in _CHECKS.items()
    ),
    headline="SELECT month, 'Lights that are ' || colour, count(*) FILTER (light = colour) "
    "FROM monitoring_lights, (VALUES ('amber'), ('red')) AS colours(colour) GROUP BY month, colour",
    version=2,
    figures=1,
)
def monitoring(build: Build) -> None:
    """Traffic lights for each booked month: the Jeffreys test by grade and the AUC of the cohort whose 12
    months have just ended, population stability, risk ordering, sensitivity and accuracy."""
    from lifetime_pd.assets.monitoring.monitor import Monitor

    if declared_forecast(build.portfolio).stored:
        build.by_months(lambda part: Monitor(part).write(part.months))
