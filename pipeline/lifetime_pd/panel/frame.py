"""A pandas frame as a panel or a set of macro series, through the parsers that read files."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from lifetime_pd.config import Config
from lifetime_pd.errors import InputError
from lifetime_pd.panel.columns import STANDARD_COLUMNS, plain
from lifetime_pd.panel.conflicts import explain_conflict
from lifetime_pd.panel.reader import PanelReader
from lifetime_pd.panel.settings import PanelSettings
from lifetime_pd.panel.summary import ROW
from lifetime_pd.panel.table import Table

_KEY = ["loan_id", "month"]


class FrameTable(Table):
    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{name} is a {type(frame).__name__}. Pass a pandas DataFrame.")
        self.name = name
        self._labels = frame.index
        in_index = [key for key in _KEY if key in frame.index.names and key not in frame.columns]
        self._frame = frame.reset_index(in_index) if in_index else frame

    @property
    def headers(self) -> list[str]:
        return [str(name) for name in self._frame.columns]

    def batches(self) -> Iterator[pa.RecordBatch]:
        columns = [_to_arrow(column) for _, column in self._frame.items()]
        yield from pa.table(columns, names=self.headers).combine_chunks().to_batches()

    def place(self, row: int) -> str:
        return f"index {self._labels[row]}"

    def how_to_name(self, section: str, column: str) -> str:
        return f"Add the column, or rename yours to '{column}'."


def _to_arrow(column: "pd.Series[Any]") -> pa.Array:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.asfreq("M", how="end").dt.to_timestamp()
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Mixed types are read as a CSV would be, so that the parser can point at the odd cell.
        return pa.array(column.astype("str"), from_pandas=True)


def read_frame(panel: pd.DataFrame, settings: PanelSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The typed rows in order of loan and month, and the exact duplicates that were dropped from them."""
    table = FrameTable(panel, "panel")
    categorical = (str(name) for name, dtype in panel.dtypes.items() if dtype == "category")
    categories = tuple(name for name in categorical if plain(name) not in STANDARD_COLUMNS)
    reader = PanelReader(table, Config(panel=settings.model_copy(update={"categories": categories})))
    typed = reader.read().sort_by([(key, "ascending") for key in _KEY])
    rows: pd.DataFrame = typed.drop_columns(ROW).to_pandas(date_as_object=False)
    dates = rows.select_dtypes("datetime").columns
    rows = rows.astype(dict.fromkeys(dates, "datetime64[us]"))

    repeated = rows[rows.duplicated(_KEY, keep=False)]
    is_copy = repeated.duplicated()
    distinct = repeated[~is_copy]
    conflicts = distinct[distinct.duplicated(_KEY, keep=False)]
    if len(conflicts):
        pair = typed.take(conflicts.index[:2].to_numpy()).to_pylist()
        raise explain_conflict(((table, row) for row in pair), len(conflicts.drop_duplicates(_KEY)))
    copies = repeated[is_copy]
    return rows.drop(copies.index).reset_index(drop=True), copies
