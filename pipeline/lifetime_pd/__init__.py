"""The IFRS 9 term-structure of default risk, by discrete-time survival analysis.

Only the names in `__all__` are public. Each is imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lifetime_pd.approaches.bellini import bellini_curves
    from lifetime_pd.approaches.defaults_table import breed_term_structure, defaults_table
    from lifetime_pd.diagnostics.brier import brier_score, integrated_brier_score
    from lifetime_pd.diagnostics.default_rates import default_rates
    from lifetime_pd.diagnostics.term_structure import term_structure
    from lifetime_pd.diagnostics.troc import clustered_troc
    from lifetime_pd.errors import InputError
    from lifetime_pd.models.fitting import fit_hazard_model
    from lifetime_pd.models.model import HazardModel
    from lifetime_pd.monitoring.grades import jeffreys_test
    from lifetime_pd.monitoring.stability import population_stability
    from lifetime_pd.panel.in_memory import read_panel
    from lifetime_pd.simulation import simulate_book
    from lifetime_pd.spells.frames import build_spells
    from lifetime_pd.survival.censoring import censoring_study, failure_times
    from lifetime_pd.survival.kaplan_meier import kaplan_meier
    from lifetime_pd.survival.resolution import average_discrepancy, resolution_rates

    __version__: str

__all__ = [
    "HazardModel",
    "InputError",
    "__version__",
    "average_discrepancy",
    "bellini_curves",
    "breed_term_structure",
    "brier_score",
    "build_spells",
    "censoring_study",
    "clustered_troc",
    "default_rates",
    "defaults_table",
    "failure_times",
    "fit_hazard_model",
    "integrated_brier_score",
    "jeffreys_test",
    "kaplan_meier",
    "population_stability",
    "read_panel",
    "resolution_rates",
    "simulate_book",
    "term_structure",
]

_HOMES = {
    "HazardModel": "models.model",
    "InputError": "errors",
    "average_discrepancy": "survival.resolution",
    "bellini_curves": "approaches.bellini",
    "breed_term_structure": "approaches.defaults_table",
    "brier_score": "diagnostics.brier",
    "build_spells": "spells.frames",
    "censoring_study": "survival.censoring",
    "clustered_troc": "diagnostics.troc",
    "default_rates": "diagnostics.default_rates",
    "defaults_table": "approaches.defaults_table",
    "failure_times": "survival.censoring",
    "fit_hazard_model": "models.fitting",
    "integrated_brier_score": "diagnostics.brier",
    "jeffreys_test": "monitoring.grades",
    "kaplan_meier": "survival.kaplan_meier",
    "population_stability": "monitoring.stability",
    "read_panel": "panel.in_memory",
    "resolution_rates": "survival.resolution",
    "simulate_book": "simulation",
    "term_structure": "diagnostics.term_structure",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("lifetime-pd")
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
