"""The sections of the page, in order. To add one, write its module and its template, and list it here."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from lifetime_pd.report import booked
from lifetime_pd.report.results import Results
from lifetime_pd.report.sections import (
    assumptions,
    backtests,
    checks,
    choice,
    comparisons,
    data,
    definitions,
    diagnostics,
    ecl,
    findings,
    forecast_model,
    limitations,
    models,
    monitoring,
    pds,
    provenance,
    scenarios,
    settings,
    spells,
    term_structure,
)

Content = dict[str, object]


class Section(NamedTuple):
    anchor: str
    """Also the name of its template."""
    title: str
    content: Callable[[Results], Content | None]
    """What the template sees as `content`. With None, the page says instead why nothing is booked."""


def _if_booked(content: Callable[[Results, date], Content]) -> Callable[[Results], Content | None]:
    return lambda results: content(results, latest) if (latest := booked.latest_month(results)) else None


CHAPTERS: dict[str, tuple[Section, ...]] = {
    "Findings": (Section("findings", "Findings and warnings", findings.content),),
    "Data quality": (Section("data", "Data quality", data.content),),
    "Definitions and settings": (
        Section("definitions", "Definitions", definitions.content),
        Section("assumptions", "Assumptions", _if_booked(assumptions.content)),
        Section("settings", "Settings", settings.content),
    ),
    "Sample": (
        Section("spells", "Spells and samples", spells.content),
        Section("term-structure", "Empirical term-structure", term_structure.content),
    ),
    "Models": (
        Section("forecast-model", "The forecast model", forecast_model.content),
        Section("models", "The tutorial's models", models.content),
        Section("choice", "The choice of model", choice.content),
    ),
    "Diagnostics": (
        Section("diagnostics", "The tutorial's diagnostics", diagnostics.content),
        Section("checks", "Checks and replication", checks.content),
    ),
    "Backtests": (Section("backtests", "Backtests", backtests.content),),
    "Scenarios, stages and ECL": (
        Section("scenarios", "Scenarios", _if_booked(scenarios.content)),
        Section("pds", "PDs to book", _if_booked(pds.content)),
        Section("ecl", "Stages and expected credit loss", _if_booked(ecl.content)),
    ),
    "Comparisons": (Section("comparisons", "Comparisons", comparisons.content),),
    "Monitoring": (Section("monitoring", "Monitoring", monitoring.content),),
    "Limitations": (Section("limitations", "Limitations", limitations.content),),
    "Provenance": (Section("provenance", "Provenance", provenance.content),),
    "Sign-off": (Section("sign-off", "Sign-off", lambda _: {}),),
}
