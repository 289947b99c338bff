"""The figures of each asset. The module named after an asset draws them from its tables."""

from importlib import import_module

from lifetime_pd.report.figures.drawing import Drawing
from lifetime_pd.report.results import Results

__all__ = ["ASSETS", "Drawing", "draw"]

ASSETS = (
    "censoring_study",
    "failure_times",
    "resolution_rates",
    "kaplan_meier",
    "hazard_models",
    "troc",
    "brier_score",
    "term_structure",
    "default_rates",
    "forecast_model",
    "scenarios",
    "loan_pd",
    "loan_ecl",
    "backtest_summary",
)


def draw(asset: str, results: Results) -> list[Drawing]:
    """The asset's figures, in order. There are none if it has no figure, or nothing to show."""
    if asset not in ASSETS:
        return []
    # Imported on use, so that a run with nothing to redraw never loads matplotlib.
    drawings: list[Drawing] = import_module(f"{__name__}.{asset}").draw(results)
    return drawings
