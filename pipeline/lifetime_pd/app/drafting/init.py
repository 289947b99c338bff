"""`lifetime-pd init`: from a user's files to a commented config."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from lifetime_pd.app.drafting.columns import draft_columns
from lifetime_pd.app.drafting.draft import ORIGINATION, PANEL, Draft
from lifetime_pd.app.drafting.economy import ask_about, draft_economy
from lifetime_pd.app.drafting.evidence import Evidence
from lifetime_pd.app.drafting.shapes import shaped
from lifetime_pd.app.drafting.sources import Source, expand, list_files, open_sources, relative, sort_sources
from lifetime_pd.config import AGENCY_FORMULA, AGENCY_MODEL
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError, RunError
from lifetime_pd.files.agency import describe, recognise_layout
from lifetime_pd.files.dates import Calendar
from lifetime_pd.files.formats import open_tables
from lifetime_pd.files.memory import Memory
from lifetime_pd.files.problems import DoubtError, Problems
from lifetime_pd.files.settings import Reading
from lifetime_pd.files.source import PanelSource


@dataclass
class Drafted:
    path: Path
    facts: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    edits: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def write_config(files: Sequence[Path], path: Path, *, force: bool = False) -> Drafted:
    path = path / "portfolio.toml" if path.is_dir() else path
    drafted, problems = Drafted(path), Problems(gather=True)
    draft, paths = Draft(Path(os.path.abspath(path))), expand(files, drafted.left_out)  # noqa: PTH100
    if draft.path.resolve() in map(Path.resolve, paths):
        raise InputError(f"{path}: this is one of the files to read. Name another with --output.")
    if path.exists() and not force:
        raise InputError(f"{path}: there is such a file already. Name another with --output, or add --force.")
    if not draft.path.parent.is_dir():
        raise InputError(f"{path.parent}: there is no such folder. Create it, or name another with --output.")
    series, can_be_read = _draft_loans(draft, paths, drafted)
    latest = None
    with TemporaryDirectory() as scratch:
        if can_be_read and (source := _read(draft, Path(scratch), problems)):
            Evidence(draft, source).add_to_draft()
            rows = sum(month.rows for month in source.months.values())
            latest = None if source.config.panel.month_origin else max(source.months)
            span = f", {months.label(min(source.months))} to {months.label(latest)}" if latest else ""
            drafted.facts.append(f"The panel has {rows:,} rows in {len(source.months):,} periods{span}.")
    panel = draft.trial().panel
    drafted.left_out += draft_economy(
        draft, series, Calendar(panel.month_origin, panel.period_months), latest, problems
    )
    draft.offer(
        ("sample",),
        "development_end",
        months.label(months.shift(latest, -12)) if latest else "2021-12",
        "Models see no later month, and each month from then on is booked. By default it is the last, which "
        "leaves no backtest out of time.",
    )
    try:
        path.write_text(draft.text(), encoding="utf-8")
    except OSError as error:
        raise RunError(
            f"{path}: it could not be written ({error.strerror}). Name another with --output."
        ) from None
    drafted.edits, drafted.problems = draft.edits, list(map(str, problems))
    return drafted


def _draft_loans(draft: Draft, paths: list[Path], drafted: Drafted) -> tuple[list[Source], bool]:
    """The files that are left for the economy, and whether the panel has the columns that it needs."""
    folder, agency, others = draft.path.parent, list[Source](), list[Source]()
    for path in paths:
        tables = open_tables(path, relative(path, folder), Reading(), has_header=False)
        if recognise_layout(tables):
            agency += [Source(table, {}) for table in tables]
        else:
            others += open_sources(path, folder, drafted.left_out)
    if not agency:
        sources = sort_sources(shaped(draft, others))
        return sources.series, draft_columns(draft, sources)
    if stray := next((source for source in others if not source.is_series), None):
        raise InputError(
            f"{stray.table.name}: this is neither an agency's file, as others are, nor a macro file. Leave "
            "it out."
        )
    kinds = list(dict.fromkeys(describe(source.table) for source in agency))
    drafted.facts += [f"Found a {kind}." for kind in kinds]
    list_files(draft, PANEL, agency, "As they download.")
    draft.set(
        PANEL,
        "layout",
        recognise_layout([source.table for source in agency]),
        f"Recognised from the fields: {'; '.join(kinds)}.",
    )
    draft.offer(("models", AGENCY_MODEL), "formula", AGENCY_FORMULA, "The layout brings this model with it.")
    return others, True


def _read(draft: Draft, scratch: Path, problems: Problems) -> PanelSource | None:
    """The panel as the draft reads it. Each doubt becomes a question, whose example serves meanwhile."""
    while True:
        found, source = Problems(gather=True), None
        with found.caught():
            source = PanelSource(draft.trial(), Memory(scratch / "none"), scratch, found)
        doubt = next((one.error for one in found if isinstance(one.error, DoubtError)), None)
        section = ORIGINATION if doubt and "[panel.origination]" in str(doubt) else PANEL
        if doubt is None or doubt.key in draft.sections[section]:
            problems.merge(found)
            return source
        ask_about(draft, section, doubt)
