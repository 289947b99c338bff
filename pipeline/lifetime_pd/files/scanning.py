"""Opens the panel's files and sums each one up, with what the others show about how to read it.

A file is known by the hash of its bytes, and is parsed only if no summary is remembered under that hash.
So is each piece of a large Parquet file.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from lifetime_pd.core.hashing import digest, file_digest
from lifetime_pd.core.threads import in_threads
from lifetime_pd.core.workers import Workers
from lifetime_pd.files import dates
from lifetime_pd.files.agency import open_layout
from lifetime_pd.files.config import FileConfig
from lifetime_pd.files.finding import find_files, shown_name
from lifetime_pd.files.formats import open_tables
from lifetime_pd.files.memory import Memory
from lifetime_pd.files.origination_source import OriginationSource
from lifetime_pd.files.parsing import Parser, SourceFile
from lifetime_pd.files.problems import Problems
from lifetime_pd.files.row_groups import Pieces
from lifetime_pd.files.settings import LoanFiles
from lifetime_pd.files.shapes import in_shape
from lifetime_pd.files.summary import Hints, text_in_all
from lifetime_pd.files.summary_memory import SummaryMemory
from lifetime_pd.files.table import TableFile


class Scanner:
    """`scratch` takes the typed copies that this run makes. `workers` is called only if there are any."""

    def __init__(
        self,
        config: FileConfig,
        memory: Memory,
        scratch: Path,
        problems: Problems,
        workers: Callable[[], Workers],
    ) -> None:
        self._workers = workers
        self._config, self._memory, self._scratch, self._problems = config, memory, scratch, problems
        self.hashes: dict[Path, str] = {}
        self.is_whole = True
        """False if a file could not be read at all, which only `check` lives to see."""
        self.origination: OriginationSource | None = None
        panel = config.panel
        used = panel.model_dump(
            exclude={
                "files": True,
                "reused_ids": True,
                "age_unit": True,
                "zero_balance": True,
                "origination": {"files"},
            }
        )
        # The order of the derived columns counts, and a hash sorts keys.
        self._reading = digest(used, list(panel.derive), config.macro.panel_columns)

    def scan(self) -> list[SourceFile]:
        panel = self._config.panel
        if self._problems.gather:
            # Otherwise a fault in the config would be reported for every file.
            from lifetime_pd.files.recipe import Recipe

            Recipe(panel, self._config.path.name)
        opened = self._open(panel, "panel")
        if panel.layout and opened:
            tables, static = open_layout(panel.layout, opened)
        else:
            tables = [in_shape(table, panel) for table in opened]
            static = self._open(panel.origination, "panel.origination") if panel.origination else []
        if static:
            hashes = [self.hashes[table.path] for table in static]
            self.origination = OriginationSource(
                static, hashes, self._config, self._reading, self._memory, self._problems
            )
        memory = SummaryMemory(self._memory, self._reading, self.origination)
        pieces = Pieces(opened, panel, memory)
        files = [SourceFile(table, self.hashes[table.path]) for table in tables]
        self._summarise(files, memory, pieces)
        # Answering one of a file's doubts can bring the next to light.
        for hints_from in (self._settled, self._settled, self._settled, _as_text):
            hints_for = hints_from(files)
            before, files = files, [_with_hints(file, hints_for(file)) for file in files]
            self._summarise(
                [new for new, old in zip(files, before, strict=True) if new is not old], memory, pieces
            )
        for file in files:
            if file.summary.doubt:
                self._parser().parse(file, raise_doubt=True)
            self._problems.merge(file.problems)
        self.is_whole &= not any(file.has_failed for file in files)
        return [file for file in files if not file.has_failed]

    def stage(
        self, files: Sequence[SourceFile], parse_here: Callable[[Parser, SourceFile], None] = Parser.parse
    ) -> None:
        """Parse them on the workers. One that fails on a remote worker is parsed here, which gives its error,
        or shows that the workers cannot see it."""
        if not files:
            return
        parser, workers = self._parser(), self._workers()
        tried = workers.map(parser.attempt, files) if workers.are_remote else [None] * len(files)
        for file, found in zip(files, tried, strict=True):
            if found:
                file.summary, file.staged = found
        in_threads(
            partial(parse_here, parser), [file for file, found in zip(files, tried, strict=True) if not found]
        )

    def _open(self, files: LoanFiles, section: str) -> list[TableFile]:
        folder, tables, before = self._config.path.parent, [], self._problems.count
        names = [files.columns.get(name, name) for name in ("loan_id", "month")]
        for path in find_files(folder, files.files, f"{section}.files", self._problems):
            name = shown_name(path, folder)
            with self._problems.caught(name):
                tables += open_tables(
                    path, name, files, has_header=not self._config.panel.layout, names=names
                )
        opened = list(dict.fromkeys(table.path for table in tables))
        self.hashes.update(zip(opened, in_threads(file_digest, opened), strict=True))
        self.is_whole &= self._problems.count == before
        return tables

    def _settled(self, files: Sequence[SourceFile]) -> Callable[[SourceFile], Hints]:
        """Answers for the files that are in doubt, where all the others that show one agree."""
        calendar = dates.Calendar(self._config.panel.month_origin, self._config.panel.period_months)
        answers, known = {}, [month for file in files for month in file.summary.months]
        for key in ("decimal", *dates.CHOICES):
            proven = {answer for file in files for answer in file.summary.proven.get(key, ())}
            if not proven and key != "decimal":
                doubts = (file.summary.doubt for file in files if file.summary.doubt)
                found = [dates.readings(text, calendar) for doubt in doubts for text in doubt.reporting_dates]
                proven = {*filter(None, [dates.following_on(key, dates.fitting(key, found), found, known)])}
            if len(proven) == 1:
                answers[key] = proven.pop()

        def hints_for(file: SourceFile) -> Hints:
            doubt = file.summary.doubt
            key = doubt.key if doubt else "decimal" if file.summary.assumes_point else None
            if key not in answers or (not doubt and answers[key] == "."):
                return file.hints
            return replace(file.hints, answers={**file.hints.answers, key: answers[key]})

        return hints_for

    def _summarise(self, files: list[SourceFile], memory: SummaryMemory, pieces: Pieces) -> None:
        new = []
        for file in files:
            if memory.recall(file):
                pieces.recall(file)
            else:
                new.append(file)
        hashes = pieces.summarise(new, partial(self.stage, parse_here=Parser.try_piece))
        self.stage([file for file in new if not file.pieces])
        for file, own in zip(new, hashes, strict=True):
            file.summary.pieces = own
        for file in files:
            memory.keep(file)

    def _parser(self) -> Parser:
        self._scratch.mkdir(parents=True, exist_ok=True)
        origination = self.origination.rows() if self.origination else None
        return Parser(self._config, origination, self._scratch.resolve(), self._problems.gather)


def _with_hints(file: SourceFile, hints: Hints) -> SourceFile:
    """The file itself if it has these, and otherwise one that is yet to be read."""
    return file if hints == file.hints else SourceFile(file.table, file.sha256, hints=hints)


def _as_text(files: Sequence[SourceFile]) -> Callable[[SourceFile], Hints]:
    """A column that is text in one file is read as text from all of them."""
    text = text_in_all([file.summary for file in files])

    def hints_for(file: SourceFile) -> Hints:
        return replace(
            file.hints,
            as_text=frozenset(name for name in text if file.summary.found_kinds.get(name) == "number"),
        )

    return hints_for
