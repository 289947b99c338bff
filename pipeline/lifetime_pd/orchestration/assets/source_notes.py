"""How the files were read."""

import re
from collections.abc import Iterator

from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.data import GROUP
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.orchestration.portfolio_files import SourceNote, by_note
from lifetime_pd.warehouse.ledger import Causes, Unit

_MOST_SHOWN = 5


def notes_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    """A file that is only renamed or sorted recomputes nothing, so its name and a warning's example wait for
    the next change to the panel."""
    notes = [note for files in portfolio.files.read.values() for file in files for note in file.notes]
    texts = sorted(re.split("[,:]", note.text)[0] if note.is_warning else note.text for note in notes)
    texts += [name for name in portfolio.source.kinds if portfolio.source.misread_number(name)]
    panel = digest(list(portfolio.panel_causes.values()) if texts else None)
    return {Unit(): {"how the files are read": digest(texts), "panel": panel}}


def build_notes(build: Build) -> None:
    build.write_rows("source_notes", [note._asdict() for note in build.portfolio.files.notes()])


def files_read(build: Build) -> Iterator[Finding]:
    found = build.db.execute(
        "SELECT role, file, note, is_warning FROM source_notes WHERE is_warning"
    ).fetchall()
    warnings = by_note(SourceNote(*row) for row in found)
    for warning in warnings[:_MOST_SHOWN]:
        yield Finding(False, warning)
    if more := warnings[_MOST_SHOWN:]:
        yield Finding(False, f"There are {len(more):,} more warnings about the files; see source_notes.")
    if not warnings:
        yield Finding(True, "Nothing in the way that the files were read needs a second look.")


ASSETS = (
    Asset(
        "source_notes",
        GROUP,
        "How the files were read: conventions that were worked out, and rows, columns and sheets left out.",
        deps=("panel", "macro", "scenario_files"),
        tables=("source_notes",),
        build=build_notes,
        code=("panel",),
        units=notes_units,
        follows_deps=False,
        checks=(Check("files_read", "No file is cut short, or was read on a guess.", files_read),),
    ),
)
