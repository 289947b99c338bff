"""The latest month's traffic lights, what lies behind them, and confidence intervals."""

from functools import partial

from lifetime_pd.core import sql
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.findings import Finding
from lifetime_pd.reporting.tables import Table, code, label, light, number, side_by_side, table, text
from lifetime_pd.reporting.wording import (
    SAMPLE_NAMES,
    count,
    decimal,
    known,
    listing,
    month,
    p_value,
    percent,
    plural,
)
from lifetime_pd.stats.monitoring.names import LIGHTS, TESTS, WARNINGS
from lifetime_pd.warehouse.reader import Results

_LATEST = "month = (SELECT max(month) FROM monitoring_lights)"
LATEST_LIGHTS = f"FROM monitoring_lights WHERE {_LATEST} ORDER BY position"
_SHARES = sql.read(__file__, "bin_shares.sql").format(latest=_LATEST)
_METRICS = {"auc": "AUC", "tauc": "tAUC", "expected_over_actual": "Expected over actual"}
_LIGHT = light("Light", "light")


def findings(results: Results) -> list[Finding]:
    if not (rows := results.rows(LATEST_LIGHTS)):
        return []
    when, worst = month(rows[0]["month"]), dict.fromkeys(TESTS, "grey")
    for row in rows:
        worst[row["test"]] = max(worst[row["test"]], row["light"], key=LIGHTS.index)

    def named(colour: str) -> list[str]:
        return [TESTS[test] for test in worst if worst[test] == colour]

    found = [
        Finding(
            f"{colour.capitalize()} in {when}: {'; '.join(named(colour))}.",
            " ".join(
                row["message"] for row in rows if row["light"] in WARNINGS and worst[row["test"]] == colour
            ),
            "monitoring",
        )
        for colour in reversed(WARNINGS)
        if named(colour)
    ]
    grey = f"There is too little data for: {'; '.join(named('grey'))}." if named("grey") else ""
    counts = [
        f"{plural(len(named(colour)), 'test')} {colour}" for colour in ("green", "grey") if named(colour)
    ]
    return found or [Finding(f"No light warns in {when}: {listing(counts)}.", grey, "monitoring")]


def content(results: Results) -> dict[str, object]:
    lights = results.rows(LATEST_LIGHTS)
    grades = results.rows(f"FROM monitoring_grades WHERE {_LATEST} ORDER BY grade")
    curves = results.rows(f"FROM monitoring_curves WHERE {_LATEST} ORDER BY grade, horizon")
    columns = [label("Test", "test", TESTS.__getitem__), _LIGHT, text("Finding", "message")]
    return {
        "month": lights[0]["month"] if lights else None,
        "baseline": next(iter(results.rows("FROM monitoring_baseline")), None),
        "settings": results.config.monitoring,
        "lights": table("Traffic lights", "monitoring_lights", lights, columns, fold=False),
        "grades": table(
            f"The Jeffreys test of the loans of {month(grades[0]['cohort']) if grades else ''}",
            "monitoring_grades",
            grades,
            [
                number("Grade", "grade", count),
                number("PD up to", "pd_to", lambda end: f"{100 * end:g}%"),
                number("Loans", "loans", count),
                number("Defaults", "defaults", count),
                number("PD", "pd", partial(percent, places=2)),
                number("Default rate", "default_rate", partial(percent, places=2)),
                number("p, PD too low", "p_too_low", p_value),
                number("p, PD too high", "p_too_high", p_value),
                _LIGHT,
            ],
        ),
        "curves": table(
            "Cumulative PD by grade and months ahead",
            "monitoring_curves",
            side_by_side(curves, "grade", "horizon", ["cumulative_pd"]),
            [
                number("Grade", "grade", count),
                number("Loans sampled", "loans", count),
                *(
                    number(str(at), f"{at} cumulative_pd", partial(percent, places=2))
                    for at in sorted({row["horizon"] for row in curves})
                ),
            ],
            series=True,
        ),
        "shares": table(
            "Shares of loans in the frozen bins",
            "monitoring_counts",
            results.rows(_SHARES),
            [
                code("Input", "input"),
                text("Bin", "label"),
                number("At development", "before", partial(percent, places=1)),
                number("Now", "after", partial(percent, places=1)),
            ],
            series=True,
        ),
        "intervals": _intervals(results),
    }


def _intervals(results: Results) -> Table:
    rows = results.rows(
        "FROM confidence_intervals ORDER BY model_name != 'forecast', list_position(?, model_name), "
        "sample DESC, metric = 'expected_over_actual', horizon",
        list(results.config.hazard_models()),
    )
    columns = [
        code("Model", "model_name"),
        label("Loans", "sample", SAMPLE_NAMES.__getitem__),
        label("Measure", "metric", _METRICS.__getitem__),
        number("Months", "horizon", count),
        number("Estimate", "estimate", decimal),
        number("95% interval", "interval", str),
    ]
    shown = [row | {"interval": _between(row)} for row in rows if known(row["estimate"])]
    return table("Confidence intervals", "confidence_intervals", shown, columns, fold=False)


def _between(row: Row) -> str:
    return (
        f"{decimal(row['lower'])} to {decimal(row['upper'])}" if known(row["lower"]) else "Too few defaults"
    )
