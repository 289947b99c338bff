"""The stages and ECL that were booked, as the reports show them."""

from datetime import date

from lifetime_pd.core import sql
from lifetime_pd.core.sql import Row
from lifetime_pd.warehouse.reader import Results

_STAGES = sql.read(__file__, "stages.sql")


def month_before(results: Results, month: date) -> date | None:
    before: date | None = results.row("SELECT max(month) AS m FROM stage_totals WHERE month < ?", month)["m"]
    return before


def why_no_ecl(results: Results) -> str:
    rows = results.rows("SELECT message FROM checks WHERE check_name = 'ecl_inputs' AND NOT passed")
    return rows[0]["message"] if rows else "An ECL needs a balance and an LGD."


def stages(results: Results, month: date) -> list[Row]:
    """Each stage that has a loan, and last the total, whose stage is None."""
    return results.rows(_STAGES, month)


def stages_by_month(results: Results) -> list[Row]:
    return results.rows("FROM stage_totals ORDER BY month, stage")


def movement(results: Results, month: date) -> list[Row]:
    """Opening ECL, the parts of its change, and closing ECL; or nothing."""
    return results.rows(
        "SELECT part, loans, amount FROM ecl_movement WHERE month = ? ORDER BY position", month
    )
