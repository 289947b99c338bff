"""The backtests, pooled over their months."""

from collections.abc import Iterator
from datetime import date

from lifetime_pd.assets.backtests.cohorts import backtest, backtested
from lifetime_pd.assets.backtests.findings import SUBJECTS, defaults_behind, is_calibrated, worse_backtest
from lifetime_pd.assets.diagnostics.assets import CALIBRATED
from lifetime_pd.assets.forecast.declared import declared_forecast
from lifetime_pd.assets.forecast.model import forecast_model
from lifetime_pd.assets.hazard_models.assets import hazard_models
from lifetime_pd.core import months, sql
from lifetime_pd.engine.asset import CheckResult, asset, check
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.reads import all_months, frozen_model
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.stats.monitoring.names import FEWEST_DEFAULTS

# No honest model of loans a year ahead ranks them this well.
TOO_GOOD_AUC = 0.97

_AUCS = """
    SELECT auc FROM backtest_metrics
    WHERE model = 'forecast' AND economy = 'realised' AND horizon = 12 AND auc NOT NULL
"""


@check(
    "Over 12 months the forecast expects between {} and {} times the defaults that occurred, on validation "
    "loans and out of time, with and without hindsight on the economy.".format(*CALIBRATED)
)
def forecast_calibration(build: Build) -> Iterator[CheckResult]:
    forecast, (low, high) = declared_forecast(build.portfolio), CALIBRATED
    if not forecast.stored:
        return
    end = months.label(forecast.development_end)
    fixes = {
        "validation": f"It needs validation loans with a default, and 13 months of history up to {end}.",
        "out_of_time": f"It needs 12 months after {end}: wait, or set sample.development_end earlier.",
    }
    for sample, subject in SUBJECTS.items():
        worse = worse_backtest(build, sample)
        if (
            worse
            and not worse["actual"]
            and defaults_behind(worse, build.period_months)[0] >= FEWEST_DEFAULTS
        ):
            message = f"The forecast expects {worse['expected']:.2%} to default {subject}, and none did."
            message += " Check that the files still show defaults."
            yield CheckResult(False, message, worse["expected"], DEFAULT_HAZARD)
            continue
        if not worse or (ratio := worse["expected_over_actual"]) is None:
            yield CheckResult(
                False, f"The forecast has no backtest {subject} yet. {fixes[sample]}", model=DEFAULT_HAZARD
            )
            continue
        message = (
            f"Over 12 months, the forecast expects {ratio:.2f} times the defaults that occurred {subject}"
        )
        message += "." if worse["economy"] == "realised" else ", with no hindsight on the economy."
        passed = is_calibrated(ratio)
        verdict = "" if passed else f" A calibrated model lies within {low} to {high}."
        yield CheckResult(passed, message + verdict, ratio, DEFAULT_HAZARD)


@check("The forecast does not rank loans too well to be true.")
def forecast_look_ahead(build: Build) -> Iterator[CheckResult]:
    if found := build.column(_AUCS):
        passed = min(found) < TOO_GOOD_AUC
        verdict = (
            "which is short of blatant, though it does not rule out an input that knows the future."
            if passed
            else "which suggests an input that knows how the loan ends. Check its formula, and list any such "
            "column in panel.ignore."
        )
        yield CheckResult(
            passed, f"The forecast's 12-month AUC is {min(found):.3f}, {verdict}", min(found), DEFAULT_HAZARD
        )


@asset(
    reads={backtest: all_months, forecast_model: frozen_model, hazard_models: frozen_model},
    models=backtested,
    tables=("backtest_metrics", "backtest_breakdown"),
    keeps_history=("backtest_metrics",),
    checks=(forecast_calibration, forecast_look_ahead),
    headline="SELECT concat_ws(' ', sample, horizon, name), value FROM (UNPIVOT (FROM backtest_metrics "
    "WHERE model = 'forecast' AND economy = 'realised') ON expected_over_actual, auc)",
    version=2,
    figures=1,
)
def backtest_summary(build: Build) -> None:
    """The backtests pooled over their months: expected over actual, MAE, AUC and Brier score, overall and by
    arrears, PD decile and segment. Validation loans count up to the end of development, and all loans
    after."""
    import numpy as np

    from lifetime_pd.stats.forecast.backtest import area_under_curve

    for name in build.models:
        stored = backtested(build.portfolio)[name].stored
        of_model = {"model": name, "development_end": stored.development_end if stored else date.max}
        pooled = build.frame(sql.read(__file__, "backtest_metrics.sql"), **of_model)
        ranked = zip(pooled.pop("bad"), pooled.pop("good"), strict=True)
        pooled["auc"] = [area_under_curve(np.asarray(bad), np.asarray(good)) for bad, good in ranked]
        build.write("backtest_metrics", pooled, name)
        build.write(
            "backtest_breakdown", build.frame(sql.read(__file__, "backtest_breakdown.sql"), **of_model), name
        )
