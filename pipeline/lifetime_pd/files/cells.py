"""A table's cells as typed values. Whatever is not understood is an error that gives its place."""

import re
from collections.abc import Callable, Collection
from datetime import date
from functools import partial
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from lifetime_pd.core.errors import InputError
from lifetime_pd.files import dates, values
from lifetime_pd.files.columns import Kind, Use
from lifetime_pd.files.conventions import Conventions
from lifetime_pd.files.dates import Readings
from lifetime_pd.files.non_data_rows import Rows
from lifetime_pd.files.numbers import NOT_A_NUMBER, PLAIN, Written
from lifetime_pd.files.problems import MOST_EXAMPLES, Problems
from lifetime_pd.files.summary import OTHER_NUMBERS, PERCENT, YES_OR_NO
from lifetime_pd.files.table import Table
from lifetime_pd.files.values import BadValueError, require

_T = TypeVar("_T")

# Codes that would not survive as numbers: 007, more digits than a float holds, and a grade such as 2-.
_CODE = r"^(0\d+|\d{16,}|\d{1,2}-)$"


def _is_unreadable(cells: pa.Array) -> bool:
    return pa.types.is_nested(cells.type) or "binary" in str(cells.type)


class Cells:
    """Reads a table batch by batch, and holds each column to the way in which it began."""

    def __init__(self, table: Table, conventions: Conventions, problems: Problems) -> None:
        self._table, self.conventions, self._problems = table, conventions, problems
        self.forms: dict[str, set[str]] = {}
        """What each column of numbers has been seen to hold: currencies, PERCENT, YES_OR_NO,
        OTHER_NUMBERS, and an empty text for a number with no unit."""
        self.keep_percent: Collection[str] = ()
        self.keep_na: Collection[str] = ()

    def read(
        self, column: str, kind: Kind | Use, cells: pa.Array, rows: Rows, *, keep_case: bool = False
    ) -> pa.Array:
        if kind == "text":
            spell = partial(values.levels, keep_case=keep_case, keep_na=column in self.keep_na)
            return self.checked(column, cells, rows, spell)
        return self.checked(column, cells, rows, lambda sound: self._parse(column, kind, sound, rows.raw))

    def checked(self, column: str, cells: pa.Array, rows: Rows, parse: Callable[[pa.Array], _T]) -> _T:
        """When problems are being gathered, a cell that `parse` cannot read is made blank."""
        if _is_unreadable(cells):
            self._problems.add(
                InputError(
                    f"{self._table.name}: column '{column}' has the type {cells.type}, which cannot be read. "
                    "List the column in panel.ignore."
                ),
                self._table.name,
            )
            cells = pa.nulls(len(cells), pa.string())
        while True:
            try:
                return parse(cells)
            except BadValueError as error:
                self.report(column, error, rows)
                cells = values.blanked(values.cleaned(cells, ("",)), error.bad)

    def report(self, column: str, error: BadValueError, rows: Rows) -> None:
        bad, problem = pc.indices_nonzero(error.bad), error.problem
        if not self.conventions.section.startswith("panel"):
            problem = problem.replace("list it in panel.missing", "remove its row")

        def describe(most: int = MOST_EXAMPLES) -> list[str]:
            first_of_value = {error.cells[at].as_py(): at for at in reversed(bad[:1000].to_pylist())}
            return [
                f"{self._table.name}: {self._table.place(rows.positions[at].as_py())}, column '{column}': "
                + ("a blank" if (value := error.cells[at].as_py()) is None else f"'{str(value)[:60]}'")
                for at in sorted(first_of_value.values())[:most]
            ]

        if not self._problems.gather:
            raise InputError(f"{describe(1)[0]} {problem}.") from None
        self._problems.add_cells(column, problem, len(bad), describe)

    def numbers_if_all(self, column: str, cells: pa.Array, rows: Rows) -> pa.Array | None:
        """A column of no declared kind as numbers, or None if it is text."""
        if _is_unreadable(cells):
            return None
        cells, forms = values.cleaned(cells), self.forms.setdefault(column, set())
        if pa.types.is_integer(cells.type) and abs(pc.max(cells).as_py() or 0) >= 10**15:
            return None
        if values.is_text(cells) and cells.null_count < len(cells):
            first = cells[pc.index(cells.is_valid(), True).as_py()].as_py()
            is_plain = re.match(PLAIN, first)
            if not is_plain and not (re.search(r"\d|-", first) and Written(pa.array([first])).are_numbers):
                return self._truth_values(cells, forms)
            if pc.any(pc.match_substring_regex(cells, _CODE)).as_py() or self.conventions.are_code_lists(
                cells, rows.raw
            ):
                return None
            if not is_plain and not forms and Written(cells.unique()).look_like_grades:
                return None
        try:
            numbers = self._numbers(column, cells, rows.raw)
        except BadValueError:
            return self._truth_values(cells, forms) if values.is_text(cells) else None
        if (
            OTHER_NUMBERS not in forms
            and pc.any(pc.not_equal(pc.multiply(numbers, numbers), numbers)).as_py()
        ):
            forms.add(OTHER_NUMBERS)
        return None if {YES_OR_NO, OTHER_NUMBERS} <= forms else numbers

    def _truth_values(self, cells: pa.Array, forms: set[str]) -> pa.Array | None:
        forms.add(YES_OR_NO)
        return None if OTHER_NUMBERS in forms else values.truth_values(cells)

    def _parse(self, column: str, kind: Kind | Use, cells: pa.Array, batch: pa.RecordBatch) -> pa.Array:
        if kind == "id":
            return values.ids(cells)
        if kind == "flag":
            return values.flags(cells)
        cells = values.cleaned(cells)
        if kind in ("month", "day"):
            return values.by_distinct(
                self.conventions.days(column, cells), lambda distinct: self._dates(column, kind, distinct)
            )
        numbers = self._numbers(column, cells, batch)
        if kind == "whole":
            require(cells, pc.not_equal(pc.floor(numbers), numbers), "is not a whole number. Correct it")
            require(
                cells, pc.greater(pc.abs(numbers), 2400), "is too large for an age. Count months or periods"
            )
        return numbers

    def _dates(self, column: str, kind: Kind | Use, cells: pa.Array) -> pa.Array:
        conventions = self.conventions
        found: list[Readings] = values.each_value(
            cells, lambda one: dates.readings(one, conventions.calendar)
        )
        answers: dict[str | None, str | None] = {None: None}
        for key in sorted({one.key for one in found if one.key}):
            answers[key] = conventions.date_answer(key, column, [one for one in found if one.key == key])
            require(
                cells,
                pa.array([one.key == key and answers[key] not in one.dates for one in found]),
                f'is no date when read as "{answers[key]}". Write every date the same way, or set {key} '
                f"under [{conventions.section}] to one of: {', '.join(dates.CHOICES[key])}",
            )
        days: list[date] = [one.dates[answers[one.key]] for one in found]
        return pa.array(days if kind == "day" else [day.replace(day=1) for day in days], pa.date32())

    def _numbers(self, column: str, cells: pa.Array, batch: pa.RecordBatch) -> pa.Array:
        if pa.types.is_temporal(cells.type):
            require(cells, cells.is_valid(), NOT_A_NUMBER)
            return pa.nulls(len(cells), pa.float64())
        if values.is_text(cells):
            numbers = self._plain_numbers(column, cells, batch)
            if numbers is None:
                numbers = values.by_distinct(cells, lambda distinct: self._written(column, distinct, batch))
            else:
                self._one_unit(column, cells, numbers, None)
        else:
            # By way of their digits, these types give the very numbers that a CSV of the same values gives.
            by_digits = pa.types.is_decimal(cells.type) or cells.type == pa.float32()
            numbers = (cells.cast(pa.string()) if by_digits else cells).cast(pa.float64(), safe=False)
        require(cells, pc.invert(pc.is_finite(numbers)), NOT_A_NUMBER)
        return numbers

    def _plain_numbers(self, column: str, cells: pa.Array, batch: pa.RecordBatch) -> pa.Array | None:
        try:
            # A cast that fails is slow, and most columns that will fail show it at once.
            cells[:20].cast(pa.float64())
            numbers = cells.cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        return numbers if self.conventions.plain_mark(column, cells, batch) == "." else None

    def _written(self, column: str, cells: pa.Array, batch: pa.RecordBatch) -> pa.Array:
        written = Written(cells)
        mark = self.conventions.mark(column, written, batch) if written.are_numbers else "."
        numbers = written.values(mark, self.conventions.section, keep_percent=column in self.keep_percent)
        self._one_unit(column, cells, numbers, written.currencies())
        return numbers

    def _one_unit(self, column: str, cells: pa.Array, numbers: pa.Array, units: pa.Array | None) -> None:
        """A bare amount may stand among dollars. But 7 among percentages could be 7% or 700%."""
        forms = self.forms.setdefault(column, set())
        if units is None and ("" in forms or forms <= {YES_OR_NO, OTHER_NUMBERS}):
            if "" not in forms and pc.any(pc.not_equal(numbers, 0)).as_py():
                forms.add("")
            return
        units = pa.repeat("", len(cells)) if units is None else units
        units = values.blanked(units, pc.equal(numbers, 0).fill_null(True))
        for unit in units.unique().drop_null().to_pylist():
            others = forms - {unit, YES_OR_NO, OTHER_NUMBERS}
            bare_is_safe = PERCENT not in {unit, *others} or column in self.keep_percent
            if clash := (others - {""} if unit else set()) if bare_is_safe else others:
                rest = f"are in {min(clash)}" if min(clash) else "have no per cent sign"
                problem = f"stands among numbers that {rest}. Write the whole column in one unit"
                require(cells, pc.equal(units, unit), problem)
            forms.add(unit)
