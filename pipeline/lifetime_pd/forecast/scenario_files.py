"""Reading the scenarios that the config lists."""

import math
from datetime import date
from itertools import pairwise
from pathlib import Path

from pydantic import BaseModel

from lifetime_pd import months
from lifetime_pd.config import Config
from lifetime_pd.errors import InputError, suggestion
from lifetime_pd.forecast.scenario_sets import OfferedScenarios, Points
from lifetime_pd.hashing import file_digest
from lifetime_pd.panel.columns import plain
from lifetime_pd.panel.finding import shown_name
from lifetime_pd.panel.formats import open_tables
from lifetime_pd.panel.macro import Macro, read_columns
from lifetime_pd.panel.source import PanelSource
from lifetime_pd.panel.table import Table
from lifetime_pd.panel.values import Calendar

MADE_FOR = "reporting_month"
# History is often copied into a scenario file with fewer digits.
_ROUNDING = 1e-3


class FilePaths(BaseModel):
    """A file's paths, by the reporting month that each was made for, or the one path that does not say."""

    dated: dict[date, Points] = {}
    undated: Points = {}


def scenario_files(config: Config) -> dict[str, Path]:
    paths = {name: config.folder / scenario.file for name, scenario in config.scenarios.items()}
    for name, path in paths.items():
        if not path.is_file():
            raise InputError(
                f"scenarios.{name}.file: there is no file '{config.scenarios[name].file}' in "
                f"{config.folder}. Put the file there, or correct the path; it is relative to the config."
            )
    return paths


def read_scenarios(config: Config, panel: PanelSource, macro: Macro) -> OfferedScenarios:
    calendar, series = Calendar(config.panel.month_origin, config.panel.period_months), sorted(macro.series)
    mapping, latest = config.macro.columns, max(panel.months)

    def paths_in(path: Path) -> FilePaths:
        table = open_tables(path, shown_name(path, config.folder), config.macro)[0]
        causes = ("scenario", mapping, series, file_digest(path))
        return panel.recalled(causes, FilePaths, lambda: read_paths(table, mapping, series, calendar))

    paths, unsure = {}, set()
    for name, path in scenario_files(config).items():
        found = paths_in(path)
        paths[name] = found.dated
        if found.undated:
            points = without_history(found.undated, macro, latest)
            made_for = reported_before(points, latest, calendar.period_months)
            paths[name] = {made_for: points}
            if made_for != latest or _step(points) > calendar.period_months:
                unsure.add(name)
    return OfferedScenarios(
        {name: scenario.weight for name, scenario in config.scenarios.items()}, paths, unsure
    )


def read_paths(table: Table, mapping: dict[str, str], series: list[str], calendar: Calendar) -> FilePaths:
    # A scenario may use our names or those of the macro files.
    headers = set(map(plain, table.headers))
    mapping = {ours: theirs for ours, theirs in mapping.items() if plain(theirs) in headers}
    columns = read_columns(table, mapping, calendar, month_columns=("month", MADE_FOR))
    dates, made = columns.pop("month"), columns.pop(MADE_FOR, None)
    spelling = {plain(name): name for name in series}
    paths: dict[date | None, Points] = {}
    for header, column in columns.items():
        if plain(header) not in spelling:
            known = f"The series are: {', '.join(series)}." if series else "The config has no macro series."
            raise InputError(
                f"{table.name}: the column '{header}' is not a macro series.{suggestion(header, series)} "
                f"{known} Rename or remove the column."
            )
        for row, (month, value) in enumerate(zip(dates, column, strict=True)):
            if value is None:
                continue
            if month is None or (made and made[row] is None):
                lacks = "month" if month is None else MADE_FOR
                raise InputError(f"{table.name}: {table.place(row)} has a value and no {lacks}. Fill it in.")
            points = paths.setdefault(made[row] if made else None, {}).setdefault(spelling[plain(header)], {})
            if points.setdefault(month, value) != value:
                raise InputError(
                    f"{table.name}: {table.place(row)} gives '{header}' a second value for "
                    f"{months.label(month)}. Keep one, or add a column {MADE_FOR} that says which month each "
                    "path was made for."
                )
    if not paths:
        raise InputError(f"{table.name}: there is no value of any macro series. Add a column for each.")
    in_order = {
        made_for: {name: dict(sorted(points[name].items())) for name in sorted(points)}
        for made_for, points in paths.items()
    }
    return FilePaths(
        dated={made_for: points for made_for, points in in_order.items() if made_for},
        undated=in_order.get(None, {}),
    )


def without_history(points: Points, macro: Macro, latest: date) -> Points:
    """A path less the actual values that it opens with, up to the latest reporting month.

    Taken for a forecast of an earlier month, they would give that month perfect foresight.
    """

    def is_actual(month: date) -> bool:
        given = [
            (values[month], macro.series[name].at(month))
            for name, values in points.items()
            if month in values
        ]
        return month <= latest and all(
            actual is not None and math.isclose(value, actual, rel_tol=_ROUNDING) for value, actual in given
        )

    dates = sorted({month for values in points.values() for month in values})
    first = next((month for month in dates if not is_actual(month)), dates[-1])
    return {
        name: {month: value for month, value in values.items() if month >= first}
        for name, values in points.items()
    }


def _step(points: Points) -> int:
    dated = sorted({months.index(month) for values in points.values() for month in values})
    return min((later - earlier for earlier, later in pairwise(dated)), default=1)


def reported_before(points: Points, on_calendar: date, period_months: int) -> date:
    """The last reporting month before a path's first period. A quarter or year that is dated by its end began
    earlier. `on_calendar` is any month of the panel."""
    first, step = months.index(min(month for values in points.values() for month in values)), _step(points)
    before = first - (step if step in (3, 6, 12) and first % 3 == 2 else 1)
    return months.from_index(before - (before - months.index(on_calendar)) % period_months)
