"""How the forecast did in its backtests, and why it is the model to book from."""

from math import log

from lifetime_pd.assets.diagnostics.assets import CALIBRATED
from lifetime_pd.assets.hazard_models.results import in_model_order, model_rows
from lifetime_pd.core import months
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.findings import Finding
from lifetime_pd.reporting.wording import decimal, listing, month, percent, plural
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.reader import Reader, Results

SUBJECTS = {"validation": "on validation loans", "out_of_time": "out of time"}


def is_calibrated(ratio: float) -> bool:
    return CALIBRATED[0] <= ratio <= CALIBRATED[1]


def worse_backtest(results: Reader, sample: str) -> Row | None:
    """At 12 months: under the realised economy or with no hindsight on it, whichever misses by more."""
    query = "FROM backtest_metrics WHERE model = ? AND sample = ? AND horizon = 12 ORDER BY economy DESC"
    rows = results.rows(query, DEFAULT_HAZARD, sample)
    return max(rows, key=lambda row: abs(log(row["expected_over_actual"] or 1)), default=None)


def defaults_behind(backtest: Row, period_months: int) -> tuple[float, float]:
    """About how many it expected, and saw. Cohorts that are less than a year apart count the same ones."""
    loans = backtest["loans"] / min(backtest["months"], 12 // period_months)
    return backtest["expected"] * loans, backtest["actual"] * loans


def backtest_findings(results: Results) -> list[Finding]:
    metrics = results.rows("FROM backtest_metrics ORDER BY sample DESC, horizon, model")
    own = [row for row in metrics if row["model"] == DEFAULT_HAZARD]
    findings = [
        _result(rows, subject)
        if (rows := [row for row in own if row["sample"] == sample])
        else _no_result(results, sample)
        for sample, subject in SUBJECTS.items()
    ]
    return findings + _why_this_model(results, metrics)


def _result(rows: list[Row], subject: str) -> Finding:
    first = next(row for row in rows if row["economy"] == "realised")
    opening = f"{subject.capitalize()}, the forecast expected"
    span = f"over {first['horizon']} months"
    if first["expected_over_actual"] is None:
        headline = f"{opening} {percent(first['expected'])} of loans to default {span}, and none did."
        return Finding(
            headline, "With no default, neither its level nor its ranking can be judged.", "backtests"
        )
    cohorts = "rests on one cohort" if first["months"] == 1 else f"pools {plural(first['months'], 'cohort')}"
    detail = f"That {cohorts}, and is under the economy that followed."
    ratio = decimal(first["expected_over_actual"], 2)
    return Finding(f"{opening} {ratio} times the defaults that occurred {span}.", detail, "backtests")


def _no_result(results: Results, sample: str) -> Finding:
    if sample == "validation":
        detail = "It needs validation loans that were performing 12 months or more before development ends."
        return Finding("There is no backtest on validation loans yet.", detail, "backtests")
    end = results.value("SELECT max(development_end) FROM models WHERE model = ?", DEFAULT_HAZARD)
    return Finding(
        "There is no out-of-time result yet.",
        f"The forecast was fitted on data up to {month(end)}, so its first 12-month test on later data "
        f"ends in {month(end and months.shift(end, 12))}. To have one now, set sample.development_end "
        "earlier and refit.",
        "backtests",
    )


def _why_this_model(results: Results, metrics: list[Row]) -> list[Finding]:
    tested = [
        row for row in metrics if (row["economy"], row["horizon"]) == ("realised", 12) and row["actual"]
    ]
    by_model = {row["model"]: row for row in tested if row["sample"] == tested[0]["sample"]}
    own = by_model.pop(DEFAULT_HAZARD, None)
    if not own or not by_model:
        return []
    names = in_model_order(by_model)
    # Only a logit's weight is a shift of the intercept.
    kept = [row["model"] for row in model_rows(results) if row["model"] in names and row["link"] != "logit"]
    undone = "the event weight undone" + (
        f" (but not for {listing(kept)}: that needs a logit)" if kept else ""
    )
    return [
        Finding(
            f"We book from the forecast, and not from {' or '.join(names)}.",
            "The tutorial's models need each loan's future inputs, such as its arrears, which nobody has at "
            "a reporting date. The backtests show them beside the forecast, with behaviour held at its last "
            f"value and {undone}.",
            "backtests",
        )
    ]
