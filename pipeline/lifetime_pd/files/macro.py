"""Macroeconomic series: read from files or carried in the panel, and looked up by month and lag."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from pydantic import BaseModel

from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError, suggestion
from lifetime_pd.core.hashing import file_digest
from lifetime_pd.files.columns import DATE_HEADERS, DERIVED_COLUMNS, find_column, missing_mapped_column
from lifetime_pd.files.config import FileConfig
from lifetime_pd.files.dates import Calendar
from lifetime_pd.files.finding import find_files, shown_name
from lifetime_pd.files.formats import open_tables
from lifetime_pd.files.macro_settings import MacroSettings, SeriesSettings
from lifetime_pd.files.memory import Memory
from lifetime_pd.files.problems import Problems, ReportedError
from lifetime_pd.files.series import Form, Series, declare, months_to_end, runs_forward
from lifetime_pd.files.source import PanelSource
from lifetime_pd.files.table import FileRead, Note, Table, TableFile


@dataclass(frozen=True)
class Macro:
    """An input is a series' name, then perhaps a form and perhaps a lag, both in months: `inflation_lag_6`,
    `unemployment_change_12`, `house_prices_growth_12_lag_3`."""

    series: dict[str, Series]
    published: dict[str, Series] = field(default_factory=dict)
    """As the files give them."""
    made_from: dict[str, SeriesSettings] = field(default_factory=dict)
    """For each series, its source among the published ones and what is done to it."""
    read: list[FileRead] = field(default_factory=list)
    panel_runs_forward: bool = False
    loan_columns: Collection[str] = ()
    """One that is called like a form of a series stays a column."""
    _forms: dict[str, Series | None] = field(default_factory=dict, init=False, compare=False)

    def split(self, name: str) -> tuple[Series, int] | None:
        """The series and lag that an input's name stands for, if it is a macro input."""
        if name in self.series:
            return self.series[name], 0
        match = re.fullmatch(r"(.+)_lag_([1-9]\d{0,2})", name)
        stem, lag = (match[1], int(match[2])) if match else (name, 0)
        series = self.series.get(stem) or (None if name in self.loan_columns else self._form(stem))
        return (series, lag) if series else None

    def _form(self, name: str) -> Series | None:
        match = re.fullmatch(r"(.+)_(change|growth)_([1-9]\d{0,2})", name)
        if match and match[1] in self.series and name not in self._forms:
            self._forms[name] = Form(self.series[match[1]], match[2], int(match[3])).series(name)
        return self._forms.get(name)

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
                    f"{months.label(series.covers_until)}, but the panel runs to {months.label(month)} and "
                    f"{user} needs it up to {months.label(needed)}. Add the missing months. If it is always "
                    f"published late, set lag_months under [macro.series.{series.name}]."
                )


class Published(BaseModel):
    series: dict[str, Series]
    notes: dict[str, list[Note]]


def read_macro(config: FileConfig, memory: Memory, panel: PanelSource | None, problems: Problems) -> Macro:
    """Without a `panel`, only the files can be checked."""
    settings, before = config.macro, problems.count
    tables = list(_open(config, problems))
    hashes = {path: file_digest(path) for path in {table.path for table in tables}}
    calendar = Calendar(config.panel.month_origin, config.panel.period_months)
    reading = settings.model_dump(exclude={"files", "panel_columns", "series"})
    causes = ("macro", reading, repr(calendar), [(table.name, hashes[table.path]) for table in tables])
    published = memory.recalled(
        causes, Published, lambda: read_published(tables, settings, calendar, problems)
    )
    if len(published.notes) < len(tables) or (not tables and problems.count > before):
        raise ReportedError
    if panel is None and settings.panel_columns:
        raise ReportedError
    carried = _from_panel(config, panel, problems) if panel else {}
    for name in published.series.keys() & carried.keys():
        problems.add(_clash(published.series[name], name))
    period = config.panel.period_months
    is_forward = bool(panel and runs_forward(min(panel.months), period))
    end = max(panel.months) if panel else date.min
    held = {name: one.held_until(end) if one.is_in_steps else one for name, one in published.series.items()}
    macro = declared(held | carried, settings, period, is_forward, config.path.name, problems)
    macro = replace(macro, loan_columns=(panel.kinds.keys() - carried.keys()) if panel else ())
    for fault in clashes(macro.series, macro.loan_columns):
        problems.add(fault)
    for table in tables:
        notes = [*published.notes[table.name], *_notes_on_dating(macro, table.name)]
        macro.read.append(FileRead(table.path, table.name, hashes[table.path], notes))
    return macro


def _open(config: FileConfig, problems: Problems) -> Iterator[TableFile]:
    names = [*config.macro.columns.get("month", ()), *DATE_HEADERS]
    for path in find_files(config.path.parent, config.macro.files, "macro.files", problems):
        with problems.caught():
            yield from open_tables(path, shown_name(path, config.path.parent), config.macro, names=names)


def read_published(
    tables: Sequence[Table], settings: MacroSettings, calendar: Calendar, problems: Problems
) -> Published:
    # Parsing loads pandas, which a run with nothing to parse should not wait for.
    from lifetime_pd.files.macro_shapes import tidy
    from lifetime_pd.files.series_files import joined_series, read_columns

    files = []
    for table in tables:
        with problems.caught(table.name):
            files.append(read_columns(tidy(table, settings, "macro"), settings, "macro", calendar, problems))
            files[-1].steps.update(settings.steps)
    if tables and len(files) == len(tables):
        both = (*tables, *(file.table for file in files))
        headers = list(dict.fromkeys(header for table in both for header in table.headers))
        labels = [part for header in headers for part in re.split(r"[,\\]", header)]
        for key in (
            key
            for key in settings.select
            if find_column(key, list(dict.fromkeys([*headers, *labels]))) is None
        ):
            problems.add(
                InputError(
                    f"{tables[0].name}: there is no column '{key}', which macro.select "
                    f"names.{suggestion(key, headers)} Correct it."
                )
            )
        for ours, theirs in settings.columns.items():
            if all(find_column(name, headers) is None for name in theirs):
                problems.add(
                    missing_mapped_column(tables[0].name, "macro", ours, " or ".join(theirs), headers)
                )
    series = joined_series(files, problems)
    return Published(series=series, notes={file.table.name: file.notes for file in files})


def declared(
    published: dict[str, Series],
    settings: MacroSettings,
    period_months: int,
    panel_runs_forward: bool,
    config_name: str,
    problems: Problems,
) -> Macro:
    """A series that others are made from is dropped, unless it is declared too or the panel carries it."""
    own = {
        name: one.model_copy(update={"source": one.source or name}) for name, one in settings.series.items()
    }
    used = {one.source for one in own.values()} - {*settings.panel_columns}
    wanted = {
        name: SeriesSettings.model_validate({"from": name}) for name in published if name not in used
    } | own
    series = {}
    for name, one in wanted.items():
        source, key = str(one.source), f"{config_name}: macro.series.{name}"
        with problems.caught():
            if source not in published:
                raise InputError(
                    f"{key} is made from '{source}', which no macro file has.{suggestion(source, published)} "
                    'Name its column with from = "YourColumn". The series are: '
                    f"{', '.join(published) or 'none'}."
                )
            if source != name and name in published:
                raise InputError(
                    f"{key} has the name of a column of {published[name].origin}. Rename one of them."
                )
            series[name] = declare(name, published[source], one, period_months, panel_runs_forward)
    return Macro(series, published, {name: wanted[name] for name in series}, [], panel_runs_forward)


def _notes_on_dating(macro: Macro, file: str) -> Iterator[Note]:
    own = {name: one for name, one in macro.series.items() if one.origin == file}
    if lines := [name for name, one in own.items() if one.is_interpolated]:
        yield Note(f"Interpolated between periods that have ended: {', '.join(lines)}.")
    for name, one in own.items():
        how = macro.made_from[name]
        source = macro.published[str(how.source)]
        if months_to_end(source.dates) and one.dates[-1] != months.shift(source.dates[-1], how.lag_months):
            yield Note(
                f"'{name}' is dated by the first month of each period, and counts as known in the last."
            )


def clashes(series: Mapping[str, Series], panel_columns: Iterable[str]) -> Iterator[InputError]:
    """Where a formula could mean either a macro input or a column of the panel."""
    taken = [*panel_columns, *DERIVED_COLUMNS]
    for name, one in series.items():
        for column in taken:
            if re.fullmatch(rf"{re.escape(name)}(_lag_\d+)?", column, re.IGNORECASE):
                yield _clash(one, column)


def _clash(series: Series, column: str) -> InputError:
    return InputError(
        f"{series.origin}: the macro series '{series.name}' clashes with the panel column '{column}'. "
        f'Rename it (under [macro.columns]: macro_{series.name} = "{series.name}"), or drop the column.'
    )


def _from_panel(config: FileConfig, panel: PanelSource, problems: Problems) -> dict[str, Series]:
    series = {}
    for name in (name for name in panel.kinds if name in config.macro.panel_columns):
        ranges = {
            month: summary.macro[name] for month, summary in panel.months.items() if name in summary.macro
        }
        if not ranges:
            problems.add(
                InputError(
                    f"{config.path.name}: macro.panel_columns lists '{name}', which is all blank. Remove it."
                )
            )
            continue
        if month := next((month for month, (low, high) in ranges.items() if low != high), None):
            problems.add(
                InputError(
                    f"{panel.files_of([month])[0].table.name}: '{name}' runs from {ranges[month][0]} to "
                    f"{ranges[month][1]} within {months.label(month)}, but a macro series has one value a "
                    "month. Correct the rows, or take it out of macro.panel_columns."
                )
            )
        points = {month: low for month, (low, _) in ranges.items()}
        series[name] = Series(name, panel.files_of([max(points)])[0].table.name, points)
    return series
