"""The forecast beside its rivals: the league, and the approaches of Bellini and Breed."""

from functools import partial

from lifetime_pd.assets.comparisons.study_standing import study_standing
from lifetime_pd.assets.comparisons.verdict import own_showing, verdict
from lifetime_pd.core import sql
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.findings import Finding
from lifetime_pd.reporting.tables import Table, code, label, number, side_by_side, table, text
from lifetime_pd.reporting.wording import count, decimal, month, percent, points, significant
from lifetime_pd.stats.approaches.names import CONTENDERS
from lifetime_pd.warehouse.reader import Results

_CORNER = 12
_PARTS = {
    "plain_logit": "Plain 12-month logit",
    "rate_regression": "Bellini's macro regression",
    "account_logit": "Account-level logit",
    "index_regression": "Breed's index regression",
    "cox": "Cox model",
}
_MEANS = sql.read(__file__, "mean_pds.sql")
_CORNER_OF_DEFAULTS = """
    FROM breed_defaults
    WHERE month IN (SELECT DISTINCT month FROM breed_defaults ORDER BY month DESC LIMIT ?)
    ORDER BY month, horizon
"""

_share, _brier = partial(percent, places=2), partial(decimal, places=4)
_HORIZON = number("Months ahead", "horizon", count)
_EMPIRICAL = (
    _HORIZON,
    number("Accounts", "accounts", count),
    number("Defaults", "defaults", count),
    number("Empirical PD", "pd", partial(percent, places=3)),
)


def findings(results: Results) -> list[Finding]:
    if not (rows := results.rows("FROM league_table")):
        return []
    return study_standing(results, "challengers").dated(
        Finding(one.headline, one.detail, "comparisons") for one in (verdict(rows), own_showing(rows)) if one
    )


def content(results: Results) -> dict[str, object]:
    league = results.rows("FROM league_table ORDER BY horizon, rank, contender")
    return {
        "verdict": verdict(league) if league else None,
        "own_showing": own_showing(league),
        "cut_off": league[0]["cut_off"] if league else None,
        "league": _league(league),
        "league_notes": _notes(results, "What each contender learnt from", of_league=True),
        "league_coefficients": _coefficients(results, "Coefficients of the Cox model", of_league=True),
        "roll_rates": table(
            f"Roll rates: the chance of each move in one {results.period}",
            "roll_rates",
            results.rows("FROM roll_rates ORDER BY from_state, to_state"),
            [
                label("From payments in arrears", "from_state"),
                label("To", "to_state"),
                number("Moves", "loans", count),
                number("Chance", "rate", percent),
            ],
            series=True,
        ),
        "means": table(
            "Mean PDs of the latest month's performing loans",
            "compared_term_structures",
            results.rows(_MEANS, list(CONTENDERS)),
            [
                text("Scenario", "scenario"),
                label("Approach", "approach", CONTENDERS.__getitem__),
                number("12-month PD", "pd_12m", _share),
                number("60-month PD", "pd_60m", _share),
                number("Lifetime PD", "pd_lifetime", _share),
                number("Loans held within [0, 1]", "clipped_loans", count),
            ],
        ),
        "notes": _notes(results, "How each approach was made", of_league=False),
        "coefficients": _coefficients(results, "Coefficients of the approaches", of_league=False),
        "reference_months": results.config.breed.reference_months,
        **_breed(results),
    }


def _league(rows: list[Row]) -> Table:
    for row in rows:
        if row["brier_gap"] is not None:
            row["gap"] = "{} ({} to {})".format(
                *(decimal(1000 * row[f"brier_gap{end}"], 2) for end in ("", "_lower", "_upper"))
            )
    columns = [
        _HORIZON,
        number("Rank", "rank", count),
        label("Contender", "contender", CONTENDERS.__getitem__),
        number("Actual", "actual", _share),
        number("Expected over actual", "expected_over_actual", partial(decimal, places=2)),
        number("MAE", "mae", points),
        number("AUC", "auc", decimal),
        number("Brier score", "brier", _brier),
        number("Gap to the forecast × 1,000 (95% interval)", "gap", str),
    ]
    return table("League table", "league_table", rows, columns, fold=False)


def _notes(results: Results, caption: str, *, of_league: bool) -> Table:
    rows = results.rows(
        "FROM approach_notes WHERE (asset = 'challengers') = ? "
        "ORDER BY list_position(?, approach), asset, position",
        of_league,
        list(CONTENDERS),
    )
    return table(
        caption,
        "approach_notes",
        rows,
        [label("Approach", "approach", CONTENDERS.__getitem__), text("Note", "note")],
    )


def _coefficients(results: Results, caption: str, *, of_league: bool) -> Table:
    rows = results.rows(
        "FROM approach_coefficients WHERE (asset = 'challengers') = ? "
        "ORDER BY list_position(?, part), position",
        of_league,
        list(_PARTS),
    )
    columns = [
        label("Part", "part", _PARTS.__getitem__),
        code("Term", "term"),
        number("Estimate", "estimate", significant),
        *[number("Standard error", "std_error", significant)] * (not of_league),
    ]
    return table(caption, "approach_coefficients", rows, columns, series=True)


def _breed(results: Results) -> dict[str, Table]:
    corner = results.rows(_CORNER_OF_DEFAULTS, _CORNER)
    segments = "FROM breed_segment_term_structure WHERE horizon <= 60 ORDER BY segment_by, segment, horizon"
    return {
        "defaults": table(
            "The defaults table's latest cohorts, by months ahead",
            "breed_defaults",
            side_by_side(corner, "month", "horizon", ["defaults"]),
            [
                label("Cohort", "month", month),
                number("Accounts", "accounts", count),
                *(
                    number(str(at), f"{at} defaults", count)
                    for at in sorted({row["horizon"] for row in corner})
                ),
            ],
        ),
        "empirical": table(
            "The empirical term-structure",
            "breed_term_structure",
            results.rows("FROM breed_term_structure ORDER BY horizon"),
            _EMPIRICAL,
            series=True,
        ),
        "segments": table(
            "The empirical term-structure by segment, up to 60 months",
            "breed_segment_term_structure",
            results.rows(segments),
            [code("Column", "segment_by"), text("Segment", "segment"), *_EMPIRICAL],
            series=True,
        ),
        "lorenz": table(
            "The Lorenz curve's bands, the riskiest first",
            "lorenz_curve",
            results.rows("FROM lorenz_curve ORDER BY band"),
            [
                number("Band", "band", count),
                number("Safest score", "safest_score", significant),
                number("Loan-years", "accounts", count),
                number("Defaults", "defaults", count),
                number("Scalar", "scalar", partial(decimal, places=2)),
            ],
            series=True,
        ),
    }
