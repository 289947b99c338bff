"""A frame's columns as numbers or labels, whatever types pandas holds them in."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import places_among
from lifetime_pd.core.errors import InputError
from lifetime_pd.stats.bins import BINNED_FROM, SPELL_BINS, time_bin_labels
from lifetime_pd.stats.hazard.definition import ModelDefinition
from lifetime_pd.stats.hazard.design import InputKind
from lifetime_pd.stats.hazard.values import Labels, Values

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
_DATES = ("date", "datetime", "datetime64")


def read_inputs(
    frame: pd.DataFrame, inputs: Sequence[str], definition: ModelDefinition, kinds: dict[str, InputKind]
) -> dict[str, Values]:
    """The inputs as numbers or labels. Each must be of the kind in `kinds`, which gains any new one."""
    definition.require(inputs, frame.columns.__contains__, [str(name) for name in frame.columns])
    columns: dict[str, Values] = {}
    for name in inputs:
        column = frame[name]
        if isinstance(column, pd.DataFrame):
            raise definition.error(f"the frame has two columns named '{name}'. Keep one.")
        kind = _kind(column)
        if name in BINNED_FROM.values():
            kinds.setdefault(name, "numbers")
        if kind != kinds.get(name) and not column.notna().any():
            # The type of a column without a value is an accident of how it was read.
            columns[name] = np.full(len(frame), np.nan)
        elif kinds.setdefault(name, kind) != kind:
            raise definition.error(
                f"column '{name}' holds {kind}, such as {str(column.dropna().iloc[0])!r}, but the model "
                f"takes it as {kinds[name]}. Convert the column, or fit the model again on rows like these."
            )
        else:
            columns[name] = _values(column, kind)
    return columns


def binned(name: str, columns: Mapping[str, Values], definition: ModelDefinition) -> Labels:
    """`time_bin` or `spell_bin`."""
    values = columns[BINNED_FROM[name]]
    if isinstance(values, Labels):
        raise InputError(f"'{BINNED_FROM[name]}' must hold numbers.")
    if name == "time_bin":
        names = tuple(time_bin_labels(definition.time_bins))
        ends, values = np.array(definition.time_bins), values * definition.period_months
    else:
        names, ends = SPELL_BINS, np.arange(1, len(SPELL_BINS))
    codes = places_among(ends, values)
    codes[~np.isfinite(values)] = -1
    return Labels(codes, names, order=names)


def _kind(column: pd.Series) -> InputKind:
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    held = pd.api.types.infer_dtype(column.cat.categories if is_categorical else column, skipna=True)
    return "numbers" if held in _NUMBERS else "dates" if held in _DATES else "text"


def _values(column: pd.Series, kind: InputKind) -> Values:
    if kind == "numbers":
        if column.dtype == np.float64:
            return np.ascontiguousarray(column.to_numpy())
        if isinstance(column.dtype, pd.CategoricalDtype):
            return np.append(column.cat.categories.to_numpy(np.float64), np.nan)[column.cat.codes.to_numpy()]
        return np.ascontiguousarray(column.to_numpy(dtype=np.float64, na_value=np.nan))
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, distinct = column.cat.codes.to_numpy(np.int64), column.cat.categories
    else:
        codes, distinct = pd.factorize(column)
    if kind == "dates":
        years = [day.year + (day.month - 1) / 12 + (day.day - 1) / 372 for day in distinct]
        return np.array([*years, np.nan])[codes]
    names = [str(name) for name in distinct]
    if "" in names:
        codes = np.where(codes == names.index(""), -1, codes)
    is_ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered
    return Labels(np.asarray(codes, np.int64), names, order=tuple(names) if is_ordered else ())
