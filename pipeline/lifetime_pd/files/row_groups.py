"""A large Parquet file as pieces of whole row groups. Workers can share them, and one whose bytes are as they
were needs no second reading."""

import re
from collections.abc import Callable, Iterable, Sequence

from lifetime_pd.core.errors import InputError
from lifetime_pd.core.threads import in_threads
from lifetime_pd.files.formats.typed import ParquetFile
from lifetime_pd.files.parsing import SourceFile, require_unchanged
from lifetime_pd.files.settings import PanelSettings
from lifetime_pd.files.shapes import in_shape
from lifetime_pd.files.summary import FileSummary, MonthSummary, TextSummary, counted_notes
from lifetime_pd.files.summary_memory import SummaryMemory
from lifetime_pd.files.table import TableFile


class Pieces:
    """`tables` are the panel's as they were opened, before they are put in shape."""

    def __init__(self, tables: Iterable[TableFile], panel: PanelSettings, memory: SummaryMemory) -> None:
        self._panel, self._memory = panel, memory
        can_be_cut = not panel.layout and panel.shape not in ("one-row-a-loan", "one-column-a-month")
        self._parquet = {one.name: one for one in tables if can_be_cut and isinstance(one, ParquetFile)}

    def recall(self, file: SourceFile) -> None:
        """Give a file the pieces that its remembered summary lists."""
        pieces = self._cut(file, file.summary.pieces) if file.summary.pieces else []
        for piece in pieces:
            piece.has_failed = not self._memory.recall(piece)
        self._join(file, pieces)

    def summarise(
        self, files: Sequence[SourceFile], parse: Callable[[list[SourceFile]], None]
    ) -> list[list[str]]:
        """Sum up each file whose pieces can stand for it. Returns the hashes of every file's pieces."""
        pieces = in_threads(self._cut, files)
        parse([piece for own in pieces for piece in own if not self._memory.recall(piece)])
        for file, own in zip(files, pieces, strict=True):
            file.summary = self._join(file, own) or file.summary
        return [[piece.sha256 for piece in own] for own in pieces]

    def _cut(self, file: SourceFile, hashes: Sequence[str] = ()) -> list[SourceFile]:
        try:
            pieces = whole.pieces() if (whole := self._parquet.get(file.table.name)) else []
            if pieces and len(hashes) != len(pieces):
                hashes = [piece.digest() for piece in pieces]
                require_unchanged(file)
        except InputError:
            # Reading it whole reports that.
            return []
        return [
            SourceFile(in_shape(piece, self._panel), sha256, hints=file.hints, piece=piece)
            for piece, sha256 in zip(pieces, hashes, strict=False)
        ]

    def _join(self, file: SourceFile, pieces: list[SourceFile]) -> FileSummary | None:
        """Give a file its pieces if they can stand for it. Either way, they are remembered."""
        sound = [piece for piece in pieces if not piece.has_failed]
        for piece in sound:
            self._memory.keep(piece)
        starts = [piece.piece.first_row for piece in pieces if piece.piece]
        whole = _joined([piece.summary for piece in pieces], starts) if len(sound) == len(pieces) else None
        file.pieces = pieces if whole else []
        return whole


def _joined(pieces: Sequence[FileSummary], first_rows: Sequence[int]) -> FileSummary | None:
    """What reading the whole file would give. None unless the pieces are sure to give the same: if one leaves
    room for doubt, they disagree, or something was skipped."""
    filled = [piece for piece in pieces if piece.months]
    if not filled or any(piece.doubt or piece.proven or piece.assumes_point for piece in pieces):
        return None
    first, notes = filled[0], [[n for n in one.notes if n not in counted_notes(one)] for one in pieces]
    if any((one.kinds, one.found_kinds) != (first.kinds, first.found_kinds) for one in filled):
        return None
    # A note with a number in it may count the rows of its piece alone.
    if any(own != notes[0] for own in notes) or any(re.search(r"\d", note.text) for note in notes[0]):
        return None
    whole = FileSummary(headers=first.headers, kinds=first.kinds, found_kinds=first.found_kinds)
    for piece, first_row in zip(pieces, first_rows, strict=True):
        for name, forms in piece.forms.items():
            if forms and whole.forms.get(name, forms) not in (forms, set()):
                return None
            whole.forms[name] = forms or whole.forms.get(name, set())
        for month, summary in piece.months.items():
            whole.months.setdefault(month, MonthSummary()).add(summary)
        for name, text in piece.texts.items():
            whole.texts.setdefault(name, TextSummary()).add(text, first_row)
        whole.joined_rows += piece.joined_rows
        whole.left_out += piece.left_out
        whole.undecided += piece.undecided
        whole.unmatched += piece.unmatched
        whole.unmatched_id = whole.unmatched_id or piece.unmatched_id
        whole.lacking_from = whole.lacking_from or piece.lacking_from
    whole.notes = [*notes[0], *counted_notes(whole)]
    return whole
