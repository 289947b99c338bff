"""The tables for finance, for a month or a span of months."""

from datetime import date

from lifetime_pd.app.export.tables import Table
from lifetime_pd.core import sql
from lifetime_pd.stats.ecl.names import GROUP_CAUSES, GROUP_LINES

_LINES = """
    SELECT {first} AS first_month, {month} AS month, stage, position, line,
        fsum(amount) AS amount, fsum(modelled) AS modelled, fsum(overlays) AS overlays,
        fsum(balance) AS balance
    FROM allowance_reconciliation
    WHERE CASE line WHEN 'opening' THEN month = {first} WHEN 'closing' THEN month = {month} ELSE {in_span} END
    GROUP BY ALL ORDER BY stage, position
"""
_CAUSES = """
    SELECT {first} AS first_month, {month} AS month, position, cause, fsum(amount) AS amount
    FROM (
        SELECT month, position, cause, amount FROM ecl_attribution
        UNION ALL SELECT month, 0, line, amount FROM allowance_reconciliation WHERE line = 'first_booked'
            AND month NOT IN (SELECT month FROM ecl_attribution)
        UNION ALL SELECT month, 0, 'first_booked', amount FROM allowance_reconciliation
        WHERE line = 'overlays' AND month = (SELECT min(month) FROM allowance_reconciliation)
    )
    WHERE {in_span} GROUP BY ALL ORDER BY position
"""
# A difference of a closed month belongs to the month that took it.
_TAKEN = (
    "month < {month} AND month >= coalesce((SELECT max(month) FROM stage_totals WHERE month < {first}), "
    "{first})"
)
# A group's tables have no run_id.
_OWN = "SELECT COLUMNS(lambda name: name != 'run_id') FROM"
_UNNUMBERED = "SELECT COLUMNS(lambda name: name NOT IN ('run_id', 'position')) FROM"
# File, sheet, description and query
_TABLES = (
    ("allowance_reconciliation", "", "", _LINES),
    (
        "ecl_by_grade",
        "By grade",
        "The closing balance, modelled ECL and overlays by grade and stage (IFRS 7.35M).",
        f"{_UNNUMBERED} ecl_by_grade WHERE month = {{month}} ORDER BY position, stage",
    ),
    (
        "write_offs",
        "Write-offs",
        "The loans written off, with their last booked balance and ECL, and any actual amounts.",
        f"{_OWN} write_off_totals WHERE {{in_span}} ORDER BY month",
    ),
    (
        "journal",
        "Journal",
        "The entries of each month. Debits equal credits.",
        f"{_UNNUMBERED} journal_entries WHERE {{in_span}} ORDER BY month, position",
    ),
    ("ecl_attribution", "", "", _CAUSES),
    (
        "ecl_sensitivity",
        "Scenarios at 100%",
        "The closing modelled ECL under each scenario alone: restaged, and at the booked stages.",
        f"{_OWN} ecl_sensitivity WHERE month = {{month}} ORDER BY ecl",
    ),
    (
        "overlays",
        "Overlays",
        "Each overlay in force, with its owner, reason and last month.",
        f"{_OWN} overlay_totals WHERE {{in_span}} ORDER BY month, overlay",
    ),
    ("loan_overlays", "", "", f"{_OWN} loan_overlays WHERE month = {{month}} ORDER BY loan_id, overlay"),
    ("restated_values", "", "", f"{_OWN} restated_values WHERE {_TAKEN} ORDER BY ALL"),
    ("rebooked_loans", "", "", f"{_OWN} rebooked_loans WHERE {_TAKEN} ORDER BY month, step, loan_id"),
)


def finance_files(first: date, month: date) -> list[Table]:
    values = {"first": f"DATE '{first}'", "month": f"DATE '{month}'"}
    values["in_span"] = "month BETWEEN {first} AND {month}".format(**values)
    return [Table(name, title, about, query.format(**values)) for name, title, about, query in _TABLES]


def finance_sheets(first: date, month: date) -> list[Table]:
    """Stages go across the page, and the lists of single loans are left to CSV and Parquet."""
    files = {table.name: table for table in finance_files(first, month)}
    lines, causes = files["allowance_reconciliation"].query, files["ecl_attribution"].query

    def across(column: str) -> str:
        stages = "".join(f", fsum({column}) FILTER (stage = {n}) AS stage_{n}" for n in (1, 2, 3))
        return f"{stages}, round(fsum({column}), 4) + 0 AS total"

    def reconciled(columns: str) -> str:
        return (
            f"SELECT {_in_words('line', GROUP_LINES)} {columns} FROM ({lines}) GROUP BY position, line "
            "ORDER BY position"
        )

    return [
        Table(
            "allowance",
            "Allowance",
            "The allowance by stage from opening to closing (IFRS 7.35H), and its modelled part and "
            "overlays.",
            reconciled(f"{across('amount')}, fsum(modelled) AS modelled, fsum(overlays) AS overlays"),
        ),
        Table(
            "balance",
            "Gross balance",
            "The gross balance, by the same lines (IFRS 7.35I).",
            reconciled(across("balance")),
        ),
        Table(
            "causes",
            "Why it moved",
            "The change in the allowance by cause, in the order in which they are applied.",
            f"SELECT {_in_words('cause', GROUP_LINES | GROUP_CAUSES)}, amount AS change FROM ({causes}) "
            "ORDER BY position",
        ),
        *(table for table in files.values() if table.title),
    ]


def _in_words(column: str, words: dict[str, str]) -> str:
    cases = " ".join(f"WHEN '{name}' THEN {sql.literal(said)}" for name, said in words.items())
    return f"CASE {column} {cases} END AS {column}"
