"""What a run did to figures that had been booked."""

from duckdb import DuckDBPyConnection

from lifetime_pd import months

_MOST_MONTHS_SHOWN = 3
_TOTALS = """
    SELECT month, sum(ecl::DECIMAL(38, 4)) AS ecl, count_if(stage = 2) AS stage_2, count(*) AS loans
    FROM {table} WHERE {by_run} = $run GROUP BY month
"""
_CHANGED = f"""
    SELECT month, old.ecl, new.ecl, new.loans IS NOT NULL
    FROM ({_TOTALS.format(table="history.loan_ecl", by_run="replaced_by_run")}) AS old
    LEFT JOIN ({_TOTALS.format(table="loan_ecl", by_run="run_id")}) AS new USING (month)
    -- An upgrade may change the last digits.
    WHERE abs(old.ecl - new.ecl) > 0.001
        OR (old.ecl IS NULL) != (new.ecl IS NULL)
        OR (old.stage_2, old.loans) IS DISTINCT FROM (new.stage_2, new.loans)
    ORDER BY month DESC
"""


def restated(db: DuckDBPyConnection, run_id: str, period_months: int) -> str | None:
    """A notice of the booked months whose ECL or stages a run changed or withdrew, if there are any."""
    changed = db.execute(_CHANGED, {"run": run_id}).fetchall()
    if not changed:
        return None
    amounts = [
        f"{months.label(month)} from {before:,.0f} to "
        + (f"{now:,.0f}" if now is not None else "none" if is_booked else "no longer booked")
        for month, before, now, is_booked in changed[:_MOST_MONTHS_SHOWN]
        if before is not None
    ]
    return (
        "This run replaced what was booked for "
        f"{months.describe([row[0] for row in changed], period_months)}."
        + (f" The ECL went: {'; '.join(amounts)}." if amounts else "")
        + " Movements start from the new figures, and history.loan_ecl keeps the old."
    )
