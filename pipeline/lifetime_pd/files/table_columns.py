"""A table of loans under our column names, with each column typed on request."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from lifetime_pd.files import values
from lifetime_pd.files.cells import Cells
from lifetime_pd.files.columns import ENDINGS, STANDARD_COLUMNS, STATUS_COLUMNS, Kind, Use, match_headers
from lifetime_pd.files.config import FileConfig
from lifetime_pd.files.conventions import Conventions
from lifetime_pd.files.dates import Calendar
from lifetime_pd.files.non_data_rows import Rows, data_rows, notes_on
from lifetime_pd.files.numbers import PLAIN
from lifetime_pd.files.problems import Problems
from lifetime_pd.files.settings import ANY_COLUMN, LoanFiles
from lifetime_pd.files.summary import FileSummary, Hints, TextSummary
from lifetime_pd.files.table import Note, Table

_T = TypeVar("_T")

_UNKNOWN_STATUS = ("x", "xx", "u", "unk", "unknown", "?")
_DATE = r"^(\d{4}[-/]\d\d?([-/]\d\d?)?|\d\d?[-/]\d{4}|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4}))( [\d:.+-]+)?$"


class NotNumbersError(Exception):
    """A column that began as numbers turned out to be text."""


def until_kinds_hold(read: Callable[[Hints, Problems], _T], hints: Hints, problems: Problems) -> _T:
    """A column is numbers only if all its rows are, so reading starts again when one turns out not to be."""
    while True:
        found = Problems(gather=problems.gather)
        try:
            return read(hints, found)
        except NotNumbersError as error:
            hints, found = Hints(hints.as_text | set(error.args), hints.answers), Problems()
        finally:
            problems.merge(found)


class TableColumns:
    """`files` is the table of the config that lists the file, and `section` its name."""

    def __init__(
        self,
        table: Table,
        config: FileConfig,
        files: LoanFiles,
        section: str,
        hints: Hints,
        problems: Problems,
    ) -> None:
        self.table, self._settings = table, config.panel
        endings: dict[str, Kind] = dict.fromkeys(ENDINGS if config.panel.as_of else (), "month")
        self.kept, ignored = match_headers(
            table.name, table.headers, files.columns, files.ignore, [*STANDARD_COLUMNS, *endings]
        )
        self.positions = ignored | self.kept
        self._declared: dict[str, Kind] = dict.fromkeys(
            [*hints.as_text, *config.panel.categories, *config.panel.keep_na], "text"
        )
        self._declared.update(dict.fromkeys(config.macro.panel_columns, "number"))
        self._declared.update(STANDARD_COLUMNS | endings)
        self._as_text = hints.as_text
        self.summary = FileSummary(headers=table.headers)
        self._skipped = Counter[str]()
        dated = sorted(
            (name != "month", at) for name, at in self.kept.items() if self._declared.get(name) == "month"
        )
        numeric = [at for name, at in self.kept.items() if self._declared.get(name, "number") == "number"]
        calendar = Calendar(config.panel.month_origin, config.panel.period_months)
        conventions = Conventions(
            table, files, section, calendar, [at for _, at in dated], numeric, hints.answers
        )
        self.cells = Cells(table, conventions, problems)
        self.cells.keep_na = [self.header(name) for name in config.panel.keep_na]
        if config.panel.rate_unit == "percent":
            self.cells.keep_percent = [self.header("interest_rate")]

    def rows(self) -> Iterator[Rows]:
        return data_rows(self.table, self.kept.get("month"), self.kept.get("loan_id"), self._skipped)

    def header(self, name: str) -> str:
        return self.table.headers[self.positions[name]].strip() if name in self.positions else name

    def raw(self, name: str, rows: Rows) -> pa.Array:
        """Cells with the values that the config lists as missing made blank."""
        cells, missing = rows.raw.column(self.positions[name]), self._missing(name)
        if not missing:
            return cells
        return self.cells.checked(
            self.header(name), cells, rows, lambda sound: values.without(sound, missing)
        )

    def typed(self, name: str, rows: Rows, use: Use | None = None) -> pa.Array:
        """A column as its kind, or as an expression needs it."""
        column = self._typed(name, rows, use)
        # 999999 is missing also where the file writes it as $999,999.00.
        numbers = [float(one) for one in self._missing(name) if re.match(PLAIN, one)]
        if numbers and pa.types.is_floating(column.type):
            return values.blanked(column, pc.is_in(column, pa.array(numbers)))
        return column

    def _missing(self, name: str) -> tuple[str, ...]:
        listed = self._settings.missing
        return (*listed.get(name, ()), *(listed.get(ANY_COLUMN, ()) if name != "loan_id" else ()))

    def _typed(self, name: str, rows: Rows, use: Use | None) -> pa.Array:
        header, cells = self.header(name), self.raw(name, rows)
        is_ours = name in self.kept and name not in self._settings.derive and name not in self._settings.codes
        if use and not (is_ours and name in STANDARD_COLUMNS):
            return self.as_used(header, cells, rows, use)
        if is_ours and name in self._declared:
            if name in self._as_text:
                self.summary.found_kinds[name] = "text"
            return self.as_kind(name, header, self._declared[name], cells, rows)
        if name not in self._as_text and self.summary.found_kinds.get(name) != "text":
            numbers = self.cells.numbers_if_all(header, cells, rows)
            if numbers is not None:
                self.summary.found_kinds[name] = "number"
                return numbers
            if name in self.summary.found_kinds:
                raise NotNumbersError(name)
        self.summary.found_kinds[name] = "text"
        return self.as_kind(name, header, "text", cells, rows)

    def as_used(self, header: str, cells: pa.Array, rows: Rows, use: Use) -> pa.Array:
        if use == "number" and values.is_text(text := values.cleaned(cells)):
            with suppress(pa.ArrowException):
                if (flags := values.truth_values(text)) is not None:
                    return flags
        return self.cells.read(header, use, cells, rows, keep_case=True)

    def as_kind(self, name: str, header: str, kind: Kind, cells: pa.Array, rows: Rows) -> pa.Array:
        if name in STATUS_COLUMNS and not (pa.types.is_primitive(cells.type) or _are_digits(cells)):
            cells = self.cells.checked(
                header, cells, rows, lambda sound: values.without(sound, _UNKNOWN_STATUS)
            )
        typed = self.cells.read(header, kind, cells, rows, keep_case=name in self._settings.keep_case)
        if name in ("loan_id", "month") and typed.null_count:
            is_blank = values.cleaned(
                cells, values.TEXT_BLANKS if name == "loan_id" else values.BLANKS
            ).is_null()
            if is_blank.true_count:
                problem = f"is not allowed, since every row needs its {name}. Fill it in, or remove the row"
                self.cells.report(header, values.BadValueError(pa.nulls(len(cells)), is_blank, problem), rows)
        return typed

    def kind_of_derived(self, name: str, result: pa.Array) -> Kind:
        is_figure = pa.types.is_primitive(result.type) and not pa.types.is_temporal(result.type)
        return self._declared.get(name, "number" if is_figure or pa.types.is_decimal(result.type) else "text")

    def count_numbers(self, name: str, text: pa.Array, rows: Rows) -> None:
        """Measure how far a column of text is really numbers with a few slips."""
        summary, encoded = self.summary.texts.setdefault(name, TextSummary()), text.dictionary_encode()
        if self.cells.conventions.are_code_lists(text, rows.raw):
            return
        # Digits with separators or signs count too: '1,200' or '7%' is a number, not a category.
        numeric = pc.match_substring_regex(encoded.dictionary, rf"^[^\pL]*\d[^\pL]*$|{PLAIN}")
        numeric = pc.and_not(numeric, pc.match_substring_regex(encoded.dictionary, _DATE)).take(
            encoded.indices
        )
        summary.numbers += numeric.true_count
        summary.others += numeric.false_count
        plain = pc.match_substring_regex(encoded.dictionary, PLAIN).take(encoded.indices)
        for is_word, sound in ((True, numeric), (False, plain)):
            if (at := pc.index(sound, False).as_py()) >= 0 and (
                summary.first_other is None or is_word > summary.has_word
            ):
                summary.first_other, summary.has_word = (
                    (rows.positions[at].as_py(), text[at].as_py()),
                    is_word,
                )

    def finish(self) -> FileSummary:
        """The summary, once every row has been read."""
        summary, conventions = self.summary, self.cells.conventions
        summary.notes = [*self.table.notes(), *notes_on(self._skipped), *conventions.notes(), *summary.notes]
        unnamed = [str(at + 1) for at, header in enumerate(self.table.headers[:-1]) if not header.strip()]
        if unnamed:
            summary.notes.append(
                Note(f"Columns with no header, which are not read: {', '.join(unnamed[:10])}.")
            )
        forms = self.cells.forms
        summary.forms = {name: forms.get(self.header(name), set()) for name in summary.found_kinds}
        summary.proven = conventions.proven
        summary.assumes_point = "decimal" in conventions.answers() and "decimal" not in conventions.proven
        return summary


def _are_digits(cells: pa.Array) -> bool:
    return values.is_text(cells) and not values.holds(cells, b"xXuU?")
