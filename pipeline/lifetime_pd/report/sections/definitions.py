"""The definition of default that was applied, and the words that the page uses."""

from lifetime_pd.report.results import Results


def content(results: Results) -> dict[str, object]:
    return {"default": results.rules.in_words(), "sample": results.config.sample}
