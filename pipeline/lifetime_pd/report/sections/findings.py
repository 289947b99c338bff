"""The findings in full, and the warnings."""

from lifetime_pd.report.booked_findings import booked_findings
from lifetime_pd.report.findings import book_findings
from lifetime_pd.report.model_findings import model_findings
from lifetime_pd.report.results import Results
from lifetime_pd.report.sections.summary import validation_findings


def content(results: Results) -> dict[str, object]:
    checks = results.rows("FROM checks ORDER BY model NULLS FIRST, asset, check_name")
    return {
        "booked": booked_findings(results),
        "validation": [finding for some in validation_findings(results).values() for finding in some],
        "book": book_findings(results),
        "models": model_findings(results),
        "any_fitted": any(model["note"] is None for model in results.models()),
        "checks": len(checks),
        "warnings": [check for check in checks if check["passed"] is False],
    }
