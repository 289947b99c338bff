"""The sections of the page, in order. To add one, write its module and its template, and list it here."""

from collections.abc import Callable
from functools import partial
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
    models,
    monitoring,
    pds,
    provenance,
    scenarios,
    spells,
    term_structure,
)


class Section(NamedTuple):
    anchor: str
    """Also the name of its template."""
    title: str
    content: Callable[[Results], dict[str, object]]
    """What the template sees as `content`."""


def sections(results: Results) -> list[Section]:
    """What is booked comes first, if anything is, and the tutorial's results follow."""
    of_booking = []
    if latest := booked.latest_month(results):
        of_booking = [
            Section("ecl", "Stages and expected credit loss", partial(ecl.content, latest=latest)),
            Section("pds", "PDs to book", partial(pds.content, latest=latest)),
            Section("scenarios", "Scenarios", partial(scenarios.content, latest=latest)),
            Section("assumptions", "Assumptions", partial(assumptions.content, latest=latest)),
            Section("backtests", "Backtests", backtests.content),
        ]
    return [
        Section("findings", "Findings", findings.content),
        *of_booking,
        Section("forecast-model", "The forecast model", forecast_model.content),
        Section("data", "Data and data quality", data.content),
        Section("definitions", "Definitions", definitions.content),
        Section("spells", "Spells and samples", spells.content),
        Section("term-structure", "Empirical term-structure", term_structure.content),
        Section("models", "The tutorial's models", models.content),
        Section("diagnostics", "The tutorial's diagnostics", diagnostics.content),
        Section("choice", "The choice of model", choice.content),
        Section("comparisons", "Comparisons", comparisons.content),
        Section("monitoring", "Monitoring", monitoring.content),
        Section("checks", "Checks and replication", checks.content),
        Section("provenance", "Provenance", provenance.content),
    ]
