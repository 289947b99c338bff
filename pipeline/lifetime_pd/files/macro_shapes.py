"""Macro and scenario files in the shapes that publishers give them, as a date and a column for each
series."""

import re
import unicodedata
from collections.abc import Collection
from datetime import date

from lifetime_pd.core.errors import InputError, suggestion
from lifetime_pd.files.columns import DATE_HEADERS, find_column, listed, plain, squeezed
from lifetime_pd.files.grid import Grid, Line
from lifetime_pd.files.macro_periods import (
    date_column,
    day_of,
    is_marked_as_forecast,
    is_period,
    melted,
    note_on_other_dates,
    refuse_financial_years,
    stem_of,
    unmarked,
    with_months_down,
    with_parts_joined,
)
from lifetime_pd.files.macro_settings import SeriesFiles
from lifetime_pd.files.remarks import is_total
from lifetime_pd.files.table import Note, Table
from lifetime_pd.files.values import BLANKS

SCENARIO_HEADERS = ("scenario", "scenario_name", "scenario_id")
PROJECTION_NOTE = (
    "The rows of the projection are no history, and are not read. A scenario can name this file."
)
_SCENARIO_NOTE = "Only the rows of the projection are read."
_MOST_SERIES = 30
_NO_VALUE = re.compile(r"(?i):\s*[a-z]{0,3}|\.{2,3}|-{2,3}|n/a|no data|nd|not available")
_FLAGGED = re.compile(r"(-?[\d.,]+) +(?:[bdeipsu]{1,3}|[cfnrz])")
_FIGURE = re.compile(r"[^\w]*\d[\d\W]*(?:[eE][+-]?\d+)?")
_VALUE_HEADERS = ("obsvalue", "value", "observationvalue")
_NAMING = re.compile(r"subjectdescriptor|(indicator|series|variable)(name)?")
_TELLING_APART = re.compile(
    rf"{_NAMING.pattern}|(indicator|series|country)(code|id)|measure|geo|refarea|country"
)
_REMARKS = re.compile(r"(obs|unitmult|conf).*|.*(flags?|status|notes?|estimatesstartafter)|decimals")
_OF_A_SERIES = re.compile(
    r"baseper|unitmult|decimals|(uom|scalar|series)id|(power|referenceperiod)(code)+|coordinate"
)
_UNITS = re.compile(r"units?(measure|code)?|uom|sadj|adjustment")
_CODES = re.compile(r"scal(e|ar).*|vector|coordinate|dguid")
_ACTUAL = re.compile(r"(?i)actuals?|histor(y|ic|ical)|outturn|observed")
_PROJECTION = re.compile(r"(?i).*(project|forecast|scenario|stress|outlook).*")


def tidy(
    table: Table, files: SeriesFiles, section: str, scenario: str | None = None, keep: Collection[str] = ()
) -> Table:
    """The table itself if it is in that shape. The columns that are named in `keep` tell no series apart."""
    grid = whole = Grid.of(table)
    is_wide = sum(map(is_period, grid.names)) >= 3 and not any(
        day_of(cell)
        for at, name in enumerate(grid.names)
        if plain(name) in (*DATE_HEADERS, *map(plain, files.columns.get("month", ())))
        for cell in grid.distinct(at)
    )
    grid = _selected(_with_split_labels(grid) if is_wide else grid, files, section, scenario)
    refuse_financial_years(grid.name, grid.names)
    is_scenario = scenario is not None
    grid = melted(grid, is_scenario=is_scenario) if is_wide else with_parts_joined(with_months_down(grid))
    if (dated := date_column(grid, files)) is None:
        return table
    refuse_financial_years(grid.name, grid.distinct(dated))
    # In a scenario, an earlier date says when the path was made.
    if not is_scenario and (doubt := note_on_other_dates(grid, dated, files, section)):
        grid = grid.changed(doubt, grid.lines)
    grid = grid.without(
        [at for at, name in enumerate(grid.names) if at > dated and squeezed(name) == "timeperiod"]
    )
    grid = _of_one_kind(_with_lower_header(grid, dated), dated, is_scenario=is_scenario)
    grid = _without_placeholders(_dated_rows(grid, dated, is_scenario=is_scenario), dated)
    grid = _pivoted(grid, dated, section, keep, is_melted=is_wide)
    if any(squeezed(name) in _VALUE_HEADERS for name in grid.names):
        grid = grid.without(_matching(grid, _OF_A_SERIES))
    grid = _finest(grid, date_column(grid, files) or 0)
    if (dated := date_column(grid, files)) is not None and date_column(
        grid, files, by_name_only=True
    ) is None:
        note = Note(f"The dates are those of column {dated + 1}.")
        header = grid.names[dated]
        grid = grid.changed(note, grid.lines, [*grid.names[:dated], "month", *grid.names[dated + 1 :]])
        grid.date_header = header
    return table if grid is whole and len(grid.names) == len(table.headers) else grid


def _matching(grid: Grid, header: re.Pattern[str]) -> list[int]:
    return [at for at, name in enumerate(grid.names) if header.fullmatch(squeezed(name))]


def _with_split_labels(grid: Grid) -> Grid:
    """Eurostat puts them all in the first column, headed freq,unit,geo\\TIME_PERIOD."""
    if "\\" not in grid.names[0]:
        return grid
    names = grid.names[0].partition("\\")[0].split(",")
    lines = [
        Line(at, [*(str(cells[0]).split(",") + [""] * len(names))[: len(names)], *cells[1:]])
        for at, cells in grid.lines
    ]
    return grid.changed(None, lines, [*names, *grid.names[1:]])


def scenarios_in(grid: Grid) -> tuple[str, list[str]]:
    """The column that names scenarios, and its values."""
    at = next((at for name in SCENARIO_HEADERS if (at := find_column(name, grid.names)) is not None), None)
    labels = (
        []
        if at is None
        else [
            cell for cell in grid.distinct(at) if squeezed(str(cell)) not in map(squeezed, SCENARIO_HEADERS)
        ]
    )
    return "" if at is None else grid.names[at], [str(cell).removesuffix(".0") for cell in labels]


def _selected(grid: Grid, files: SeriesFiles, section: str, scenario: str | None) -> Grid:
    """A key applies to the files that have its column. A scenario takes the rows of its own name."""
    select, (column, labels) = dict(files.select), scenarios_in(grid)
    if scenario is not None and len(labels) > 1 and all(find_column(key, [column]) is None for key in select):
        if squeezed(scenario) not in map(squeezed, labels):
            raise InputError(
                f"{grid.name}: it holds the scenarios {listed(labels)}. Say which is meant under "
                f'[{section}]: select = {{ "{column}" = "{labels[0]}" }}.'
            )
        select[column] = tuple(label for label in labels if squeezed(label) == squeezed(scenario))
    for key, wanted in select.items():
        if (at := find_column(key, grid.names)) is None:
            continue
        spelt = {cell: plain(str(cell).removesuffix(".0")) for cell in grid.distinct(at)}
        if not (kept := {cell for cell, text in spelt.items() if text in map(plain, wanted)}):
            known = [str(cell) for cell in spelt]
            raise InputError(
                f"{grid.name}: no row has {key} = '{wanted[0]}', which {section}.select asks for."
                f"{suggestion(wanted[0], known)} It has: {listed(known)}."
            )
        note = Note(f"Only the rows with {grid.names[at]} = {' or '.join(wanted)} are read.")
        grid = grid.changed(note, [line for line in grid.lines if line.cells[at] in kept])
    return grid


def _with_lower_header(grid: Grid, dated: int) -> Grid:
    """A heading that spans several columns leaves all but the first unnamed, and their names below it."""
    if not grid.lines or day_of((first := grid.lines[0].cells)[dated]):
        return grid
    words = {at: str(cell) for at, cell in enumerate(first) if at != dated and cell is not None}
    if all(grid.names[at] for at in words) or any(map(_FIGURE.fullmatch, words.values())):
        return grid
    names = [words.get(at, name) for at, name in enumerate(grid.names)]
    return grid.changed(Note("The series are named by the second row of headers."), grid.lines[1:], names)


def _of_one_kind(grid: Grid, dated: int, *, is_scenario: bool) -> Grid:
    """The history or the projection, where a column or a mark on the date says which each row is."""
    ahead = [not is_scenario and is_marked_as_forecast(str(cell)) for cell in grid.column(dated)]
    for at in (at for at in range(len(grid.names)) if at != dated):
        words = {*map(str, grid.distinct(at))}
        later = {word for word in words if _PROJECTION.fullmatch(word)}
        if len(later) == 1 and len(words) == 2 and any(map(_ACTUAL.fullmatch, words)):
            ahead = [cell in later for cell in grid.column(at)]
    lines = []
    for (position, cells), is_ahead in zip(grid.lines, ahead, strict=True):
        if isinstance(period := cells[dated], str) and is_period(period):
            cells = [*cells[:dated], unmarked(period), *cells[dated + 1 :]]
        if not any(ahead) or is_ahead == is_scenario:
            lines.append(Line(position, cells))
    note = Note(_SCENARIO_NOTE if is_scenario else PROJECTION_NOTE) if any(ahead) else None
    return grid if lines == grid.lines else grid.changed(note, lines)


def _dated_rows(grid: Grid, dated: int, *, is_scenario: bool) -> Grid:
    """Without the lines of description above and below, and the history or the projection if they are
    marked."""

    def is_words(line: Line) -> bool:
        cell = line.cells[dated]
        is_phrase = isinstance(cell, str) and re.search(r"^\D+$|[^\W\d]{2}\W+[^\W\d]{2}|[^\W\d]{6}", cell)
        return bool(is_phrase) and cell not in BLANKS and day_of(cell) is None

    data = [at for at, line in enumerate(grid.lines) if day_of(line.cells[dated])]
    if not data:
        return grid
    marks = (at for at in range(data[0], data[-1]) if _PROJECTION.fullmatch(str(grid.lines[at].cells[dated])))
    start = next(marks, None)
    kept, skipped = [], []
    for at, line in enumerate(grid.lines):
        others = [str(cell) for one, cell in enumerate(line.cells) if one != dated and cell is not None]
        is_sentence = at > data[-1] and len(str(line.cells[dated]).split()) > 2
        is_remark = at < data[0] > 1 or is_sentence or not any(map(_FIGURE.fullmatch, others))
        if is_words(line) and is_remark and not _is_known_aside(line, dated, grid):
            skipped.append(str(line.cells[dated])[:40])
        elif (
            line.cells[dated] is None
            and not data[0] < at < data[-1]
            and not any(map(_FIGURE.fullmatch, others))
        ):
            skipped.append(others[0][:40])
        elif start is None or (at > start) == is_scenario:
            kept.append(line)
    if skipped:
        grid = grid.changed(Note(f"Lines with no date, which are skipped: {listed(skipped)}."), kept)
    if start is not None:
        grid = grid.changed(Note(_SCENARIO_NOTE if is_scenario else PROJECTION_NOTE), kept)
    return grid


def _is_known_aside(line: Line, dated: int, grid: Grid) -> bool:
    """Totals and repeated headers are dealt with as in any file."""
    return is_total(line.cells[dated]) or plain(str(line.cells[dated])) == plain(grid.names[dated])


def _without_placeholders(grid: Grid, dated: int) -> Grid:
    """Publishers write : or .. for no value, and Eurostat puts letters after a provisional one."""

    def bare(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        return (
            None
            if _NO_VALUE.fullmatch(cell)
            else flagged[1]
            if (flagged := _FLAGGED.fullmatch(cell))
            else cell
        )

    lines = [
        Line(at, [cell if one == dated else bare(cell) for one, cell in enumerate(cells)])
        for at, cells in grid.lines
    ]
    return grid if lines == grid.lines else grid.changed(None, lines)


def _months_in(cell: object) -> int:
    text = str(cell).removesuffix(".0")
    return 12 if re.fullmatch(r"\d{4}", text) else 3 if re.search(r"(?i)q[1-4]|[1-4]q", text) else 1


def _finest(grid: Grid, dated: int) -> Grid:
    """Where years, quarters and months cover the same time, each column keeps the shortest that it has."""
    lengths = [_months_in(cell) if day_of(cell) else 0 for cell in grid.column(dated)]
    if len({*lengths} - {0}) < 2:
        return grid
    lines, dropped = [Line(at, list(cells)) for at, cells in grid.lines], 0
    for column in _figure_columns(grid, dated):
        own = [
            (length, line)
            for length, line in zip(lengths, lines, strict=True)
            if length and line.cells[column] is not None
        ]
        shortest = min((length for length, _ in own), default=0)
        days = [day_of(line.cells[dated]) or date.min for length, line in own if length == shortest]
        longer = [line for length, line in own if length > shortest]
        if any(min(days) <= (day_of(line.cells[dated]) or date.min) <= max(days) for line in longer):
            dropped += len(longer)
            for line in longer:
                line.cells[column] = None
    note = Note(
        f"Values for years or quarters, which are not read since there are shorter periods: {dropped:,}."
    )
    return grid.changed(note, lines) if dropped else grid


def _figure_columns(grid: Grid, dated: int) -> list[int]:
    if named := [at for one in _VALUE_HEADERS for at, name in enumerate(grid.names) if squeezed(name) == one]:
        others = (at for at in range(len(grid.names)) if at not in (dated, named[0]))
        if any(_is_label(grid, at) for at in others) or len(grid.names) == 2:
            return [at for at in named[:1] if grid.distinct(at)]
    return [
        at for at in range(len(grid.names)) if at != dated and grid.distinct(at) and not _is_label(grid, at)
    ]


def _is_label(grid: Grid, at: int) -> bool:
    cells = [cell for cell in grid.distinct(at) if cell not in BLANKS]
    if cells and _TELLING_APART.fullmatch(squeezed(grid.names[at])) and len(cells) <= len(grid.lines) / 2:
        return True
    return bool(cells) and not any(
        isinstance(cell, int | float) or _FIGURE.fullmatch(str(cell)) for cell in cells
    )


def _pivoted(grid: Grid, dated: int, section: str, keep: Collection[str], *, is_melted: bool) -> Grid:
    """Labels that tell the rows of one date apart become a part of each series' name."""
    fixed = [dated, *(at for name in keep if (at := find_column(name, grid.names)) is not None)]
    figures = [at for at in _figure_columns(grid, dated) if at not in fixed]
    lines = [line for line in grid.lines if any(line.cells[at] is not None for at in figures)]
    labels = [
        at
        for at, name in enumerate(grid.names)
        if at not in (*fixed, *figures) and not _REMARKS.fullmatch(squeezed(name))
    ]
    naming, telling, units, codes = (
        [at for at in _matching(grid, one) if at in labels]
        for one in (_NAMING, _TELLING_APART, _UNITS, _CODES)
    )
    key: list[int] = []

    def clashes(columns: list[int]) -> int:
        return len(
            {tuple(map(str, (line.cells[at] for at in (*fixed, *columns, *figures)))) for line in lines}
        ) - len({tuple(map(str, (line.cells[at] for at in (*fixed, *columns)))) for line in lines})

    while labels and clashes(key):
        best = min(
            labels,
            key=lambda at: (
                clashes([*key, at]),
                at not in naming,
                at in codes,
                at in units or not _is_label(grid, at),
                max((len(str(one)) for one in grid.distinct(at)), default=0),
            ),
        )
        if clashes([*key, best]) >= clashes(key):
            break
        key.append(best)
    if not key:
        # Series that share no date are two all the same, and so is an index that was given a new base.
        key = [at for at in (*telling, *units) if len({line.cells[at] for line in lines} - {None}) > 1][:1]
    if not key and not is_melted:
        return grid
    is_generic = len(figures) == 1 and squeezed(grid.names[figures[0]]) in _VALUE_HEADERS
    key = sorted(
        {*key, *naming[: is_generic and not {*key} & {*naming}]}, key=lambda at: (at not in naming, at)
    )
    stem = [] if {*key} & {*naming} else [stem_of(grid)] if is_melted else None
    series: dict[str, int] = {}
    cells: list[tuple[Line, int, object]] = []
    for line in lines:
        for at in figures:
            words = [
                *(stem if is_generic and stem is not None else [grid.names[at]]),
                *(str(line.cells[one]).removesuffix(".0") for one in key if line.cells[one] is not None),
            ]
            name = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", "_".join(words)).lower()).strip("_")
            cells.append((line, series.setdefault(name or stem_of(grid), len(series)), line.cells[at]))
    if len(series) > _MOST_SERIES:
        example = ", ".join(f'"{grid.names[at]}" = "{grid.distinct(at)[0]}"' for at in key)
        raise InputError(
            f"{grid.name}: it holds {len(series):,} series, and more than {_MOST_SERIES} from one file are "
            f"surely not meant. Choose under [{section}], such as: select = {{ {example} }}."
        )
    wide = [
        Line(
            line.position,
            [
                *(line.cells[at] for at in fixed),
                *(value if at == place else None for at in range(len(series))),
            ],
        )
        for line, place, value in cells
    ]
    note = Note(f"Its series are: {', '.join(series)}.")
    return grid.changed(note, wide, [*(grid.names[at] for at in fixed), *series])
