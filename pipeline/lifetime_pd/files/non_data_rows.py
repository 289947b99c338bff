"""Rows that are no data: blank ones, totals, remarks, and the headers of files joined end to end."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifetime_pd.core.errors import InputError
from lifetime_pd.files import values
from lifetime_pd.files.columns import plain, squeezed
from lifetime_pd.files.remarks import TOTAL_WORDS, is_remark, is_total
from lifetime_pd.files.table import Note, Table

# In one batch. Any more stay, and are refused for their month.
_MOST_LOOKED_AT = 10_000
# An id that labels a subtotal, such as 'Branch 12 total' or 'Total 2019', and not a name like 'Total Oil'.
_SUBTOTAL = rf"(?i)(^|[^\pL\d]){TOTAL_WORDS}[^\pL\d]*$|^\s*{TOTAL_WORDS}([\s:][^\pL]*$| (for|of) )"


class Rows(NamedTuple):
    raw: pa.RecordBatch
    positions: pa.Array
    """Each row's position in its table."""

    def where(self, keep: pa.Array) -> "Rows":
        return Rows(self.raw.filter(keep), self.positions.filter(keep))


def data_rows(
    table: Table, month: int | None, loan_id: int | None, skipped: Counter[str] | None = None
) -> Iterator[Rows]:
    """A table's rows of data. `skipped` counts the others. `month` and `loan_id` are positions."""
    skipped = Counter() if skipped is None else skipped
    before, held = 0, None
    for raw in table.batches():
        rows = Rows(raw, pa.array(np.arange(raw.num_rows) + before))
        before += raw.num_rows
        rows = _without_non_data(table, rows, month, loan_id, skipped)
        if not rows.raw.num_rows:
            continue
        if held:
            yield held
        # Sums with no label are taken for totals only in the very last row.
        is_unlabelled = loan_id is not None and _is_unlabelled(rows.raw[-1:], (month, loan_id))
        held = Rows(rows.raw[-1:], rows.positions[-1:]) if is_unlabelled else None
        if rows.raw.num_rows > is_unlabelled:
            yield Rows(rows.raw[:-1], rows.positions[:-1]) if is_unlabelled else rows
    if held:
        skipped["totals"] += 1


def _is_unlabelled(row: pa.RecordBatch, keys: tuple[int | None, ...]) -> bool:
    cells = [values.cleaned(column)[0].as_py() for column in row.columns]
    has_words = any(isinstance(cell, str) and re.search(r"[^\W\d]{2}", cell) for cell in cells)
    return not has_words and all(cells[at] is None for at in keys if at is not None)


def _without_non_data(
    table: Table, rows: Rows, month: int | None, loan_id: int | None, skipped: Counter[str]
) -> Rows:
    key = month if month is not None else loan_id
    if key is None:
        return rows
    header = plain(table.headers[key])

    def is_odd(value: object) -> bool:
        if not isinstance(value, str):
            return value is None
        return not value[:1].isdigit() and (plain(value) == header or is_total(value) or is_remark([value]))

    cells = rows.raw.column(key)
    distinct = cells.unique()
    odd = pa.array(list(map(is_odd, values.cleaned(distinct).to_pylist())), pa.bool_())
    suspect = pc.is_in(cells, distinct.filter(odd)) if odd.true_count else None
    ids = None if loan_id in (None, key) else values.plain_text(rows.raw.column(loan_id))
    if ids is not None and values.is_text(ids) and values.holds(ids, b"tTmMvV"):
        # A subtotal keeps its month.
        labelled = values.by_distinct(ids, lambda some: pc.match_substring_regex(some, _SUBTOTAL)).fill_null(
            False
        )
        suspect = labelled if suspect is None else pc.or_(suspect, labelled)
    if suspect is None or not suspect.true_count:
        return rows

    found = rows.raw.filter(suspect)
    columns = [values.cleaned(column) for column in found.columns]
    is_blank = reduce(pc.and_, (column.is_null() for column in columns)).to_numpy(zero_copy_only=False)
    drop, positions = is_blank.copy(), rows.positions.filter(suspect)
    for at in np.flatnonzero(~is_blank)[:_MOST_LOOKED_AT]:
        row = [column[at].as_py() for column in columns]
        if kind := _kind(row, key, header, loan_id):
            if kind == "headers":
                _require_same_header(table, row, positions[at].as_py())
            skipped[kind] += 1
            drop[at] = True
    keep = np.ones(rows.raw.num_rows, bool)
    keep[pc.indices_nonzero(suspect).to_numpy()[drop]] = False
    return rows.where(pa.array(keep))


def _require_same_header(table: Table, row: list[object], position: int) -> None:
    for cell, header in zip(row, table.headers, strict=True):
        if isinstance(cell, str) and squeezed(cell) != squeezed(header):
            raise InputError(
                f"{table.name}: {table.place(position)} is another header, with '{cell[:60]}' where the "
                f"first has '{header[:60]}', so the rows below it would be misread. Keep the parts as files "
                "of their own."
            )


def _kind(row: list[object], key: int, header: str, loan_id: int | None) -> str | None:
    if plain(str(row[key])) == header:
        return "headers"
    if len(row) > 1 and is_remark([cell for cell in row if cell is not None]):
        return "remarks"
    if loan_id is not None and row[loan_id] is not None:
        return "totals" if is_total(row[loan_id]) else None
    return "totals" if any(map(is_total, row)) else None


def notes_on(skipped: Counter[str]) -> list[Note]:
    words = {"headers": "Repeated headers", "totals": "Rows of totals", "remarks": "Rows of remarks"}
    return [Note(f"{words[kind]}, which are skipped: {rows:,}.") for kind, rows in sorted(skipped.items())]
