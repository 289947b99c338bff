"""The backtests, pooled over their months."""

from collections.abc import Iterator

from lifetime_pd import months, sql
from lifetime_pd.forecast.names import DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.backtest import GROUP, backtested
from lifetime_pd.orchestration.assets.diagnostics import CALIBRATED
from lifetime_pd.orchestration.build import Build
from lifetime_pd.warehouse.ledger import Unit

# No honest model of loans a year ahead ranks them this well.
TOO_GOOD_AUC = 0.97

_AT_12_MONTHS = """
    SELECT sample, expected_over_actual, auc FROM backtest_metrics
    WHERE model = 'forecast' AND economy = 'realised' AND horizon = 12
"""


def build_backtest_summary(build: Build) -> None:
    import numpy as np

    from lifetime_pd.forecast.backtest import area_under_curve

    for name in build.models:
        pooled = build.read(sql.read("forecast/backtest_metrics.sql"), model=name)
        ranked = zip(pooled.pop("bad"), pooled.pop("good"), strict=True)
        pooled["auc"] = [area_under_curve(np.asarray(bad), np.asarray(good)) for bad, good in ranked]
        build.write("backtest_metrics", pooled, name)
        build.write(
            "backtest_breakdown", build.read(sql.read("forecast/backtest_breakdown.sql"), model=name), name
        )


def forecast_calibration(build: Build) -> Iterator[Finding]:
    forecast, (low, high) = build.portfolio.forecast, CALIBRATED
    if not forecast.stored:
        return
    ratios = {sample: ratio for sample, ratio, _ in build.db.execute(_AT_12_MONTHS).fetchall()}
    end = months.label(forecast.development_end)
    for sample, subject, fix in (
        (
            "validation",
            "on validation loans",
            "It needs validation loans with a default, and 13 months of history.",
        ),
        (
            "out_of_time",
            "out of time",
            f"It needs 12 months after {end}: wait, or set sample.development_end earlier.",
        ),
    ):
        if (ratio := ratios.get(sample)) is None:
            yield Finding(False, f"The forecast has no backtest {subject} yet. {fix}", model=DEFAULT_MODEL)
            continue
        message = (
            f"Over 12 months, the forecast expects {ratio:.2f} times the defaults that occurred {subject}."
        )
        passed = low <= ratio <= high
        verdict = "" if passed else f" A calibrated model lies within {low} to {high}."
        yield Finding(passed, message + verdict, ratio, DEFAULT_MODEL)


def forecast_look_ahead(build: Build) -> Iterator[Finding]:
    found = [auc for _, _, auc in build.db.execute(_AT_12_MONTHS).fetchall() if auc is not None]
    if found:
        passed = min(found) < TOO_GOOD_AUC
        verdict = (
            "which gives no sign of an input that knows the future."
            if passed
            else "which suggests an input that knows how the loan ends. Check its formula, and list any such "
            "column in panel.ignore."
        )
        yield Finding(
            passed, f"The forecast's 12-month AUC is {min(found):.3f}, {verdict}", min(found), DEFAULT_MODEL
        )


ASSETS = (
    Asset(
        "backtest_summary",
        GROUP,
        "The backtests pooled over their months: expected over actual, MAE, AUC and Brier score, overall and "
        "by arrears, PD decile and segment.",
        deps=("backtest",),
        tables=("backtest_metrics", "backtest_breakdown"),
        build=build_backtest_summary,
        code=("forecast",),
        units=lambda portfolio: {
            Unit(name): {"the model version": digest(portfolio.model_causes(model))}
            for name, model in backtested(portfolio).items()
        },
        checks=(
            Check(
                "forecast_calibration",
                "Over 12 months the forecast expects between {} and {} times the defaults that occurred, on "
                "validation loans and out of time.".format(*CALIBRATED),
                forecast_calibration,
            ),
            Check(
                "forecast_look_ahead",
                "The forecast does not rank loans too well to be true.",
                forecast_look_ahead,
            ),
        ),
        has_figures=True,
        headline="SELECT concat_ws(' ', sample, horizon, name), value FROM (UNPIVOT (FROM backtest_metrics "
        "WHERE model = 'forecast' AND economy = 'realised') ON expected_over_actual, auc)",
    ),
)
