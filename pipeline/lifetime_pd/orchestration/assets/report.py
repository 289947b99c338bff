"""The report."""

from collections.abc import Sequence

from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.build import Build
from lifetime_pd.warehouse.ledger import Unit


def build_report(build: Build) -> None:
    from lifetime_pd.report.page import render

    build.db.execute("INSERT INTO report VALUES (?, ?)", [render(build.results), build.run_id])


def of(results: Sequence[Asset]) -> Asset:
    """It reads what is drawn, and what nothing else reads."""
    read = {dep for asset in results for dep in asset.deps} - {"panel", "macro", "spells"}
    return Asset(
        "report",
        "report",
        "report.html, the validation pack: one self-contained page with every finding, figure and table.",
        deps=tuple(asset.name for asset in results if asset.has_figures or asset.name not in read),
        tables=("report",),
        build=build_report,
        code=("report",),
        units=lambda portfolio: {Unit(): {"the title": portfolio.config.title}},
        headline="SELECT 'Warnings', count(*) FROM checks WHERE NOT passed",
    )
