"""Every asset check, and the comparison with independent libraries."""

from functools import partial

from lifetime_pd.assets.comparisons.study_standing import MODEL_REPLACED
from lifetime_pd.assets.pack.concerns import NOTE, concern_of
from lifetime_pd.reporting.tables import label, number, table, text
from lifetime_pd.reporting.wording import count, significant
from lifetime_pd.warehouse.reader import Results

_CHECKS = "FROM checks ORDER BY model NULLS FIRST, asset, check_name, rowid"
_OUTCOMES = ("Warning", "Note", "Passed")
_REPLICATION = """
    SELECT *, coalesce(note, CASE WHEN difference <= tolerance THEN 'Agrees' ELSE 'Differs' END) AS outcome
    FROM replication ORDER BY model NULLS FIRST, library, quantity
"""


def content(results: Results) -> dict[str, object]:
    replaced = results.column("SELECT study FROM study_status WHERE reason = ?", MODEL_REPLACED)
    small, checks = partial(significant, digits=2), results.rows(_CHECKS)
    for row in checks:
        concern = concern_of(row["check_name"], row["model"])
        if_failed = "Note" if concern.level == NOTE or row["asset"] in replaced else "Warning"
        row |= {"subject": concern.subject, "outcome": "Passed" if row["passed"] else if_failed}
    return {
        "checks": table(
            "All checks",
            "checks",
            sorted(checks, key=lambda row: _OUTCOMES.index(row["outcome"])),
            [
                label("Outcome", "outcome"),
                text("Subject", "subject"),
                text("Result", "message"),
                label("Name in Dagster", "check_name"),
            ],
        ),
        "replication": table(
            "Our results against an independent library's",
            "replication",
            results.rows(_REPLICATION),
            [
                text("Quantity", "quantity"),
                text("Model", "model"),
                text("Library", "library"),
                number("Rows", "rows", count),
                number("Largest difference", "difference", small),
                number("Tolerance", "tolerance", small),
                text("Outcome", "outcome"),
            ],
        ),
    }
