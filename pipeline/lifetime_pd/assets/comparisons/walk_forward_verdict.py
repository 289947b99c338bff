"""Whether the forecast passes the walk-forward test."""

from math import log
from typing import NamedTuple

from lifetime_pd.assets.diagnostics.assets import CALIBRATED
from lifetime_pd.reporting.wording import plural
from lifetime_pd.stats.approaches.names import LAST_YEAR
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.reader import Reader

CLOSE_ENOUGH = log(CALIBRATED[1])


class Verdict(NamedTuple):
    headline: str
    error: float
    passes: bool
    """It does better than last year's rate, or is close enough for that not to matter."""
    error_of_last_year: float
    cut_offs: int
    expected_over_actual: float | None


def verdict(results: Reader) -> Verdict | None:
    found = results.rows("FROM walk_forward_errors WHERE horizon = 12 AND economy = 'realised'")
    rows = {row["method"]: row for row in found}
    if not rows.keys() >= {DEFAULT_HAZARD, LAST_YEAR}:
        return None
    own, rival = rows[DEFAULT_HAZARD], rows[LAST_YEAR]
    is_better = own["error"] <= rival["error"]
    places = 3 if round(own["error"], 2) == round(rival["error"], 2) else 2
    headline = (
        f"Walking forward over {plural(own['cut_offs'], 'year')}, the forecast does "
        f"{'better' if is_better else 'worse'} than last year's default rate: its error is "
        f"{own['error']:.{places}f}, against {rival['error']:.{places}f}."
    )
    passes = is_better or own["error"] <= CLOSE_ENOUGH
    return Verdict(
        headline, own["error"], passes, rival["error"], own["cut_offs"], own["expected_over_actual"]
    )
