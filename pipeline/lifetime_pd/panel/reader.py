"""One panel file as typed batches under our column names, and a summary of what each month holds."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lifetime_pd.config import Config
from lifetime_pd.errors import InputError
from lifetime_pd.panel import values
from lifetime_pd.panel.columns import STANDARD_COLUMNS, Kind, check_panel_columns, match_headers, plain
from lifetime_pd.panel.formats import TableFile
from lifetime_pd.panel.row_hash import row_hashes
from lifetime_pd.panel.summary import ROW, FileSummary, MonthSummary, TextSummary

__all__ = ["ROW", "PanelReader"]


class _NotNumbersError(Exception):
    """A column that began as numbers turned out to be text."""


class PanelReader:
    def __init__(self, file: TableFile, config: Config, as_text: frozenset[str] = frozenset()) -> None:
        settings = config.panel
        self.file = file
        self.positions = match_headers(
            file.name, file.headers, settings.columns, settings.ignore, STANDARD_COLUMNS
        )
        check_panel_columns(file.name, self.positions, file.headers, settings.columns)
        self.calendar = values.Calendar(settings.month_origin, settings.period_months)
        macro = {plain(name) for name in config.macro.panel_columns}
        self.macro = [name for name in self.positions if plain(name) in macro]
        text = as_text | {plain(name) for name in settings.categories}
        self.kinds: dict[str, Kind] = {
            name: STANDARD_COLUMNS.get(name, "text" if plain(name) in text else "number")
            for name in self.positions
        }

    def stage(self, target: Path) -> FileSummary:
        """Write the typed rows to a Parquet file. A column is numbers only if all its rows are."""
        while True:
            try:
                return self._stage(target)
            except _NotNumbersError:
                continue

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
        if not summary.months:
            raise InputError(
                f"{self.file.name}: the file has a header and no rows. Export it again, or remove it."
            )
        summary.kinds = self.kinds
        return summary

    def _batches(self) -> Iterator[tuple[pa.RecordBatch, pa.Array]]:
        rows_before = 0
        for raw in self.file.batches():
            if not raw.num_rows:
                continue
            columns = {}
            for name, position in self.positions.items():
                try:
                    columns[name] = self._column(name, raw.column(position), is_first_batch=not rows_before)
                except values.BadValueError as error:
                    raise error.located(self.file, position, rows_before) from None
            yield pa.record_batch(columns), pa.array(np.arange(rows_before, rows_before + raw.num_rows))
            rows_before += raw.num_rows

    def _column(self, name: str, raw: pa.Array, *, is_first_batch: bool) -> pa.Array:
        if name not in STANDARD_COLUMNS and name not in self.macro and self.kinds[name] == "number":
            numbers = values.parse_unknown(raw)
            if numbers is not None:
                return numbers
            self.kinds[name] = "text"
            if not is_first_batch:
                raise _NotNumbersError
        column = values.parse(raw, self.kinds[name], self.calendar)
        if name in ("loan_id", "month") and column.null_count:
            values.require(
                column, column.is_null(), f"is not allowed, since every row needs its {name}. Fill it in"
            )
        return column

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
