"""The forecast's record out of time, beside last year's default rate."""

from functools import partial

from lifetime_pd.assets.comparisons.study_standing import study_standing
from lifetime_pd.assets.comparisons.walk_forward_verdict import verdict
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.findings import Finding
from lifetime_pd.reporting.tables import code, label, number, side_by_side, table, text
from lifetime_pd.reporting.wording import ECONOMY_NAMES, count, decimal, month, percent
from lifetime_pd.stats.approaches.names import WALK_FORWARD
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.reader import Reader, Results

_share, _two_places = partial(percent, places=2), partial(decimal, places=2)


def errors(results: Reader) -> list[Row]:
    return results.rows(
        "FROM walk_forward_errors ORDER BY horizon, economy DESC, list_position(?, method)", [*WALK_FORWARD]
    )


def findings(results: Results) -> list[Finding]:
    standing = study_standing(results, "walk_forward")
    if found := verdict(results):
        detail = (
            "The error is the mean of |ln(expected / actual)| over 12 months, under the economy that "
            "followed."
        )
        return standing.dated([Finding(found.headline, detail, "walk-forward")])
    if not standing.has_run:
        tested = results.column(
            "SELECT months FROM backtest_metrics WHERE sample = 'out_of_time' AND model = ?", DEFAULT_HAZARD
        )
        opening = "Apart from the backtest of one fit, the" if tested else "The"
        headline = f"{opening} model is untested out of time: the walk-forward test has not been run."
        return [Finding(headline, "lifetime-pd develop runs it.", "walk-forward")]
    detail = "It needs a forecast that can be fitted in a month with a year of history on either side."
    return [
        Finding(
            "The model is untested out of time: the history is too short to walk forward.",
            detail,
            "walk-forward",
        )
    ]


def content(results: Results) -> dict[str, object]:
    by_year = results.rows("FROM walk_forward WHERE horizon = 12 AND economy = 'realised' ORDER BY cut_off")
    found = verdict(results)
    return {
        "finding": findings(results)[0],
        "is_good": bool(found and found.passes),
        "errors": table(
            "The error of each method",
            "walk_forward_errors",
            errors(results),
            [
                number("Months ahead", "horizon", count),
                label("Economy", "economy", ECONOMY_NAMES.__getitem__),
                label("Method", "method", WALK_FORWARD.__getitem__),
                number("Cut-offs", "cut_offs", count),
                number("Error", "error", _two_places),
                number("Expected over actual", "expected_over_actual", _two_places),
                number("Mean AUC", "auc", decimal),
            ],
        ),
        "years": table(
            "The 12-month default rate after each cut-off, under the realised economy",
            "walk_forward",
            side_by_side(by_year, "cut_off", "method", ["expected"]),
            [
                text("Cut-off", "cut_off", month),
                number("Loans", "loans", count),
                number("Actual", "actual", _share),
                *(number(name, f"{method} expected", _share) for method, name in WALK_FORWARD.items()),
            ],
        ),
        "fits": table(
            "The inputs at each cut-off",
            "walk_forward_fits",
            results.rows(
                "SELECT cut_off, coalesce(formula, note) AS inputs FROM walk_forward_fits ORDER BY cut_off"
            ),
            [label("Cut-off", "cut_off", month), code("Beside the baseline", "inputs")],
        ),
    }
