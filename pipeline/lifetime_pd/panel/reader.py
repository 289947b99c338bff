"""One panel file as typed batches under our column names, and a summary of what each month holds."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import reduce
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lifetime_pd.config import Config
from lifetime_pd.panel import values
from lifetime_pd.panel.columns import STANDARD_COLUMNS, Kind, check_panel_columns, match_headers, plain
from lifetime_pd.panel.row_hash import row_hashes
from lifetime_pd.panel.summary import ROW, FileSummary, MonthSummary, TextSummary
from lifetime_pd.panel.table import Table

__all__ = ["ROW", "PanelReader"]

_T = TypeVar("_T")


class _NotNumbersError(Exception):
    """A column that began as numbers turned out to be text."""


def _until_kinds_hold(read: Callable[[], _T]) -> _T:
    """A column is numbers only if all its rows are, so reading starts again when one turns out not to be."""
    while True:
        with suppress(_NotNumbersError):
            return read()


class PanelReader:
    def __init__(self, file: Table, config: Config, as_text: frozenset[str] = frozenset()) -> None:
        settings = config.panel
        self.file = file
        self.positions = match_headers(
            file.name, file.headers, settings.columns, settings.ignore, STANDARD_COLUMNS
        )
        check_panel_columns(file, self.positions, settings.columns)
        self.calendar = values.Calendar(settings.month_origin, settings.period_months)
        macro = {plain(name) for name in config.macro.panel_columns}
        self.macro = [name for name in self.positions if plain(name) in macro]
        text = (as_text | {plain(name) for name in settings.categories}) - macro
        self.kinds: dict[str, Kind] = {
            name: STANDARD_COLUMNS.get(name, "text" if plain(name) in text else "number")
            for name in self.positions
        }

    def stage(self, target: Path) -> FileSummary:
        """Write the typed rows to a Parquet file."""
        return _until_kinds_hold(lambda: self._stage(target))

    def read(self) -> pa.Table:
        """All the typed rows, in memory."""
        return _until_kinds_hold(
            lambda: pa.Table.from_batches([batch.append_column(ROW, rows) for batch, rows in self._batches()])
        )

    def _stage(self, target: Path) -> FileSummary:
        summary = FileSummary(headers=self.file.headers, kinds={})
        with ExitStack() as stack:
            writer = None
            for batch, rows in self._batches():
                self._summarise(batch, rows, summary)
                batch = batch.append_column(ROW, rows)
                writer = writer or stack.enter_context(
                    pq.ParquetWriter(target, batch.schema, use_dictionary=False, write_statistics=["month"])
                )
                writer.write_batch(batch)
        summary.kinds = self.kinds
        return summary

    def _batches(self) -> Iterator[tuple[pa.RecordBatch, pa.Array]]:
        """Typed rows, and their positions in the source."""
        rows_before, is_first_batch = 0, True
        for raw in self.file.batches():
            columns = {}
            for name, position in self.positions.items():
                try:
                    columns[name] = self._column(name, raw.column(position), is_first_batch=is_first_batch)
                except values.BadValueError as error:
                    raise error.located(self.file, position, rows_before) from None
            batch, rows = pa.record_batch(columns), pa.array(np.arange(raw.num_rows) + rows_before)
            if batch["loan_id"].null_count or batch["month"].null_count:
                batch, rows = self._without_empty_rows(batch, rows)
            rows_before += raw.num_rows
            if batch.num_rows:
                is_first_batch = False
                yield batch, rows
        if is_first_batch:
            raise self.file.no_rows()

    def _without_empty_rows(self, batch: pa.RecordBatch, rows: pa.Array) -> tuple[pa.RecordBatch, pa.Array]:
        """Spreadsheets leave rows of bare delimiters. Any other row must say whose it is, and of when."""
        is_filled = reduce(pc.or_, (column.is_valid() for column in batch.columns))
        batch, rows = batch.filter(is_filled), rows.filter(is_filled)
        for name in ("loan_id", "month"):
            if batch[name].null_count:
                row = rows[pc.index(batch[name].is_null(), True).as_py()].as_py()
                problem = f"is not allowed, since every row needs its {name}. Fill it in, or remove the row"
                raise values.BadValueError(row, None, problem).located(self.file, self.positions[name])
        return batch, rows

    def _column(self, name: str, raw: pa.Array, *, is_first_batch: bool) -> pa.Array:
        if name not in STANDARD_COLUMNS and name not in self.macro and self.kinds[name] == "number":
            numbers = values.parse_unknown(raw)
            if numbers is not None:
                return numbers
            self.kinds[name] = "text"
            if not is_first_batch:
                raise _NotNumbersError
        return values.parse(raw, self.kinds[name], self.calendar)

    def _summarise(self, batch: pa.RecordBatch, rows: pa.Array, summary: FileSummary) -> None:
        ranges = {f"macro{at}": batch[name] for at, name in enumerate(self.macro)}
        table = pa.table({"month": batch["month"], "hash": row_hashes(batch), **ranges})
        totals = table.group_by("month", use_threads=False).aggregate(
            [("hash", "sum"), ("hash", "count"), *((key, "min_max") for key in ranges)]
        )
        for total in totals.to_pylist():
            found = {name: total[f"{key}_min_max"] for name, key in zip(self.macro, ranges, strict=True)}
            macro = {
                name: (ends["min"], ends["max"]) for name, ends in found.items() if ends["min"] is not None
            }
            month = MonthSummary(rows=total["hash_count"], row_hash=total["hash_sum"], macro=macro)
            summary.months.setdefault(total["month"], MonthSummary()).add(month)
        for name, kind in self.kinds.items():
            if kind == "text" and name not in STANDARD_COLUMNS:
                _count_numbers(batch[name], rows, summary.texts.setdefault(name, TextSummary()))


def _count_numbers(column: pa.Array, rows: pa.Array, summary: TextSummary) -> None:
    encoded = column.dictionary_encode()
    # Digits with separators or signs count too: '1,200' or '7%' is a number to mend, not a category.
    numeric = pc.match_substring_regex(encoded.dictionary, r"^[^\pL]*\d[^\pL]*$").take(encoded.indices)
    sound = pc.match_substring_regex(encoded.dictionary, values.NUMBER).take(encoded.indices)
    numbers = pc.sum(pc.or_(numeric, sound)).as_py() or 0
    summary.numbers += numbers
    summary.others += len(column) - column.null_count - numbers
    at = pc.index(sound, False).as_py()
    if at >= 0 and summary.first_other is None:
        summary.first_other = (rows[at].as_py(), column[at].as_py())
