"""The tests of the booked model, each beside its range and with the direction of any error."""

from collections.abc import Sequence
from math import log, sqrt
from typing import NamedTuple

from lifetime_pd.assets.backtests.findings import defaults_behind, is_calibrated, worse_backtest
from lifetime_pd.assets.comparisons.study_standing import study_standing
from lifetime_pd.assets.comparisons.walk_forward_verdict import CLOSE_ENOUGH, verdict
from lifetime_pd.assets.diagnostics.assets import CALIBRATED
from lifetime_pd.assets.monitoring.section import LATEST_LIGHTS
from lifetime_pd.assets.pack.concerns import concern_of
from lifetime_pd.core import months
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.wording import UNKNOWN, count, decimal, listing, month, plural
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.stats.monitoring.names import FEWEST_DEFAULTS, LIGHTS, WARNINGS, WINDOW
from lifetime_pd.warehouse.reader import Results

FAR_OFF = 1.5
"""The factor between expected and actual defaults beyond which a backtest is red."""
LEAST_AUC = 0.55
# In Poisson standard deviations. The worst of many cohorts needs a wider margin than one test.
_BEYOND_CHANCE, _BEYOND_CHANCE_AMONG_MANY = 1.96, 3

OUT_OF_TIME, WALK_FORWARD, LATEST = "Backtest, out of time", "Walk-forward", "Latest cohort"
_COHORTS = """
    SELECT expected * loans AS expected, actual * loans AS actual FROM backtest_by_month
    WHERE model = ? AND economy = 'realised' AND sample = 'out_of_time' AND horizon = 12 AND actual > 0
"""
_WALKED = """
    SELECT avg(greatest(expected, actual) * loans) FROM walk_forward
    WHERE method = ? AND economy = 'realised' AND horizon = 12
"""
_POOLED_AUC = """
    SELECT auc FROM backtest_metrics
    WHERE model = ? AND economy = 'realised' AND horizon = 12 AND auc NOT NULL
        AND actual * loans / months >= ?
    ORDER BY sample DESC
"""
_OF_THE_FIT = (
    *("forecast_convergence", "forecast_look_ahead", "defaults_over_time"),
    *("scenario_order", "independent_replication"),
)


class Measure(NamedTuple):
    test: str
    light: str
    result: str
    allowed: str
    remark: str
    section: str
    check_name: str | None = None
    """The check whose warning tells of it."""
    value: float | None = None
    """That of the warning, where the check gives several."""
    is_early_sign: bool = False
    """It tells of change and not of error, so it cannot fail the model."""


def measures_of(results: Results) -> list[Measure]:
    found = [
        _backtest(results, OUT_OF_TIME, "out_of_time"),
        _walk_forward(results),
        _backtest(results, "Backtest, validation loans", "validation"),
        *_monitored(results, results.rows(LATEST_LIGHTS)),
        _fit(results),
    ]
    return sorted(found, key=lambda one: one.is_early_sign)


def direction(ratio: float) -> str:
    """Of expected over actual defaults."""
    if round(ratio, 2) == 1:
        return "on target"
    if ratio >= 2:
        return f"too high by a factor of {decimal(ratio, 1)}"
    return f"{abs(ratio - 1):.0%} too {'high' if ratio > 1 else 'low'}"


def _times(ratio: float) -> str:
    return f"{decimal(ratio, 2)} × actual"


def _range(low: float, high: float) -> str:
    return f"{decimal(low, 2)} to {decimal(high, 2)}"


def _is_far_off(expected: float, actual: float, deviations: float) -> bool:
    """Of numbers of defaults."""
    is_large = max(expected, actual) > FAR_OFF * min(expected, actual)
    return is_large and abs(expected - actual) > deviations * sqrt(max(expected, 1))


def _backtest(results: Results, test: str, sample: str) -> Measure:
    row, allowed = worse_backtest(results, sample), _range(*CALIBRATED)
    if not row:
        return Measure(test, "grey", UNKNOWN, allowed, "No 12-month window has ended yet", "backtests")
    (expected, actual), ratio = defaults_behind(row, results.period_months), row["expected_over_actual"]
    remarks = [f"PD {direction(ratio)}" if ratio else f"No default, {count(expected)} expected"]
    remarks.append("one cohort only" if row["months"] == 1 else plural(row["months"], "cohort"))
    remarks += ["economy not known"] * (row["economy"] != "realised")
    light = "green" if ratio and is_calibrated(ratio) else "amber"
    if max(expected, actual) < FEWEST_DEFAULTS:
        light = "grey"
        remarks.append("too few defaults")
    elif _is_far_off(expected, actual, _BEYOND_CHANCE):
        light = "red"
    elif light == "amber" and abs(expected - actual) < _BEYOND_CHANCE * sqrt(expected):
        remarks.append("may be chance")
    elif sample == "out_of_time" and (worst := _worst_cohort(results)):
        light = "amber"
        remarks.append(f"one of them {direction(worst)}")
    result, value = _times(ratio) if ratio else UNKNOWN, ratio or row["expected"]
    return Measure(
        test, light, result, allowed, "; ".join(remarks), "backtests", "forecast_calibration", value
    )


def _worst_cohort(results: Results) -> float | None:
    """A pooled ratio near 1 can hide years that were far too low, and years that were far too high."""
    far = [
        expected / actual
        for expected, actual in results.tuples(_COHORTS, DEFAULT_HAZARD)
        if _is_far_off(expected, actual, _BEYOND_CHANCE_AMONG_MANY)
    ]
    return max(far, key=lambda ratio: abs(log(ratio)), default=None)


def _walk_forward(results: Results) -> Measure:
    standing, found = study_standing(results, "walk_forward"), verdict(results)
    if standing.is_of_replaced_model or not found:
        why = "Too short a history" if standing.has_run else "Not run"
        why = "Not run since the model was replaced" if standing.is_of_replaced_model else why
        return Measure(WALK_FORWARD, "grey", UNKNOWN, "beats last year", why, "walk-forward")
    rival, is_far = found.error_of_last_year, found.error > log(FAR_OFF)
    is_thin = results.value(_WALKED, DEFAULT_HAZARD) < FEWEST_DEFAULTS
    remarks = [
        *([f"PD {direction(found.expected_over_actual)} overall"] if found.expected_over_actual else []),
        f"last year's rate has {decimal(rival, 2)}",
        "one cohort only" if found.cut_offs == 1 else plural(found.cut_offs, "year"),
        *["too few defaults"] * is_thin,
        *["out of date"] * standing.is_outdated,
    ]
    return Measure(
        WALK_FORWARD,
        "grey" if is_thin else ("green", "amber", "red")[is_far + (not found.passes)],
        f"Error {decimal(found.error, 2)}",
        f"up to {decimal(min(max(rival, CLOSE_ENOUGH), log(FAR_OFF)), 2)}",
        "; ".join(remarks),
        "walk-forward",
        "beats_last_year",
    )


def _worst(lights: Sequence[Row]) -> Row | None:
    """The gravest that warns, or else the first, so that a green light never hides a grey one before it."""
    warning = [row for row in lights if row["light"] in WARNINGS]
    return max(warning, key=lambda row: LIGHTS.index(row["light"]), default=next(iter(lights), None))


def _accuracy(lights: list[Row], *subjects: str) -> list[Row]:
    return [row for name in subjects for row in lights if (row["test"], row["subject"]) == ("accuracy", name)]


def _cohort(lights: list[Row]) -> str:
    return month(months.shift(lights[0]["month"], -WINDOW))


def error_today(results: Results) -> str:
    lights = results.rows(LATEST_LIGHTS)
    for row in _accuracy(lights, "booked", "modelled"):
        if row["value"] is not None:
            return (
                f"On the latest cohort alone, the loans of {_cohort(lights)}, the {row['subject']} PD was "
                f"{direction(row['value'])}{', which may be chance' * (row['light'] == 'grey')}."
            )
    return "No cohort shows yet whether the PD is too high or too low."


def _monitored(results: Results, lights: list[Row]) -> list[Measure]:
    if not lights:
        return []
    limits, one_cohort = results.config.monitoring, f"one cohort only, {_cohort(lights)}"

    def of(*tests: str) -> list[Row]:
        return [row for row in lights if row["test"] in tests]

    def measure(test: str, row: Row | None, result: str, allowed: str, remark: str) -> Measure:
        if not row or row["light"] == "grey":
            remark = "Too little data to judge" if row and row["test"] != "sensitivity" else remark
        check = f"monitoring_{row['test']}" if row else None
        return Measure(test, row["light"] if row else "grey", result, allowed, remark, "monitoring", check)

    def accuracy(test: str, row: Row | None) -> Measure:
        allowed = _range(1 / limits.accuracy[0], limits.accuracy[0])
        if not row or row["value"] is None:
            return measure(test, row, UNKNOWN, allowed, "No cohort with a default")
        remark = f"{row['subject'].capitalize()} PD {direction(row['value'])}; {one_cohort}"
        found = measure(test, row, _times(row["value"]), allowed, remark)
        return found._replace(remark=remark + "; may be chance" * (found.light == "grey"))

    auc, grades = _worst(of("discrimination")), _worst(of("jeffreys", "risk_ordering"))
    before = next(iter(results.column("SELECT auc FROM monitoring_baseline")), None)
    drift = [accuracy("Drift", row) for row in _accuracy(lights, "unadjusted")]
    ranking = measure(
        "Ranking",
        auc,
        f"AUC {decimal(auc['value'])}" if auc and auc["value"] is not None else UNKNOWN,
        f"{decimal(max((before or 0) - limits.auc_drop[0], LEAST_AUC))} or more",
        f"{decimal(before)} at development; {one_cohort}",
    )
    series = sorted(of("sensitivity"), key=lambda row: row["light"] != "grey")
    return [
        accuracy(LATEST, _worst(_accuracy(lights, "booked", "modelled"))),
        _with_a_floor(results, ranking),
        measure("Grades", grades, _state_of_grades(grades), "ordered, near PD", one_cohort.capitalize()),
        measure("Effect of the economy", _worst(series), *_economy(series)),
        *(one._replace(is_early_sign=True) for one in drift),
        measure("Stability", *_stability(results, of("stability")))._replace(is_early_sign=True),
    ]


def _state_of_grades(worst: Row | None) -> str:
    if not worst or worst["light"] == "grey":
        return UNKNOWN
    if worst["light"] == "green":
        return "Sound"
    return "A PD is off" if worst["test"] == "jeffreys" else "Out of order"


def _with_a_floor(results: Results, ranking: Measure) -> Measure:
    """Monitoring asks only whether the AUC has fallen, and it may never have been above chance."""
    weak = [auc for auc in results.column(_POOLED_AUC, DEFAULT_HAZARD, FEWEST_DEFAULTS) if auc < LEAST_AUC]
    if not weak or ranking.light in WARNINGS:
        return ranking
    return ranking._replace(
        light="amber",
        result=f"AUC {decimal(weak[0])}",
        remark="In the backtest it ranks loans little better than chance",
        check_name="monitoring_discrimination",
    )


def _economy(lights: list[Row]) -> tuple[str, str, str]:
    series, allowed = [row for row in lights if row["value"] is not None], "the right way"
    if not series:
        return "None", allowed, "No macro series moves the PD"
    wrong, unsigned = ([row["subject"] for row in series if row["light"] == one] for one in ("red", "grey"))
    remark = "Too small to move the PD" if any(row["light"] == "amber" for row in series) else ""
    remark = f"No sign is declared for {listing(unsigned)}" if unsigned else remark
    remark = f"The wrong way: {listing(wrong)}" if wrong else remark
    return f"{len(series) - len(wrong) - len(unsigned)} of {len(series)} series", allowed, remark


def _stability(results: Results, lights: list[Row]) -> tuple[Row | None, str, str, str]:
    limits = results.config.monitoring
    of_loans = results.column("SELECT DISTINCT input FROM monitoring_bins")
    known = [row for row in lights if row["value"] is not None]
    row = _worst(sorted(known, key=lambda row: (row["subject"] not in of_loans, -row["value"])))
    if row and row["subject"] not in of_loans:
        remark = f"{row['subject']}, against its range in development"
        return row, f"{decimal(row['value'], 1)} s.d. outside", f"up to {limits.macro_range[0]:g}", remark
    result, remark = (
        (f"PSI {decimal(row['value'])}", f"Moved most: {row['subject']}")
        if row
        else (UNKNOWN, "Nothing to compare yet")
    )
    return row, result, f"up to {limits.psi[0]:g}", remark


def _fit(results: Results) -> Measure:
    checks = [
        (row, concern_of(row["check_name"], row["model"]))
        for row in results.rows("FROM checks WHERE list_contains(?, check_name)", list(_OF_THE_FIT))
    ]
    own = [(row, concern) for row, concern in checks if concern.level in LIGHTS]
    failed = [concern for row, concern in own if not row["passed"]]
    light = max((one.level for one in failed), key=LIGHTS.index, default="green" if own else "grey")
    remark = "; ".join(dict.fromkeys(one.subject for one in failed)) or "Convergence, hindsight, replication"
    return Measure(
        "Checks of the fit", light, f"{len(own) - len(failed)} of {len(own)} pass", "all", remark, "checks"
    )
