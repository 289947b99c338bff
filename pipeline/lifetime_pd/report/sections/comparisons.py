"""The forecast beside its rivals."""

from lifetime_pd.report.findings import Finding
from lifetime_pd.report.results import Results


def content(results: Results) -> dict[str, object]:
    return {}


def findings(results: Results) -> list[Finding]:
    return []
