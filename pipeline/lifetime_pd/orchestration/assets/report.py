"""The report."""

from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.build import Build
from lifetime_pd.warehouse.ledger import Unit


def build_report(build: Build) -> None:
    from lifetime_pd.report.page import render

    build.db.execute("INSERT INTO report VALUES (?, ?)", [render(build.results), build.run_id])


ASSETS = (
    Asset(
        "report",
        "report",
        "report.html: one self-contained page with the findings, every figure and the tables behind them.",
        deps=(
            *(
                "panel",
                "macro",
                "source_notes",
                "spells",
                "censoring_study",
                "failure_times",
                "resolution_rates",
                "kaplan_meier",
            ),
            *("hazard_models", "troc", "brier_score", "term_structure", "default_rates", "replication"),
            *("forecast_model", "scenarios", "loan_pd", "loan_ecl", "backtest_summary"),
        ),
        tables=("report",),
        build=build_report,
        code=("report",),
        units=lambda portfolio: {Unit(): {"the title": portfolio.config.title}},
        headline="SELECT 'Warnings', count(*) FROM checks WHERE NOT passed",
    ),
)
