"""What the results cannot be relied on for. The template holds the limits of the method."""

from lifetime_pd.report.book_limits import book_limits
from lifetime_pd.report.results import Results


def content(results: Results) -> dict[str, object]:
    return {"limits": book_limits(results)}
