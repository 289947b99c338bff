"""Cells to typed values. Whatever is not understood is an error; nothing is guessed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from lifetime_pd import months
from lifetime_pd.errors import InputError
from lifetime_pd.panel.columns import Kind
from lifetime_pd.panel.table import Table

_BLANKS = ("", ".", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "Null", "NaN", "nan")
# Fixed-width exports pad with NULs, and joined files carry byte-order marks.
_PADDING = " \t\r\n\f\v\0\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
# A leading zero or more digits than a float holds marks a code, which would not survive as a number.
_CODE = r"^(0\d+|\d{16,})$"
_FLAGS = dict.fromkeys(("1", "1.0", "y", "yes", "t", "true"), 1) | dict.fromkeys(
    ("0", "0.0", "n", "no", "f", "false"), 0
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?))?|(\d\d)(\d\d)?)(?:[ T]\d\d?:\d\d.*)?")
_QUARTER = re.compile(r"(\d{4})[- ]?[Qq]([1-4])")
_YEARS = range(1900, 2200)


class BadValueError(Exception):
    """A cell that cannot be read, by its position in the array."""

    def __init__(self, row: int, value: object, problem: str) -> None:
        super().__init__(problem)
        self.row, self.value, self.problem = row, value, problem

    def located(self, file: Table, column: int, rows_before: int = 0) -> InputError:
        shown = "a blank" if self.value is None else f"'{str(self.value)[:60]}'"
        return InputError(
            f"{file.name}: {file.place(rows_before + self.row)}, column '{file.headers[column].strip()}': "
            f"{shown} {self.problem}."
        )


@dataclass(frozen=True)
class Calendar:
    """How to read months. With an origin, a whole number counts periods from it."""

    origin: date | None = None
    period_months: int = 1


def parse_month(value: object, calendar: Calendar) -> date:
    if isinstance(value, date):
        month = date(value.year, value.month, 1)
    else:
        month = _month_from_text(re.sub(r"^(-?\d+)\.0+$", r"\1", str(value)), calendar)
    if month.year not in _YEARS:
        raise ValueError(f"is outside the years {_YEARS[0]} to {_YEARS[-1]}. Correct it")
    return month


def _month_from_text(text: str, calendar: Calendar) -> date:
    if calendar.origin and re.fullmatch(r"-?\d{1,4}", text):
        return months.shift(calendar.origin, int(text) * calendar.period_months)
    if calendar.period_months == 12 and re.fullmatch(r"\d{4}", text):
        return date(int(text), 12, 1)
    # Held as a number, 2019.10 loses its last zero.
    if re.fullmatch(r"\d{4}\.1", text):
        raise ValueError("could be January or October. Write it as 2019-01 or 2019-10")
    if match := _QUARTER.fullmatch(text):
        return date(int(match[1]), int(match[2]) * 3, 1)
    if match := _YEAR_FIRST.fullmatch(text):
        try:
            day = date(int(match[1]), int(match[2] or match[4]), int(match[3] or match[5] or 1))
            return day.replace(day=1)
        except ValueError:
            pass
    raise ValueError(
        "is not a month. Write it as 2019-04, 2019-04-30 or 201904; "
        "for a period counter, set panel.month_origin"
    )


def _flag(value: object) -> int:
    text = str(value).lower()
    if text not in _FLAGS:
        raise ValueError("is not a yes or no. Write 1 or 0, Y or N, or true or false")
    return _FLAGS[text]


def _by_distinct_value(array: pa.Array, parse: Callable[[Any], object], to: pa.DataType) -> pa.Array:
    encoded = array.dictionary_encode()
    parsed = []
    for code, value in enumerate(encoded.dictionary.to_pylist()):
        try:
            parsed.append(parse(value))
        except ValueError as error:
            raise BadValueError(pc.index(encoded.indices, code).as_py(), value, str(error)) from None
    return pa.array(parsed, to).take(encoded.indices)


def is_text(array: pa.Array) -> bool:
    return bool(pa.types.is_string(array.type))


def cleaned(array: pa.Array, blanks: tuple[str, ...] = _BLANKS) -> pa.Array:
    """Text trimmed, and every spelling of 'no value' made null."""
    if pa.types.is_dictionary(array.type):
        return cleaned(array.dictionary, blanks).take(array.indices)
    if array.type in (pa.large_string(), pa.string_view(), pa.null()):
        array = array.cast(pa.string())
    if is_text(array):
        array = pc.utf8_trim(array, _PADDING)
        blank = pc.is_in(array, pa.array(blanks))
    elif pa.types.is_floating(array.type):
        blank = pc.is_nan(array)
    else:
        return array
    return pc.if_else(blank, None, array) if pc.any(blank).as_py() else array


def require(array: pa.Array, bad: pa.Array, problem: str) -> None:
    row = pc.index(bad, True).as_py()
    if row >= 0:
        raise BadValueError(row, array[row].as_py(), problem)


def _numbers(array: pa.Array) -> pa.Array:
    problem = "is not a number. Write it as -1234.5, with no thousands separators or units, or leave it blank"
    # By way of their digits, these types give the very numbers that a CSV of the same values gives.
    if pa.types.is_temporal(array.type) or pa.types.is_decimal(array.type) or array.type == pa.float32():
        array = array.cast(pa.string())
    try:
        numbers = array.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        require(array, pc.invert(pc.match_substring_regex(array, NUMBER)), problem)
        raise
    require(array, pc.invert(pc.is_finite(numbers)), problem)
    return numbers


def _ids(array: pa.Array) -> pa.Array:
    array = cleaned(array, ("",))
    if pa.types.is_floating(array.type):
        exact = 2.0 ** (53 if array.type == pa.float64() else 24)
        inexact = pc.or_(pc.not_equal(pc.floor(array), array), pc.greater(pc.abs(array), exact))
        require(array, inexact, "is an id stored as a decimal number, which loses digits. Export ids as text")
        array = array.cast(pa.int64())
    elif is_text(array):
        rounded = pc.match_substring_regex(array, r"^\d([.,]\d+)?[eE]\+\d+$")
        require(array, rounded, "is an id in scientific notation, which has lost digits. Export ids as text")
    return array.cast(pa.string())


def _text(array: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(array.type):
        return pc.replace_substring_regex(array.cast(pa.string()), r" 00:00:00(\.0+)?$", "")
    # A no-break space would make a second level that looks just like the first.
    return pc.replace_substring(array.cast(pa.string()), "\xa0", " ")


def parse(array: pa.Array, kind: Kind, calendar: Calendar) -> pa.Array:
    """A column as the given kind. Raises BadValueError at the first cell that does not fit."""
    if pa.types.is_nested(array.type) or pa.types.is_binary(array.type):
        raise BadValueError(
            0, str(array.type), "is a type that cannot be read. List the column in panel.ignore"
        )
    if kind == "id":
        return _ids(array)
    array = cleaned(array)
    if kind == "text":
        return _text(array)
    if kind == "month":
        return _by_distinct_value(array, lambda value: parse_month(value, calendar), pa.date32())
    if kind == "flag":
        return _by_distinct_value(array, _flag, pa.int8())
    numbers = _numbers(array)
    if kind == "whole":
        require(array, pc.not_equal(pc.floor(numbers), numbers), "is not a whole number. Correct it")
        require(array, pc.greater(pc.abs(numbers), 2400), "is too large for an age. Count months or periods")
    return numbers


def parse_unknown(array: pa.Array) -> pa.Array | None:
    """A column of no declared kind as numbers, or None if it is text."""
    array = cleaned(array)
    if is_text(array) and pc.any(pc.match_substring_regex(array, _CODE)).as_py():
        return None
    if pa.types.is_integer(array.type) and abs(pc.max(array).as_py() or 0) >= 10**15:
        return None
    try:
        return parse(array, "number", Calendar())
    except BadValueError:
        return _truth_values(array) if is_text(array) else None


def _truth_values(array: pa.Array) -> pa.Array | None:
    """True and false as 1 and 0, which is what the same column gives from Parquet."""
    numbers = pc.index_in(pc.ascii_lower(array), pa.array(["false", "true"]))
    return numbers.cast(pa.float64()) if numbers.null_count == array.null_count else None
