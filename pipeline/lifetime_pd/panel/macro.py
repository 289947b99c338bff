"""Macroeconomic series: read from files or carried in the panel, and looked up by month and lag."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic import BaseModel

from lifetime_pd import months
from lifetime_pd.config import Config
from lifetime_pd.errors import InputError
from lifetime_pd.hashing import file_digest
from lifetime_pd.panel import values
from lifetime_pd.panel.columns import DERIVED_COLUMNS, match_headers, missing_mapped_column, plain
from lifetime_pd.panel.finding import find_files, shown_name
from lifetime_pd.panel.formats import open_tables
from lifetime_pd.panel.source import PanelSource
from lifetime_pd.panel.table import Table

_STANDARD = ("month", "inflation", "debt_to_income")


@dataclass(frozen=True)
class Series:
    name: str
    origin: str
    """The file that gives the latest value."""
    values: dict[date, float]
    """In month order."""

    @cached_property
    def dates(self) -> list[date]:
        return list(self.values)

    @cached_property
    def step(self) -> int:
        """Months between values: 1 for a monthly series, 3 for a quarterly one."""
        return min((months.index(b) - months.index(a) for a, b in pairwise(self.dates)), default=1)

    @property
    def covers_until(self) -> date:
        return months.shift(self.dates[-1], self.step - 1)

    def at(self, month: date) -> float | None:
        """The latest value dated in or before the month, and nothing beyond the series' two ends."""
        if not self.dates[0] <= month <= self.covers_until:
            return None
        return self.values[self.dates[bisect_right(self.dates, month) - 1]]

    def is_carried_over(self, month: date) -> bool:
        """Whether the month falls in a hole in the series, and so takes an older value."""
        if self.at(month) is None:
            return False
        latest = self.dates[bisect_right(self.dates, month) - 1]
        return months.index(month) - months.index(latest) >= self.step


@dataclass(frozen=True)
class Macro:
    """An input is a series' name, or that name with a lag in months, such as `inflation_lag_6`."""

    series: dict[str, Series]
    files: list[Path]

    def split(self, name: str) -> tuple[Series, int] | None:
        """The series and lag that an input's name stands for, if it is a macro input."""
        if name in self.series:
            return self.series[name], 0
        match = re.fullmatch(r"(.+)_lag_([1-9]\d{0,2})", name)
        if match and match[1] in self.series:
            return self.series[match[1]], int(match[2])
        return None

    def values(self, inputs: Iterable[str], month: date) -> dict[str, float | None]:
        """The macro inputs among `inputs`, as they stood in a month."""
        found = {name: self.split(name) for name in inputs}
        return {name: pair[0].at(months.shift(month, -pair[1])) for name, pair in found.items() if pair}

    def require_until(self, inputs: Iterable[str], month: date, model: str | None = None) -> None:
        user = f"the model '{model}'" if model else "so"
        for series, lag in filter(None, map(self.split, inputs)):
            needed = months.shift(month, -lag)
            if needed > series.covers_until:
                raise InputError(
                    f"{series.origin}: the macro series '{series.name}' ends in "
                    f"{months.label(series.dates[-1])}, but the panel runs to {months.label(month)} and "
                    f"{user} needs it up to {months.label(needed)}. Add the missing months."
                )


class _FromFiles(BaseModel):
    series: dict[str, Series]


def read_macro(config: Config, panel: PanelSource) -> Macro:
    paths = find_files(config.folder, config.macro.files, "macro.files")
    tables = [
        table for path in paths for table in open_tables(path, shown_name(path, config.folder), config.macro)
    ]
    calendar = values.Calendar(config.panel.month_origin, config.panel.period_months)
    series = panel.recalled(
        (
            config.macro.columns,
            [(table.name, file_digest(table.path)) for table in tables],
        ),
        _FromFiles,
        lambda: _FromFiles(series=read_series(tables, config.macro.columns, calendar)),
    ).series
    check_names(series, panel.kinds)
    return Macro(series | _from_panel(config, panel), paths)


def check_names(series: dict[str, Series], panel_columns: Iterable[str]) -> None:
    """Stop if a formula could mean either a macro input or a column of the panel."""
    taken = {plain(name): name for name in (*panel_columns, *DERIVED_COLUMNS)}
    for name, one in series.items():
        for key, column in taken.items():
            if re.fullmatch(rf"{re.escape(plain(name))}(_lag_\d+)?", key):
                raise InputError(
                    f"{one.origin}: the macro series '{name}' clashes with the panel column '{column}'. "
                    f'Rename it (under [macro.columns]: macro_{plain(name)} = "{name}"), or drop the column.'
                )


def read_series(
    tables: Sequence[Table], mapping: dict[str, str], calendar: values.Calendar
) -> dict[str, Series]:
    """The series in some files. A series may go on from one file to another."""
    found: dict[str, dict[date, tuple[float, Table, int]]] = {}
    spelling: dict[str, str] = {}
    for table in tables:
        columns = read_columns(table, mapping, calendar)
        dates = columns.pop("month")
        for header, column in columns.items():
            name = spelling.setdefault(plain(header), header)
            for row, (month, value) in enumerate(zip(dates, column, strict=True)):
                if value is None:
                    continue
                if month is None:
                    raise InputError(
                        f"{table.name}: {table.place(row)} has a value and no month. Fill it in."
                    )
                first, first_table, first_row = found.setdefault(name, {}).setdefault(
                    month, (value, table, row)
                )
                if first != value:
                    raise InputError(
                        f"{table.name}: '{name}' has two values for {months.label(month)}: "
                        f"{value} ({table.place(row)}) and {first} ({first_table.name}, "
                        f"{first_table.place(first_row)}). Keep one for each month."
                    )
    headers = [header for table in tables for header in table.headers]
    for ours, theirs in mapping.items():
        if tables and plain(theirs) not in map(plain, headers):
            raise missing_mapped_column(tables[0].name, "macro", ours, theirs, headers)
    return {
        name: Series(name, points[max(points)][1].name, {month: points[month][0] for month in sorted(points)})
        for name, points in found.items()
    }


def read_columns(
    table: Table,
    mapping: dict[str, str],
    calendar: values.Calendar,
    month_columns: tuple[str, ...] = ("month",),
) -> dict[str, list[Any]]:
    positions = match_headers(table.name, table.headers, mapping, (), (*_STANDARD, *month_columns))
    if "month" not in positions:
        raise InputError(
            f"{table.name}: there is no column 'month'. The columns are: {', '.join(table.headers[:30])}. "
            + table.how_to_name("macro", "month")
        )
    batches = [batch for batch in table.batches() if batch.num_rows]
    if not batches:
        raise table.no_rows()
    raw, columns = pa.concat_batches(batches), {}
    for name, position in positions.items():
        try:
            columns[name] = values.parse(
                raw.column(position), "month" if name in month_columns else "number", calendar
            )
        except values.BadValueError as error:
            if name not in month_columns:
                error.problem += "; remove the column if it is not a series"
            raise error.located(table, position) from None
    return {name: column.to_pylist() for name, column in columns.items()}


def _from_panel(config: Config, panel: PanelSource) -> dict[str, Series]:
    wanted = {plain(name) for name in config.macro.panel_columns}
    series = {}
    for name in (name for name in panel.kinds if plain(name) in wanted):
        points = {}
        for month, summary in panel.months.items():
            for low, high in (ends for key, ends in summary.macro.items() if plain(key) == plain(name)):
                if low != high:
                    raise InputError(
                        f"{panel.files_of([month])[0].table.name}: '{name}' runs from {low} to {high} "
                        f"within {months.label(month)}, but a macro series has one value a month. "
                        "Correct the rows, or take it out of macro.panel_columns."
                    )
                points[month] = low
        if not points:
            raise InputError(
                f"{config.path.name}: macro.panel_columns lists '{name}', which is all blank. Remove it."
            )
        series[name] = Series(name, panel.files_of([max(points)])[0].table.name, points)
    return series
