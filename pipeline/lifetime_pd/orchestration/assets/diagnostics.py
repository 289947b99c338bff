"""The tutorial's four diagnostics, for each model and sample. They follow the paths that loans took."""

from collections.abc import Callable, Iterator
from math import isnan, nan
from typing import TYPE_CHECKING

from lifetime_pd import months
from lifetime_pd.orchestration.asset import Asset, Check, Finding, each_model
from lifetime_pd.orchestration.build import Build

if TYPE_CHECKING:
    from lifetime_pd.arrays import Floats
    from lifetime_pd.diagnostics.paths import SpellPaths
    from lifetime_pd.diagnostics.troc import TimeDependentRoc

IBS_HORIZONS = (120, 300)
FEWEST_RANKED = 10
CALIBRATED = (0.8, 1.25)

_ROC_BYTES_A_ROW = 40

Case = tuple[str, str, "SpellPaths", "Floats"]


def _cases(build: Build) -> Iterator[Case]:
    for done, model in enumerate(build.models):
        build.advance(done / len(build.models))
        for sample, paths, hazard in build.scored.of(model):
            yield model, sample, paths, hazard


def _metric(name: str, value: float, why_null: str, horizon: int | None = None) -> dict[str, object]:
    return {"metric": name, "horizon": horizon, "value": value, "note": why_null if isnan(value) else None}


def build_troc(build: Build) -> None:
    from lifetime_pd.diagnostics.troc import troc_of_paths
    from lifetime_pd.threads import in_threads

    def with_roc(case: Case) -> tuple[str, str, "SpellPaths", "TimeDependentRoc"]:
        return *case[:3], troc_of_paths(*case[2:])

    rows = sum(paths.rows for paths in build.scored.paths.values()) * len(build.models)
    spread = in_threads if rows * _ROC_BYTES_A_ROW < build.workers.memory_bytes / 5 else map
    for model, sample, paths, roc in spread(with_roc, _cases(build)):
        build.write("troc_curves", roc.curve, model, sample=sample)
        summary = roc.summary.rename(columns={"tauc": "value"})
        defaulted_at = paths.stop_time[paths.defaulted] * paths.period_months
        for row, horizon in enumerate(summary["horizon"]):
            if 0 < (defaults := (defaulted_at <= horizon).sum()) < FEWEST_RANKED:
                summary.loc[row, "note"] = (
                    f"It rests on {defaults} default{'s' * int(defaults > 1)}, and is mostly chance."
                )
        build.write("metrics", summary, model, sample=sample, metric="tauc")


def build_brier_score(build: Build) -> None:
    from lifetime_pd.diagnostics.brier import brier_of_paths, integrated_brier_score
    from lifetime_pd.diagnostics.troc import HORIZONS

    why_null = "No spell has weight at this horizon."
    for model, sample, paths, hazard in _cases(build):
        scores = brier_of_paths(paths, hazard)
        build.write("brier_scores", scores, model, sample=sample)
        at = dict(zip(scores["horizon"], scores["brier"], strict=True))
        metrics = [_metric("brier", at[horizon], why_null, horizon) for horizon in HORIZONS if horizon in at]
        metrics += [
            _metric(name, integrated_brier_score(scores, horizon, column), why_null, horizon)
            for name, column in (("ibs", "brier"), ("ibs_kaplan_meier", "brier_kaplan_meier"))
            for horizon in IBS_HORIZONS
        ]
        build.write_rows("metrics", metrics, model, sample=sample)


def build_term_structure(build: Build) -> None:
    from lifetime_pd.diagnostics.calibration import mean_absolute_error
    from lifetime_pd.diagnostics.term_structure import term_structure_of_paths

    for model, sample, paths, hazard in _cases(build):
        curves = term_structure_of_paths(paths, hazard)
        build.write("term_structures", curves, model, sample=sample)
        metrics = [
            _metric(
                name,
                mean_absolute_error(curves["actual"], curves[column]),
                "No spell is under 300 months old.",
            )
            for name, column in (
                ("term_structure_mae", "expected"),
                ("term_structure_chained_mae", "expected_chained"),
            )
        ]
        build.write_rows("metrics", metrics, model, sample=sample)


def build_default_rates(build: Build) -> None:
    from lifetime_pd.diagnostics.calibration import mean_absolute_error
    from lifetime_pd.diagnostics.default_rates import default_rates_of_paths

    for model, sample, paths, hazard in _cases(build):
        rates = default_rates_of_paths(paths, hazard, months.index(build.portfolio.months[-1]))
        build.write("default_rates", rates, model, sample=sample)
        error = mean_absolute_error(rates["actual"], rates["expected"])
        metrics = [
            _metric("default_rate_mae", error, "No month has 12 more after it."),
            _metric(
                "expected_over_actual",
                hazard.sum() / (paths.event.sum() or nan),
                "The sample has no default.",
            ),
        ]
        build.write_rows("metrics", metrics, model, sample=sample)


def expected_over_actual(build: Build) -> Iterator[Finding]:
    low, high = CALIBRATED
    ratios = build.db.execute(
        "SELECT DISTINCT ON (model) model, sample, value, event_weight != 1 AND NOT correct_weight, link "
        "FROM metrics JOIN models USING (model) WHERE metric = 'expected_over_actual' AND value NOT NULL "
        "ORDER BY model, sample DESC"
    ).fetchall()
    for model, sample, ratio, is_weighted, link in ratios:
        passed = low <= ratio <= high
        loans = "validation" if sample == "validation" else "training"
        message = f"The model '{model}' expects {ratio:.2f} times the defaults that {loans} loans had."
        if ratio > high and is_weighted:
            fix = (
                "correct_weight = true undoes it, in a new version"
                if link == "logit"
                else "event_weight = 1 avoids that"
            )
            message += f" Its event weight raises every hazard; {fix}."
        elif not passed:
            message += f" A calibrated model lies within {low} to {high}."
        yield Finding(passed, message, ratio, model)


def _diagnostic(
    name: str, description: str, table: str, build: Callable[[Build], None], checks: tuple[Check, ...] = ()
) -> Asset:
    return Asset(
        name,
        "7_diagnostics",
        description + " It follows the paths that loans really took, so it is no test of a forecast.",
        deps=("hazards", "spell_periods", "sample_split"),
        tables=(table, "metrics"),
        build=build,
        code=("diagnostics", "survival", "warehouse/scored_spells.py"),
        units=each_model,
        checks=checks,
        has_figures=True,
        headline="SELECT concat_ws(' ', model, metric, horizon), value FROM metrics "
        f"WHERE asset = '{name}' AND sample = 'validation'",
    )


ASSETS = (
    _diagnostic(
        "troc",
        "Discrimination: the clustered time-dependent ROC curve and its area at 3, 12, 24 and 36 months.",
        "troc_curves",
        build_troc,
    ),
    _diagnostic(
        "brier_score",
        "Accuracy: the time-dependent Brier score, and its mean up to 120 and 300 months.",
        "brier_scores",
        build_brier_score,
    ),
    _diagnostic(
        "term_structure",
        "Calibration over spell time: the actual against the expected marginal PD.",
        "term_structures",
        build_term_structure,
    ),
    _diagnostic(
        "default_rates",
        "Calibration over calendar time: the actual against the expected 12-month default rate.",
        "default_rates",
        build_default_rates,
        checks=(
            Check(
                "expected_over_actual",
                "Each model expects between {} and {} times the defaults that occurred.".format(*CALIBRATED),
                expected_over_actual,
            ),
        ),
    ),
)
