"""The panel that was read, and what was done about its imperfections."""

from lifetime_pd.report.results import Results
from lifetime_pd.report.tables import code, number, table, text
from lifetime_pd.report.wording import count, month

_ISSUES = """
    SELECT coalesce(description, issue) AS description, rule, model, column_name, sum(rows) AS rows
    FROM data_quality LEFT JOIN data_quality_rules USING (issue)
    WHERE rows > 0 GROUP BY ALL ORDER BY model NULLS FIRST, description, column_name
"""


def content(results: Results) -> dict[str, object]:
    months = results.rows("SELECT month, loans, duplicates, files FROM panel_months ORDER BY month")
    return {
        "months": months,
        "rows": sum(row["loans"] for row in months),
        "issues": table(
            "Imperfections, and the rule applied to each",
            "data_quality",
            results.rows(_ISSUES),
            [
                text("Found", "description"),
                code("Column", "column_name"),
                text("Model", "model"),
                number("Count", "rows", count),
                text("Rule", "rule"),
            ],
        ),
        "panel": table(
            f"The panel by {results.period}",
            "panel_months",
            months,
            [
                text("Month", "month", month),
                number("Loans", "loans", count),
                number("Duplicates dropped", "duplicates", count),
                code("Files", "files", ", ".join),
            ],
            series=True,
        ),
    }
