"""Monitoring of the forecast: what it was at development, and each booked month against that."""

from collections.abc import Iterator
from functools import partial

from lifetime_pd import months
from lifetime_pd.forecast.names import DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.monitoring.names import LIGHTS, WARNINGS, WINDOW
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.loan_pd import BOOKING_CODE, pd_units
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit

GROUP = "monitoring"

_CODE = (*BOOKING_CODE, "monitoring", "orchestration/assets/monitored_month.py")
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
    "sensitivity": "The economy moves the forecast, and in the declared direction.",
    "accuracy": "The latest cohort's PD, modelled and booked, is near its default rate.",
}


def baseline_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    return {Unit(DEFAULT_MODEL): causes for causes in list(pd_units(portfolio).values())[:1]}


def monitoring_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    booked, config = pd_units(portfolio), portfolio.config
    shared = {
        "the baseline": digest(next(iter(booked.values()), None)),
        "the thresholds": digest(
            config.monitoring.model_dump(), config.forecast.signs, bool(portfolio.macro.series)
        ),
    }
    return {
        Unit(model, month): causes
        | shared
        | {"the PDs of a year before": digest(booked.get(Unit(model, months.shift(month, -WINDOW))))}
        for (model, month), causes in booked.items()
        if month
    }


def build_baseline(build: Build) -> None:
    from lifetime_pd.orchestration.assets.monitored_month import write_baseline

    if build.units and build.portfolio.forecast.stored:
        write_baseline(build)


def build_monitoring(build: Build) -> None:
    from lifetime_pd.orchestration.assets.monitored_month import Monitor

    if build.months and build.portfolio.forecast.stored:
        Monitor(build).write(build.months)


def latest_lights(test: str, build: Build) -> Iterator[Finding]:
    found = build.db.execute(_LATEST, [test]).fetchall()
    if warnings := [row for row in found if row[0] in WARNINGS]:
        worst, _, value = max(warnings, key=lambda row: LIGHTS.index(row[0]))
        messages = " ".join(message for _, message, _ in warnings)
        yield Finding(False, f"Monitoring is {worst}. {messages}", value, DEFAULT_MODEL)
    elif found:
        light, _, value = max(found, key=lambda row: LIGHTS.index(row[0]))
        messages = " ".join(message for _, message, _ in found)
        if len(found) > _MOST_MESSAGES:
            messages = f"None of its {len(found)} lights warns; see monitoring_lights."
        yield Finding(True, f"Monitoring is {light}. {messages}", value, DEFAULT_MODEL)


ASSETS = (
    Asset(
        "monitoring_baseline",
        GROUP,
        "The forecast at development: its AUC, and the frozen bins of its 12-month PD and of each input.",
        deps=("loan_pd", "backtest"),
        tables=("monitoring_bins", "monitoring_baseline"),
        build=build_baseline,
        code=_CODE,
        units=baseline_units,
        follows_deps=False,
        headline="SELECT 'AUC at development', auc FROM monitoring_baseline",
    ),
    Asset(
        "monitoring",
        GROUP,
        "Traffic lights for each booked month: the Jeffreys test by grade and the AUC of the cohort whose 12 "
        "months have just ended, population stability, risk ordering, sensitivity and accuracy.",
        deps=("monitoring_baseline", "loan_pd", "spell_periods", "spells", "macro"),
        tables=(
            *("monitoring_lights", "monitoring_cohorts", "monitoring_grades"),
            *("monitoring_counts", "monitoring_curves"),
        ),
        build=build_monitoring,
        code=_CODE,
        units=monitoring_units,
        follows_deps=False,
        monthly=True,
        checks=tuple(
            Check(f"monitoring_{test}", description, partial(latest_lights, test))
            for test, description in _CHECKS.items()
        ),
        has_figures=True,
        headline="SELECT 'Lights that are ' || colour, count(*) FILTER (light = colour) "
        "FROM monitoring_lights, (VALUES ('amber'), ('red')) AS colours(colour) "
        "WHERE month = (SELECT max(month) FROM monitoring_lights) GROUP BY colour",
    ),
)
