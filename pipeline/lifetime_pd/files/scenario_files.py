"""Reading the scenarios that the config lists."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import BaseModel

from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError, suggestion
from lifetime_pd.core.hashing import file_digest
from lifetime_pd.files.columns import DATE_HEADERS, find_column, missing_mapped_column
from lifetime_pd.files.config import FileConfig
from lifetime_pd.files.dates import Calendar
from lifetime_pd.files.finding import shown_name
from lifetime_pd.files.formats import open_tables
from lifetime_pd.files.macro import Macro
from lifetime_pd.files.macro_settings import SeriesFiles
from lifetime_pd.files.memory import Memory
from lifetime_pd.files.problems import Problems
from lifetime_pd.files.scenario_paths import (
    as_series,
    check_sizes,
    check_units,
    reported_before,
    step,
    without_history,
)
from lifetime_pd.files.scenario_sets import OfferedScenarios, Points
from lifetime_pd.files.table import FileRead, Note, Table

if TYPE_CHECKING:
    from lifetime_pd.files.series_files import Columns

MADE_FOR = "reporting_month"
FEDERAL_RESERVE_LABEL = "Scenario Name"


class FilePaths(BaseModel):
    """A file's paths, by the reporting month that each was made for, or the one path that does not say."""

    dated: dict[date, Points] = {}
    undated: Points = {}
    in_percent: list[str] = []
    notes: list[Note] = []


def read_scenarios(
    config: FileConfig,
    memory: Memory,
    macro: Macro,
    latest: date,
    problems: Problems,
    shocks: Mapping[str, float] | None = None,
) -> tuple[OfferedScenarios, list[FileRead]]:
    """`latest` is the panel's last month."""
    period_months = config.panel.period_months
    paths, unsure, read = {}, set(), []
    for name in config.scenarios:
        with problems.caught():
            found, file = _paths_of(name, config, memory, macro, problems)
            read.append(file)
            given = found.dated
            if found.undated:
                points = without_history(found.undated, macro, latest)
                made_for = reported_before(points, latest, period_months)
                given = {made_for: points}
                if made_for != latest or step(points) > period_months:
                    unsure.add(name)
            check_units(file.name, given.values(), found.in_percent, macro)
            if config.scenarios[name].check_units:
                check_sizes(file.name, f"scenarios.{name}", given.values(), macro)
            paths[name] = {
                made_for: as_series(points, macro, made_for, period_months)
                for made_for, points in given.items()
            }
    weights = {name: scenario.weight for name, scenario in config.scenarios.items()}
    return OfferedScenarios(weights, paths, unsure, shocks), read


def _paths_of(
    name: str, config: FileConfig, memory: Memory, macro: Macro, problems: Problems
) -> tuple[FilePaths, FileRead]:
    scenario, section = config.scenarios[name], f"scenarios.{name}"
    path = _find(config, name)
    # A scenario may use our names, its own or those of the macro files.
    columns = dict(config.macro.columns)
    columns |= {ours: (*theirs, *columns.get(ours, ())) for ours, theirs in scenario.columns.items()}
    update = {"columns": columns, "ignore": (*config.macro.ignore, *scenario.ignore)}
    files = scenario.inheriting(config.macro).model_copy(update=update)
    tables = open_tables(
        path, shown_name(path, config.path.parent), files, names=[*columns.get("month", ()), *DATE_HEADERS]
    )
    if len(tables) > 1:
        raise InputError(
            f"{section}.file: '{scenario.file}' holds {len(tables)} tables. Give a file with one."
        )
    table, sha256 = tables[0], file_digest(path)
    calendar = Calendar(config.panel.month_origin, config.panel.period_months)
    known = sorted({*macro.series, *macro.published})

    def read() -> FilePaths:
        from lifetime_pd.files.macro_shapes import tidy

        shaped = tidy(table, files, section, name, [MADE_FOR])
        for ours, theirs in scenario.columns.items():
            if all(find_column(header, shaped.headers) is None for header in theirs):
                raise missing_mapped_column(table.name, section, ours, " or ".join(theirs), shaped.headers)
        return read_paths(shaped, files, section, known, calendar, problems)

    causes = ("scenario", name, files.model_dump(exclude={"file", "weight"}), repr(calendar), known, sha256)
    found = memory.recalled(causes, FilePaths, read)
    return found, FileRead(path, table.name, sha256, found.notes)


def _find(config: FileConfig, name: str) -> Path:
    file = config.scenarios[name].file
    for path in (config.path.parent / file, config.path.parent / file.replace("\\", "/")):
        if path.is_file():
            return path
    raise InputError(
        f"scenarios.{name}.file: there is no file '{file}' in {config.path.parent}. Put the file there, or "
        "correct the path; it is relative to the config."
    )


def read_paths(
    table: Table, files: SeriesFiles, section: str, series: list[str], calendar: Calendar, problems: Problems
) -> FilePaths:
    from lifetime_pd.files.series_files import read_columns

    columns, before = (
        read_columns(table, files, section, calendar, problems, [MADE_FOR], series),
        problems.count,
    )
    made = columns.others.pop(MADE_FOR, None)
    known = f"The series are: {', '.join(series)}." if series else "The config has no macro series."
    unknown = [name for name in columns.others if name not in series]
    # The Federal Reserve gives many more series than a book has use for.
    if find_column(FEDERAL_RESERVE_LABEL, table.headers) is None:
        for name in unknown:
            problems.add(
                InputError(
                    f"{table.name}: the column '{name}' is not a macro series.{suggestion(name, series)} "
                    f"{known} Name it under [{section}.columns], or list it in {section}.ignore."
                )
            )
    elif unknown:
        columns.notes.append(
            Note(f"Columns that are no macro series, and are not read: {', '.join(unknown)}.")
        )
    paths: dict[date | None, Points] = {}
    for name in sorted(columns.others.keys() - unknown):
        _add_points(paths, columns, name, made)
    if not paths and problems.count == before:
        raise InputError(
            f"{table.name}: there is no value of any macro series. {known} Add a column for each, or name "
            f'its own under [{section}.columns]: ours = "theirs".'
        )
    return FilePaths(
        dated={made_for: points for made_for, points in paths.items() if made_for},
        undated=paths.get(None, {}),
        in_percent=sorted(columns.in_percent),
        notes=columns.notes,
    )


def _add_points(
    paths: dict[date | None, Points], columns: "Columns", name: str, made: list[date | None] | None
) -> None:
    file = columns.table.name
    for at, day, value in sorted(columns.points(name), key=lambda point: point[1]):
        if made and made[at] is None:
            raise InputError(f"{file}: {columns.place(at)} has a value and no {MADE_FOR}. Fill it in.")
        values = paths.setdefault(made[at] if made else None, {}).setdefault(name, {})
        if values.setdefault(day.replace(day=1), value) != value:
            raise InputError(
                f"{file}: {columns.place(at)} gives '{name}' a second value for {months.label(day)}. Keep "
                f"one, or add a column {MADE_FOR} that says which month each path was made for."
            )
