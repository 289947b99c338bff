"""All the panel's files as one source: its columns, and a content hash for each month.

A file is known by the hash of its bytes. Its summary is kept on disk under that hash, so a file that has not
changed is never parsed again.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from lifetime_pd.config import Config
from lifetime_pd.errors import InputError, suggestion
from lifetime_pd.hashing import digest, file_digest
from lifetime_pd.panel.columns import Kind, missing_mapped_column, plain
from lifetime_pd.panel.finding import find_files, shown_name
from lifetime_pd.panel.formats import open_tables
from lifetime_pd.panel.summary import FileSummary, MonthSummary
from lifetime_pd.panel.table import TableFile
from lifetime_pd.threads import in_threads

_Summary = TypeVar("_Summary", bound=BaseModel)


@dataclass
class SourceFile:
    table: TableFile
    sha256: str
    summary: FileSummary
    as_text: frozenset[str]
    staged: Path | None = None


class PanelSource:
    """`cache` holds the summaries of earlier runs; `scratch` takes the typed copies that this run makes."""

    def __init__(self, config: Config, cache: Path, scratch: Path, reader_version: str) -> None:
        self.config, self._cache, self._scratch = config, cache, scratch
        reading = config.panel.model_dump(exclude={"files", "age_unit", "rate_unit"})
        self._reading = digest(reading, config.macro.panel_columns, reader_version)
        self._keys: dict[str, BaseModel] = {}
        paths = find_files(config.folder, config.panel.files, "panel.files")
        self.files = in_threads(lambda path: self._scan(path, frozenset()), paths)
        self._agree_on_text()
        self.files.sort(key=lambda file: min(file.summary.months))
        self.kinds = self._columns()
        totals: dict[date, MonthSummary] = {}
        self.spelling = {plain(name): name for name in self.kinds}
        self.columns: dict[date, set[str]] = {}
        """The columns that each month's files have, spelt as in `kinds`."""
        for file in self.files:
            names = {self.spelling[plain(name)] for name in file.summary.kinds}
            for month, summary in file.summary.months.items():
                totals.setdefault(month, MonthSummary()).add(summary)
                self.columns.setdefault(month, set()).update(names)
        self.months = dict(sorted(totals.items()))
        self.hashes = {month: digest(total.rows, total.row_hash) for month, total in self.months.items()}

    def files_of(self, months: Collection[date]) -> list[SourceFile]:
        return [file for file in self.files if not file.summary.months.keys().isdisjoint(months)]

    def stage(self, months: Collection[date]) -> list[SourceFile]:
        """The files that hold these months, each with a typed copy of its rows."""
        files = self.files_of(months)
        in_threads(self._stage_again, [file for file in files if file.staged is None])
        return files

    def recalled(self, causes: object, kind: type[_Summary], read: Callable[[], _Summary]) -> _Summary:
        """What `read` gave when the causes were last the same. `remember` keeps it beside the summaries."""
        key = digest(causes, self._reading)
        self._keys[key] = summary = self._recall(key, kind) or read()
        return summary

    def remember(self) -> None:
        """Keep the summaries of today's files for the next run, and drop the rest."""
        self._cache.mkdir(parents=True, exist_ok=True)
        for path in self._cache.iterdir():
            if path.stem not in self._keys:
                path.unlink(missing_ok=True)
        for key, summary in self._keys.items():
            if self._recall(key, type(summary)) is None:
                (self._cache / f"{key}.json").write_text(summary.model_dump_json(), encoding="utf-8")

    def misread_number(self, column: str) -> str | None:
        """Where a column that is mostly numbers holds something else, unless it is declared a category."""
        if plain(column) in map(plain, self.config.panel.categories):
            return None
        texts = [
            (file, text)
            for file in self.files
            for name, text in file.summary.texts.items()
            if plain(name) == plain(column)
        ]
        if sum(text.numbers - text.others for _, text in texts) > 0:
            for file, text in texts:
                if text.first_other:
                    row, value = text.first_other
                    return f"{file.table.name}: {file.table.place(row)}, column '{column}': '{value[:60]}'"
        return None

    def _scan(self, path: Path, as_text: frozenset[str]) -> SourceFile:
        table, sha256 = (
            open_tables(path, shown_name(path, self.config.folder), self.config.panel)[0],
            file_digest(path),
        )
        key = digest(sha256, self._reading, sorted(as_text))
        summary, staged = self._recall(key, FileSummary), None
        if summary is None:
            summary, staged = self._parse(table, sha256, as_text)
        self._keys[key] = summary
        return SourceFile(table, sha256, summary, as_text, staged)

    def _recall(self, key: str, kind: type[_Summary]) -> _Summary | None:
        try:
            return kind.model_validate_json((self._cache / f"{key}.json").read_bytes())
        except (OSError, ValidationError):
            return None

    def _parse(self, table: TableFile, sha256: str, as_text: frozenset[str]) -> tuple[FileSummary, Path]:
        # The reader loads numba and pandas, which a run with nothing to parse should not wait for.
        from lifetime_pd.panel.reader import PanelReader

        self._scratch.mkdir(parents=True, exist_ok=True)
        staged = self._scratch / f"{digest(table.name)}.parquet"
        summary = PanelReader(table, self.config, as_text).stage(staged)
        if file_digest(table.path) != sha256:
            raise InputError(
                f"{table.name}: the file changed while it was read. Run again when it is complete."
            )
        return summary, staged

    def _stage_again(self, file: SourceFile) -> None:
        _, file.staged = self._parse(file.table, file.sha256, file.as_text)

    def _agree_on_text(self) -> None:
        """A column that is text in one file is read as text from all of them."""

        def columns(file: SourceFile, kind: Kind) -> set[str]:
            return {plain(name) for name, found in file.summary.kinds.items() if found == kind}

        text = set[str]().union(*(columns(file, "text") for file in self.files))
        for at, file in enumerate(self.files):
            if disputed := columns(file, "number") & text:
                self.files[at] = self._scan(file.table.path, frozenset(disputed))

    def _columns(self) -> dict[str, Kind]:
        """Columns may be added as time goes on, but a file may not lack one that an earlier file has."""
        first_seen: dict[str, tuple[str, SourceFile]] = {}
        for file in self.files:
            present = {plain(name): name for name in file.summary.kinds}
            for key, (name, earlier) in first_seen.items():
                if key not in present:
                    theirs = self.config.panel.columns.get(name, name)
                    raise InputError(
                        f"{file.table.name}: there is no column '{theirs}', which {earlier.table.name} has."
                        f"{suggestion(theirs, file.summary.headers)} "
                        "Add it, blank if need be, or list it in panel.ignore."
                    )
            for key, name in present.items():
                first_seen.setdefault(key, (name, file))
        last = self.files[-1]
        for ours, theirs in self.config.panel.columns.items():
            if plain(theirs) not in map(plain, last.summary.headers):
                raise missing_mapped_column(last.table.name, "panel", ours, theirs, last.summary.headers)
        for key, names, known in (
            ("panel.categories", self.config.panel.categories, list(last.summary.kinds)),
            ("macro.panel_columns", self.config.macro.panel_columns, list(last.summary.kinds)),
            (
                "panel.ignore",
                self.config.panel.ignore,
                [h for file in self.files for h in file.summary.headers],
            ),
        ):
            for name in names:
                if plain(name) not in map(plain, known):
                    raise InputError(
                        f"{self.config.path.name}: {key} lists '{name}', which is not a column of the panel."
                        f"{suggestion(name, known)} Correct or remove it."
                    )
        return {name: file.summary.kinds[name] for name, file in first_seen.values()}
