"""The sections of the page, in order. To add one, write its module and its template, and list it here."""

from collections.abc import Callable
from typing import NamedTuple

from lifetime_pd.report.results import Results
from lifetime_pd.report.sections import (
    checks,
    data,
    definitions,
    diagnostics,
    findings,
    models,
    provenance,
    spells,
    term_structure,
)


class Section(NamedTuple):
    anchor: str
    """Also the name of its template."""
    title: str
    content: Callable[[Results], dict[str, object]]
    """What the template sees as `content`."""


SECTIONS = (
    Section("findings", "Findings", findings.content),
    Section("data", "Data and data quality", data.content),
    Section("definitions", "Definitions", definitions.content),
    Section("spells", "Spells and samples", spells.content),
    Section("term-structure", "Empirical term-structure", term_structure.content),
    Section("models", "Models", models.content),
    Section("diagnostics", "Diagnostics", diagnostics.content),
    Section("checks", "Checks and replication", checks.content),
    Section("provenance", "Provenance", provenance.content),
)
