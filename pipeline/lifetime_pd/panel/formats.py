"""CSV and Parquet files as streams of Arrow batches, with the place of any row for error messages."""

import csv
import itertools
import os
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from lifetime_pd.errors import InputError
from lifetime_pd.panel.encodings import marked_encoding
from lifetime_pd.panel.settings import Reading
from lifetime_pd.panel.table import TableFile

BATCH_ROWS = 500_000
_BLOCK_BYTES = 16 << 20
# How zip files, which include .xlsx, and the older .xls files begin.
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class ParquetFile(TableFile):
    @cached_property
    def headers(self) -> list[str]:
        try:
            return list(pq.read_schema(self.path).names)
        except (pa.ArrowException, OSError) as error:
            raise self._unreadable(error) from None

    def batches(self) -> Iterator[pa.RecordBatch]:
        try:
            with pq.ParquetFile(self.path) as file:
                yield from file.iter_batches(BATCH_ROWS, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise self._unreadable(error) from None

    def place(self, row: int) -> str:
        return f"row {row + 1}"

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(
            f"{self.name}: this is not a whole Parquet file ({str(error).strip()}). "
            "If it was still being copied, run again; otherwise export it again."
        )


class TextFile(TableFile):
    _is_sound = False

    @cached_property
    def encoding(self) -> str:
        with self.path.open("rb") as stream:
            return marked_encoding(stream.read(4))

    @cached_property
    def delimiter(self) -> str:
        with self.path.open(encoding=self.encoding, errors="replace") as stream:
            header = next((line for line in stream if line.strip()), "")
        return max(",;\t|", key=header.count)

    @property
    def headers(self) -> list[str]:
        return self._header[1]

    @cached_property
    def _header(self) -> tuple[int, list[str]]:
        """The line on which the header ends, and its names."""
        for line, fields in self._records():
            return line + sum(len(re.findall(r"\r\n?|\n", field)) for field in fields), fields
        raise InputError(f"{self.name}: the file is empty. Export it again, with a header row.")

    def batches(self) -> Iterator[pa.RecordBatch]:
        names = [str(at) for at in range(len(self.headers))]
        try:
            with pyarrow.csv.open_csv(
                os.fspath(self.path),
                pyarrow.csv.ReadOptions(
                    column_names=names,
                    skip_rows=self._header[0],
                    block_size=_BLOCK_BYTES,
                    encoding="utf8" if self.encoding == "utf-8-sig" else self.encoding,
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            ) as reader:
                for batch in reader:
                    # A stray quote can swallow the rows after it and still leave the right number of fields.
                    if any(_has_line_break(column.buffers()[2]) for column in batch.columns):
                        self._raise_first_fault()
                    yield batch
        except (pa.ArrowInvalid, UnicodeError) as error:
            self._raise_first_fault()
            if any(itertools.islice(self._records(), 1, 2)):
                raise InputError(
                    f"{self.name}: this cannot be read as a table ({error}). Export it again."
                ) from None

    def how_to_name(self, section: str, column: str) -> str:
        return super().how_to_name(section, column) + " Remove any lines above the header row."

    def place(self, row: int) -> str:
        line, _ = next(itertools.islice(self._records(), row + 1, None))
        return f"line {line}"

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each record with the line on which it starts. Slow: for the header and for errors only."""
        with self.path.open(encoding=self.encoding, errors="replace", newline="") as stream:
            reader, line = csv.reader(stream, delimiter=self.delimiter, strict=True), 1
            try:
                for fields in reader:
                    if any("\ufffd" in field or "\0" in field for field in fields):
                        raise InputError(
                            f"{self.name}: line {line} is not UTF-8 text. "
                            "Save the file as CSV in UTF-8, or as Parquet."
                        )
                    if fields:
                        yield line, fields
                    line = reader.line_num + 1
            except csv.Error:
                raise self._stray_quote(line) from None

    def _stray_quote(self, line: int) -> InputError:
        return InputError(
            f"{self.name}: line {line} has a quote that is not closed at the end of its value. "
            "Close it, or double it inside quotes."
        )

    def _raise_first_fault(self) -> None:
        if self._is_sound:
            return
        width = len(self.headers)
        for line, fields in self._records():
            if len(fields) == 1 and not fields[0].strip():
                raise InputError(f"{self.name}: line {line} holds only spaces. Remove it.")
            if len(fields) != width:
                raise InputError(
                    f"{self.name}: line {line} has {len(fields)} fields where the header has {width}. "
                    f"Put quotes round values that contain {self.delimiter!r}, "
                    "or export the file again if it is cut short."
                )
            if any(
                len(field.splitlines()) > 1 and field.count(self.delimiter) >= width - 1 for field in fields
            ):
                raise self._stray_quote(line)
        self._is_sound = True


def _has_line_break(data: pa.Buffer | None) -> bool:
    text = data.to_pybytes() if data else b""
    return b"\n" in text or b"\r" in text


def open_tables(path: Path, name: str, reading: Reading, *, has_header: bool = True) -> list[TableFile]:
    """The tables in a file. Without a header, their columns are called 1, 2, 3 and so on."""
    try:
        with path.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise InputError(
            f"{name}: the file cannot be opened ({error.strerror}). Check access to it."
        ) from None
    if start in _ARCHIVES or start.startswith(b"\x1f\x8b"):
        raise InputError(f"{name}: this is a workbook or an archive. Save its rows as CSV or Parquet.")
    is_parquet = start == b"PAR1" or path.suffix.lower() in (".parquet", ".pq")
    return [ParquetFile(path, name) if is_parquet else TextFile(path, name)]
