"""Finding a loan, and the months of its life that are worth showing."""

from datetime import date

from lifetime_pd.app.published import Published
from lifetime_pd.core import sql
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.sql import Row

RECENT_PERIODS = 6

_NEAREST = sql.read(__file__, "nearest_ids.sql")
_BOOKED = """
    SELECT month, stage, pd_12m, ecl FROM loan_ecl JOIN loan_pd USING (month, loan_id)
    WHERE loan_id = ? AND scenario = 'weighted'
"""
_REPLACED = sql.read(__file__, "replaced_figures.sql")


def loan_periods(published: Published, loan_id: str) -> list[Row]:
    """Each of the loan's rows, with its `status` and what was `booked` for it, if anything."""
    periods = published.rows("FROM loan_periods WHERE loan_id = ? ORDER BY month", loan_id)
    booked = {row["month"]: row for row in published.rows(_BOOKED, loan_id)}
    return [{"row": row, "status": _status(row), "booked": booked.get(row["month"], {})} for row in periods]


def unknown_loan(published: Published, loan_id: str) -> InputError:
    if near := published.column(_NEAREST, loan_id):
        hint = f"Did you mean '{near[0]}'?"
    else:
        hint = f"Its ids look like '{published.value('SELECT min(loan_id) FROM loan_ecl')}'."
    return InputError(f"{published.store.warehouse}: there is no loan '{loan_id}'. {hint}")


def worth_showing(periods: list[Row], month: date | None) -> list[int]:
    """The places of the first and last rows, each change of status or stage, and those up to `month`."""
    states = [(period["status"], period["booked"].get("stage")) for period in periods]
    now = sum(period["row"]["month"] <= (month or date.max) for period in periods)
    return [
        at
        for at in range(len(periods))
        if at in (0, len(periods) - 1) or states[at] != states[at - 1] or now - RECENT_PERIODS <= at < now
    ]


def replaced_figures(published: Published, loan_id: str, month: date) -> list[Row]:
    """What earlier runs booked for the loan and month, oldest first, with the reason for replacing it."""
    return published.rows(_REPLACED, loan_id, month)


def _status(row: Row) -> str:
    if row["closed"]:
        is_lost = row.get("written_off") or (row["in_default"] and not row.get("settled"))
        return "written off" if is_lost else "settled"
    return "in default" if row["in_default"] else "performing"
