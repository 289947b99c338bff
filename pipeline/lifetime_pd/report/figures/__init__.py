"""The figures of each asset. The module named after an asset draws them from its tables."""

from importlib import import_module

from lifetime_pd.report.figures.drawing import Drawing
from lifetime_pd.report.results import Results

__all__ = ["Drawing", "draw"]


def draw(asset: str, results: Results) -> list[Drawing]:
    """The asset's figures, in order. There are none if it has nothing to show."""
    # Imported on use, so that a run with nothing to redraw never loads matplotlib.
    drawings: list[Drawing] = import_module(f"{__name__}.{asset}").draw(results)
    return drawings
