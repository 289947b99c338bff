"""Loan files whose month, or other columns, are not in their rows: in the headers, or in the file's name."""

import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property, reduce
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError
from lifetime_pd.files import values
from lifetime_pd.files.columns import STATUS_COLUMNS, find_column, listed, plain
from lifetime_pd.files.named_months import in_doubt, month_of, months_in, order_in
from lifetime_pd.files.non_data_rows import Rows, data_rows, notes_on
from lifetime_pd.files.settings import ANY_COLUMN, PanelSettings
from lifetime_pd.files.table import Note, Table, TableFile

UNNAMED_VALUE = "value"
"""The column that comes from headers which are nothing but a month."""


def in_shape(table: TableFile, settings: PanelSettings) -> TableFile:
    """With a row for each loan and month, unless it has one for each loan. Nothing is read yet."""
    if settings.shape == "one-column-a-month":
        return MonthsAcross(table, settings)
    is_dated = any(_months_in(table.name, settings)) or in_doubt(table.name, settings.date_order)
    return WithName(table, settings) if is_dated or "=" in table.name or settings.month_in_name else table


def _months_in(name: str, settings: PanelSettings) -> Iterator[tuple[date, str]]:
    return months_in(name, settings.date_order, settings.period_months)


def _order_unknown(file: str, fault: str) -> InputError:
    return InputError(
        f"{file}: {fault}, which does not show whether the day or the month comes first. Set date_order = "
        '"day-first" or "month-first" under [panel].'
    )


class _Reshaped(TableFile):
    def __init__(self, table: Table, settings: PanelSettings) -> None:
        super().__init__(getattr(table, "path", Path()), table.name, getattr(table, "part", ""))
        self._table, self._settings, self._skipped = table, settings, Counter[str]()

    @abstractmethod
    def _rows(self) -> Iterator[Rows]:
        """With their positions in the file's own table."""

    def _position(self, ours: str) -> int | None:
        return find_column(self._settings.columns.get(ours, ours), self._table.headers)

    def _own_rows(self) -> Iterator[Rows]:
        """Blank rows and totals go first, since a month would make them look like data."""
        self._skipped.clear()
        return data_rows(self._table, self._position("month"), self._position("loan_id"), self._skipped)

    @property
    def decimal_point_is_usual(self) -> bool:
        return self._table.decimal_point_is_usual

    def batches(self) -> Iterator[pa.RecordBatch]:
        return (rows.raw for rows in self._rows())

    def place(self, row: int) -> str:
        return self._found(row)[0]

    def _found(self, row: int) -> tuple[str, pa.RecordBatch]:
        """A row's place in the file's own table, and its cells."""
        for rows in self._rows():
            if row < rows.raw.num_rows:
                return self._table.place(rows.positions[row].as_py()), rows.raw.slice(row, 1)
            row -= rows.raw.num_rows
        raise IndexError(row)

    def notes(self) -> list[Note]:
        return [*self._table.notes(), *notes_on(self._skipped)]


class WithName(_Reshaped):
    """Folders such as region=north give columns, and a name gives the month if the rows have none."""

    def __init__(self, table: TableFile, settings: PanelSettings) -> None:
        super().__init__(table, settings)
        self.part += f"|{self._partitions}|{[month for month, _ in _months_in(self.name, settings)]}"
        self.part += self.name * bool(settings.month_in_name)

    @cached_property
    def _partitions(self) -> dict[str, str | None]:
        pairs = (unquote(folder).partition("=") for folder in self.name.split("/")[:-1] if "=" in folder[1:])
        found = {key: None if value == "__HIVE_DEFAULT_PARTITION__" else value for key, _, value in pairs}
        year, month = (next((key for key in found if plain(key) == name), "") for name in ("year", "month"))
        if year and re.fullmatch(r"\d\d?", found.get(month) or ""):
            found[month] = f"{found.pop(year)}-{found[month]}"
        return found

    @cached_property
    def _added(self) -> dict[str, str | None]:
        headers, settings = self._table.headers, self._settings
        added = {key: value for key, value in self._partitions.items() if find_column(key, headers) is None}
        has_month = find_column("month", [*headers, *added]) is not None or "month" in (
            *settings.columns,
            *settings.derive,
        )
        if not (has_month or settings.as_of) and (month := self._month_in_name()):
            added["month"] = months.label(month)
        return added

    def _month_in_name(self) -> date | None:
        if pattern := self._settings.month_in_name:
            match = re.search(pattern, self.name)
            if month := match and month_of(
                match[1] or "", self._settings.date_order, self._settings.period_months
            ):
                return month
            raise InputError(
                f"{self.name}: panel.month_in_name finds no month in this name. Correct one of the two."
            )
        # The sheet's name comes before the file's, and that before its folders'.
        for part in (*reversed(re.split("/|, sheet ", self.name)), self.name):
            found = sorted({month for month, _ in _months_in(part, self._settings)})
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: there is no column 'month', and the name has "
                    f"{' and '.join(map(months.label, found))}. "
                    "Say which is meant under [panel], such as month_in_name = 'book_(\\d{6})'."
                )
            if found:
                self._refuse_an_earlier_folder(part, found[0])
                return found[0]
            if doubtful := in_doubt(part, self._settings.date_order):
                raise _order_unknown(self.name, f"there is no column 'month', and the name has {doubtful}")
        return None

    def _refuse_an_earlier_folder(self, part: str, month: date) -> None:
        """An extract is often named for the day that it was taken, which is after the month that it shows."""
        folders = self.name.rpartition("/")[0]
        in_folders = {one for one, _ in _months_in(folders, self._settings)}
        if part not in folders and month not in in_folders and months.shift(month, -1) in in_folders:
            raise InputError(
                f"{self.name}: there is no column 'month', and the folder's name has "
                f"{months.label(months.shift(month, -1))} but the file's {months.label(month)}. Say which is "
                "meant under [panel], such as month_in_name = '([^/]+)/[^/]+$' for a folder's whole name."
            )

    @property
    def headers(self) -> list[str]:
        return [*self._table.headers, *self._added]

    def batches(self) -> Iterator[pa.RecordBatch]:
        return super().batches() if self._added else self._table.batches()

    def place(self, row: int) -> str:
        return super().place(row) if self._added else self._table.place(row)

    def _rows(self) -> Iterator[Rows]:
        for rows in self._own_rows():
            constants = (
                pa.repeat(pa.scalar(value, pa.string()), rows.raw.num_rows) for value in self._added.values()
            )
            yield Rows(_batch([*rows.raw.columns, *constants]), rows.positions)

    def notes(self) -> list[Note]:
        added = [Note(f"Taken from the names of the file and its folders: {', '.join(self._added)}.")]
        return [*super().notes(), *added * bool(self._added)]


class MonthsAcross(_Reshaped):
    """Headers such as BAL_202001 become the column BAL. A loan has no row in a month that is all blank."""

    @cached_property
    def _layout(self) -> tuple[list[int], dict[str, dict[date, int]]]:
        """The positions of the columns that have no month, and those of each of the others by month."""
        fixed, monthly, spelt = [], dict[str, dict[date, int]](), dict[str, str]()
        order = self._settings.date_order or order_in(self._table.headers)
        for at, header in enumerate(self._table.headers):
            if doubtful := in_doubt(header, order):
                raise _order_unknown(self.name, f"the column '{header}' has {doubtful}")
            found = list(months_in(header.strip(), order, self._settings.period_months))
            if len(found) != 1:
                fixed.append(at)
                continue
            month, stem = found[0]
            stem = spelt.setdefault(plain(stem), stem or UNNAMED_VALUE)
            if (first := monthly.setdefault(stem, {}).setdefault(month, at)) != at:
                raise InputError(
                    f"{self.name}: the columns '{self._table.headers[first]}' and '{header}' are both for "
                    f"{months.label(month)}. Rename or remove one."
                )
        if not monthly:
            raise InputError(
                f'{self.name}: panel.shape is "one-column-a-month", but no header has a month, as '
                f"BAL_202001 has. The columns are: {listed(self._table.headers)}. Rename them."
            )
        return fixed, monthly

    @cached_property
    def _as_it_ended(self) -> list[int]:
        """A status, closure or balance with no month is that of the loan's last."""
        names = (*STATUS_COLUMNS, "settled", "written_off", "balance", "arrears", *self._settings.codes)
        return [at for at in self._layout[0] if at in map(self._position, names)]

    @property
    def monthly_headers(self) -> list[str]:
        return list(self._layout[1])

    @property
    def headers(self) -> list[str]:
        return [*(self._table.headers[at] for at in self._layout[0]), "month", *self.monthly_headers]

    def _is_filled(self, header: str, cells: pa.Array) -> pa.Array:
        """A value that panel.missing lists is a blank."""
        by_column, columns = self._settings.missing, self._settings.columns
        names = (name for name in by_column if find_column(columns.get(name, name), [header]) is not None)
        missing = tuple(text for name in (*names, ANY_COLUMN) for text in by_column.get(name, ()))
        with suppress(values.BadValueError):
            cells = values.without(cells, missing) if missing else cells
        return values.cleaned(cells).is_valid()

    def place(self, row: int) -> str:
        place, cells = self._found(row)
        return f"{place} for {cells.column(len(self._layout[0]))[0]}"

    def _rows(self) -> Iterator[Rows]:
        fixed, monthly = self._layout
        for rows in self._own_rows():
            size = rows.raw.num_rows
            has_later = pa.repeat(False, size)
            for month in sorted({month for columns in monthly.values() for month in columns}, reverse=True):
                own = [
                    rows.raw.column(at[month]) if month in at else pa.nulls(size, pa.string())
                    for at in monthly.values()
                ]
                is_there = reduce(pc.or_, map(self._is_filled, monthly, own))
                same = [
                    values.blanked(rows.raw.column(at), has_later)
                    if at in self._as_it_ended
                    else rows.raw.column(at)
                    for at in fixed
                ]
                batch, has_later = (
                    _batch([*same, pa.repeat(months.label(month), size), *own]),
                    pc.or_(has_later, is_there),
                )
                if is_there.true_count:
                    yield Rows(batch, rows.positions).where(is_there)

    def notes(self) -> list[Note]:
        fixed, monthly = self._layout
        same, last = (
            listed([self._table.headers[at] for at in fixed if (at in self._as_it_ended) == is_last])
            for is_last in (False, True)
        )
        return [
            *super().notes(),
            Note(f"Read month by month: {listed(list(monthly))}. The same in every month: {same}."),
            *[Note(f"Taken for each loan's last month alone: {last}.")] * bool(self._as_it_ended),
        ]


def _batch(columns: list[pa.Array]) -> pa.RecordBatch:
    return pa.record_batch(columns, names=[str(at) for at in range(len(columns))])
