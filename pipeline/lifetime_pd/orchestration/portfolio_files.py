"""Everything that a portfolio's config and files say, before any stored result is looked at."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import NamedTuple

from lifetime_pd.code_version import code_version
from lifetime_pd.config import Config
from lifetime_pd.forecast.scenario_files import read_scenarios
from lifetime_pd.panel.continuity import check_sequence
from lifetime_pd.panel.macro import Macro, read_macro
from lifetime_pd.panel.memory import Memory
from lifetime_pd.panel.problems import Problems, ReportedError
from lifetime_pd.panel.source import PanelSource
from lifetime_pd.panel.table import FileRead
from lifetime_pd.warehouse.store import Store


class SourceNote(NamedTuple):
    role: str
    file: str
    note: str
    is_warning: bool


def memory_of(store: Store) -> Memory:
    return Memory(store.state / "files", code_version("panel", "forecast/scenario_files.py"))


class PortfolioFiles:
    """When problems are being gathered, each part is read even if another could not be."""

    def __init__(self, config: Config, store: Store, scratch: Path, problems: Problems) -> None:
        self.memory, source, macro = memory_of(store), None, None
        with problems.caught():
            source = PanelSource(config, self.memory, scratch, problems)
            if source.is_whole:
                check_sequence(config, source)
        with problems.caught():
            macro = read_macro(config, self.memory, source, problems)
        self.has_macro = macro is not None
        latest = max(source.months) if source else date.today().replace(day=1)
        # Without the series, every column of a scenario would be reported as unknown.
        checked = config if macro else config.model_copy(update={"scenarios": {}})
        self.macro = macro or Macro({})
        self.offered, self._scenario_files = read_scenarios(
            checked, self.memory, self.macro, latest, problems
        )
        if source is None:
            raise ReportedError
        self.source = source

    @property
    def read(self) -> dict[str, list[FileRead]]:
        """By role."""
        return {"panel": self.source.read, "macro": self.macro.read, "scenario": self._scenario_files}

    def notes(self) -> list[SourceNote]:
        """Those on single files, and a warning for each column of numbers that a slip has made text."""
        found = [
            SourceNote(role, file.name, *note)
            for role, files in self.read.items()
            for file in files
            for note in file.notes
        ]
        for name in self.source.kinds:
            if slip := self.source.misread_number(name):
                text = (
                    f"'{name}' is read as text, though most of it is numbers: {slip.table.place(slip.row)} "
                    f"has '{slip.value}'. Correct it, list the value in panel.missing, or list the column in "
                    "panel.categories."
                )
                found.append(SourceNote("panel", slip.table.name, text, is_warning=True))
        return list(dict.fromkeys(found))


def by_note(notes: Iterable[SourceNote]) -> list[str]:
    """Each note once, after the files that have it."""
    files: dict[str, list[str]] = {}
    for note in notes:
        files.setdefault(note.note, []).append(note.file)
    return [
        f"{names[0]}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {text}"
        for text, names in files.items()
    ]
