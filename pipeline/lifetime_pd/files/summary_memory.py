"""The summaries that earlier runs made of panel files, and of pieces of them."""

from dataclasses import dataclass

from lifetime_pd.files.memory import Memory
from lifetime_pd.files.origination_source import OriginationSource
from lifetime_pd.files.parsing import SourceFile
from lifetime_pd.files.summary import FileSummary


@dataclass(frozen=True)
class SummaryMemory:
    """`reading` is the hash of the settings that say how a file is read."""

    memory: Memory
    reading: str
    origination: OriginationSource | None

    def recall(self, file: SourceFile) -> bool:
        """Give a file its summary, if there is one that still holds."""
        known = self.memory.recall(self._causes(file), FileSummary)
        if not known or known.lacking_from not in (None, self.origination and self.origination.files_hash):
            return False
        file.summary = known
        return True

    def keep(self, file: SourceFile) -> None:
        self.memory.keep(self._causes(file), file.summary)

    def _causes(self, file: SourceFile) -> object:
        edition, hints = self.origination.edition if self.origination else None, file.hints
        return file.sha256, file.table.part, self.reading, edition, sorted(hints.as_text), hints.answers
