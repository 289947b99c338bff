"""Reading the scenarios that the config lists."""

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
from lifetime_pd.panel.formats import Table, open_table, shown_name
from lifetime_pd.panel.macro import Macro, read_columns
from lifetime_pd.panel.source import PanelSource
from lifetime_pd.panel.values import Calendar

MADE_FOR = "reporting_month"


class _Paths(BaseModel):
    by_month: dict[date, Points]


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
    mapping, on_calendar = config.macro.columns, min(panel.months)

    def paths_in(path: Path) -> dict[date, Points]:
        table = open_table(path, shown_name(path, config.folder))
        causes = ("scenario", mapping, series, on_calendar, file_digest(path))
        return panel.recalled(
            causes, _Paths, lambda: _Paths(by_month=read_paths(table, mapping, series, calendar, on_calendar))
        ).by_month

    weights = {name: scenario.weight for name, scenario in config.scenarios.items()}
    return OfferedScenarios(weights, {name: paths_in(path) for name, path in scenario_files(config).items()})


def read_paths(
    table: Table, mapping: dict[str, str], series: list[str], calendar: Calendar, on_calendar: date
) -> dict[date, Points]:
    """A file's paths, by the reporting month that each was made for. `on_calendar` is any month of the
    panel."""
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
    return {
        made_for or _reported_before(points, on_calendar, calendar.period_months): {
            name: dict(sorted(points[name].items())) for name in sorted(points)
        }
        for made_for, points in paths.items()
    }


def _reported_before(points: Points, on_calendar: date, period_months: int) -> date:
    """The last reporting month before a path's first period. A quarter or year that is dated by its end began
    earlier."""
    dated = sorted({months.index(month) for values in points.values() for month in values})
    step = min((later - earlier for earlier, later in pairwise(dated)), default=1)
    is_dated_by_its_end = step in (3, 6, 12) and dated[0] % 3 == 2
    before = dated[0] - (step if is_dated_by_its_end else 1)
    return months.from_index(before - (before - months.index(on_calendar)) % period_months)
