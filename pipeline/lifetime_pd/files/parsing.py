"""Parsing one file, or one piece of one, into a typed copy and a summary. Any worker can do it."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

from lifetime_pd.core.errors import InputError
from lifetime_pd.core.hashing import file_digest
from lifetime_pd.files.config import FileConfig
from lifetime_pd.files.formats.typed import ParquetPiece
from lifetime_pd.files.problems import DoubtError, Problems, ReportedError
from lifetime_pd.files.summary import Doubt, FileSummary, Hints
from lifetime_pd.files.table import TableFile

if TYPE_CHECKING:
    from lifetime_pd.files.origination import Origination


@dataclass
class SourceFile:
    table: TableFile
    sha256: str
    summary: FileSummary = field(default_factory=FileSummary)
    hints: Hints = field(default_factory=Hints)
    staged: Path | None = None
    problems: Problems = field(default_factory=Problems)
    has_failed: bool = False
    pieces: list["SourceFile"] = field(default_factory=list)
    """If it is read in pieces, each as a file of its own."""
    piece: ParquetPiece | None = None
    """What it is of its file, if it is a piece."""


@dataclass(frozen=True)
class Parser:
    config: FileConfig
    origination: "Origination | None"
    scratch: Path
    gathers: bool

    def attempt(self, file: SourceFile) -> tuple[FileSummary, Path] | None:
        """The summary and the typed copy, unless anything is wrong."""
        with suppress(InputError, ReportedError, OSError):
            return self._read(file, Problems())
        return None

    def try_piece(self, piece: SourceFile) -> None:
        """A fault in it is reported when its file is read whole."""
        if found := self.attempt(piece):
            piece.summary, piece.staged = found
        piece.has_failed = not found

    def parse(self, file: SourceFile, *, raise_doubt: bool = False) -> None:
        file.problems = Problems(gather=self.gathers)
        try:
            file.summary, file.staged = self._read(file, file.problems)
        except ReportedError:
            file.has_failed = True
        except InputError as error:
            if isinstance(error, DoubtError) and not raise_doubt:
                file.summary = FileSummary(doubt=Doubt(key=error.key, reporting_dates=error.reporting_dates))
            else:
                file.has_failed = True
                file.problems.add(error, file.table.name)

    def _read(self, file: SourceFile, problems: Problems) -> tuple[FileSummary, Path]:
        # The reader loads numba and pandas, which a run with nothing to parse should not wait for.
        from lifetime_pd.files.reader import PanelReader
        from lifetime_pd.files.table_columns import until_kinds_hold

        staged = self.scratch / f"{uuid4()}.parquet"

        def stage(hints: Hints, found: Problems) -> FileSummary:
            return PanelReader(file.table, self.config, self.origination, hints, found).stage(staged)

        summary = until_kinds_hold(stage, file.hints, problems)
        require_unchanged(file)
        return summary, staged


def require_unchanged(file: SourceFile) -> None:
    if (file.piece.digest() if file.piece else file_digest(file.table.path)) != file.sha256:
        raise InputError(
            f"{file.table.name}: the file changed while it was read. Run again when it is complete."
        )
