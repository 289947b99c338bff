"""Tells what an agency's file is from its first rows. Width cannot: three kinds may have 31 fields."""

import re
from typing import TYPE_CHECKING, NamedTuple

from lifetime_pd.files.agency.shapes import BLANKS, ISO_DATE, SHAPES, Shape

if TYPE_CHECKING:
    import pyarrow as pa

    from lifetime_pd.files.table import Table

_ROWS = 50
_NUMBER = r"-?\d+(\.\d*)?"
_SIGNS = {
    "state": "[A-Z]{2}",
    "original term": _NUMBER,
    "status": r"-?\d{1,3}(\.0+)?|XX?|RA?",
    "modification flag": "[YNP]",
    "loan age": _NUMBER,
}
# An id that a spreadsheet has rounded counts too, so that the reader can say what is wrong with it.
_IDS = {"freddie-mac": r"[A-Z]\d+Q\d+", "fannie-mae": r"\d{6,}(\.\d+)?|\d+(\.\d+)?E\+\d+"}


class Detected(NamedTuple):
    shape: Shape
    width: int
    release: str | None
    header: list[str] | None
    """The first row, in capitals, if someone has added it to name the fields."""

    def __str__(self) -> str:
        return f"{self.shape.title} of {self.width} fields, as in {self.release or 'no known release'}"


def detect(table: "Table") -> Detected | None:
    """Most rows must fit, not all, so that a bad cell is reported as such when the file is read."""
    rows = _first_rows(table)
    header = rows.pop(0) if rows and _is_header(rows[0]) else None
    for shape in SHAPES:
        if sum(_fits(row, shape) for row in rows) > len(rows) / 2:
            return Detected(shape, len(rows[0]), shape.release(rows), header)
    return None


def plain_rows(batch: "pa.RecordBatch") -> list[list[str]]:
    """Cells as trimmed text in capitals."""
    rows = zip(*(column.to_pylist() for column in batch.columns), strict=True)
    return [["" if cell is None else str(cell).strip().upper() for cell in row] for row in rows]


def _first_rows(table: "Table") -> list[list[str]]:
    rows: list[list[str]] = []
    for batch in table.small_batches():
        rows += filter(any, plain_rows(batch.slice(0, _ROWS)))
        if len(rows) > 1:
            break
    return rows


def _is_header(row: list[str]) -> bool:
    is_numbered = any(row == [str(at + first) for at in range(len(row))] for first in (0, 1))
    return is_numbered or not any(re.fullmatch(_NUMBER, cell) for cell in row)


def _fits(row: list[str], shape: Shape) -> bool:
    if len(row) < shape.fewest_fields:
        return False
    cells = {name: row[at - 1] for name, at in shape.fields.items() if at <= len(row)}
    return bool(
        re.fullmatch(_IDS[shape.layout], cells["loan id"])
        and any(re.fullmatch(form, cells[shape.key_month]) for form in (shape.month_pattern, ISO_DATE))
        and all(
            cells[name] in BLANKS or re.fullmatch(sign, cells[name])
            for name, sign in _SIGNS.items()
            if name in cells
        )
    )
