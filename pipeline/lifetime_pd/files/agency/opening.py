"""Sorts the files of a layout into histories and origination data, and refuses a set that does not add up."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from lifetime_pd.core.errors import InputError
from lifetime_pd.files.agency.detection import Detected, detect
from lifetime_pd.files.agency.shapes import AGENCIES, SHAPES
from lifetime_pd.files.settings import Layout

if TYPE_CHECKING:
    from lifetime_pd.files.table import TableFile

_USUAL_NAMES = {
    ("freddie-mac", "origination"): "sample_orig_2019.txt, historical_data_2019Q1.txt or orig_2019Q1.txt",
    (
        "freddie-mac",
        "performance",
    ): "sample_svcg_2019.txt, historical_data_time_2019Q1.txt or perf_2019Q1.txt",
    ("fannie-mae", "origination"): "Acquisition_2017Q1.txt",
    ("fannie-mae", "performance"): "Performance_2017Q1.txt",
}


class AgencyFiles(NamedTuple):
    performance: list["TableFile"]
    origination: list["TableFile"]
    """Empty for Fannie Mae's single file, which has the origination data on every row."""


def open_layout(layout: Layout, tables: Sequence["TableFile"]) -> AgencyFiles:
    """`tables` were opened with no header. Only their first rows are read here."""
    # A run with nothing to parse imports this package, and should not wait for Arrow.
    from lifetime_pd.files.agency.adapter import AgencyTable

    files = [AgencyTable(table, _detect_as(layout, table)) for table in tables]
    _check_partners(layout, {file.detected.shape.role: file.name for file in reversed(files)})
    return AgencyFiles(
        [file for file in files if file.detected.shape.has_history],
        [file for file in files if not file.detected.shape.has_history],
    )


def recognise_layout(tables: Sequence["TableFile"]) -> Layout | None:
    """The layout of the first table that is an agency's. `open_layout` checks the others."""
    for table in tables:
        try:
            if detected := detect(table):
                return detected.shape.layout
        except InputError:
            continue
    return None


def describe(table: "TableFile") -> str:
    """The role and release of a table that was opened with no header."""
    return str(detect(table) or "not a file of Fannie Mae or Freddie Mac")


def _detect_as(layout: Layout, table: "TableFile") -> Detected:
    detected = detect(table)
    if detected is None:
        expected = "; ".join(
            f"a {shape.title} has {' or '.join(map(str, shape.releases))} fields, with the loan id in field "
            f"{shape.fields['loan id']} and the {shape.key_month} in field {shape.fields[shape.key_month]}"
            for shape in SHAPES
            if shape.layout == layout
        )
        raise InputError(
            f"{table.name}: this does not start with rows in a {AGENCIES[layout]} layout. It has "
            f"{len(table.headers)} field{'s' * (len(table.headers) != 1)}; {expected}. Use the file as it "
            "was downloaded, or leave it out of panel.files. For a table with columns of your own, remove "
            "panel.layout."
        )
    if detected.shape.layout != layout:
        raise InputError(
            f'{table.name}: this is a {detected.shape.title}, but panel.layout is "{layout}". Set layout = '
            f'"{detected.shape.layout}", or leave the file out: a portfolio takes the files of one agency.'
        )
    return detected


def _check_partners(layout: Layout, first_of_role: dict[str, str]) -> None:
    paired = {role: name for role, name in first_of_role.items() if role != "single"}
    if paired and "single" in first_of_role:
        raise InputError(
            f"{next(iter(paired.values()))}: this is from Fannie Mae's older pair of files, but "
            f"{first_of_role['single']} is in the single-file layout that replaced them. List files of one "
            "kind only; every quarter can be downloaded as a single file."
        )
    if len(paired) == 1:
        [(role, name)] = paired.items()
        absent = "origination" if role == "performance" else "performance"
        titles: dict[str, str] = {shape.role: shape.title for shape in SHAPES if shape.layout == layout}
        raise InputError(
            f"{name}: this is a {titles[role]}, and there is no "
            f"{titles[absent]} to go with it. Add that to "
            f"panel.files. It has a name such as {_USUAL_NAMES[layout, absent]}."
        )
