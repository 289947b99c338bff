"""Checked arrays from the columns of a frame that a user passes in."""

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Bools, Floats, Ints
from lifetime_pd.core.errors import InputError, suggestion
from lifetime_pd.core.months import indices

RESOLUTIONS = ("defaulted", "settled", "written_off", "censored")

# Beyond 25 years too few spells are left for a curve to say anything.
LONGEST_HORIZON_MONTHS = 300


def periods_in(months: int, period_months: int) -> int:
    """The number of whole periods in so many months."""
    if period_months not in (1, 3, 12):
        raise InputError(f"period_months is {period_months}. Use 1, 3 or 12.")
    return months // period_months


def require_columns(frame: pd.DataFrame, *columns: str) -> None:
    """Stop at the first of these columns that the frame lacks."""
    for column in columns:
        if column not in frame:
            others = [str(name) for name in frame.columns if name not in columns]
            raise InputError(
                f"The frame has no column '{column}'.{suggestion(column, others)} "
                f"It needs {', '.join(columns)}."
            )


def require_values(frame: pd.DataFrame, column: str, valid: Bools, expected: str) -> None:
    """Stop at the first row that is not valid, and say what the column should hold."""
    if valid.all():
        return
    row = int(valid.argmin())
    value = frame[column].iloc[row]
    loan = f" (loan {frame['loan_id'].iloc[row]})" if "loan_id" in frame and column != "loan_id" else ""
    raise InputError(
        f"Column '{column}' is {'null' if pd.isna(value) else value} in row {frame.index[row]}{loan}. "
        f"Give every row {expected}; {np.count_nonzero(~valid):,} of {len(frame):,} lack that."
    )


def require_loan_ids(frame: pd.DataFrame) -> None:
    require_values(frame, "loan_id", frame["loan_id"].notna().to_numpy(), "the id of its loan")


def whole_numbers(frame: pd.DataFrame, column: str, minimum: int = 1) -> Ints:
    values = _numbers(frame, column)
    valid = np.isfinite(values) & (values >= minimum) & (values == np.floor(values))
    require_values(frame, column, valid, f"a whole number of {minimum} or more")
    return values.astype(np.int64)


def flags(frame: pd.DataFrame, column: str) -> Bools:
    values = _numbers(frame, column)
    require_values(frame, column, (values == 0) | (values == 1), "0 or 1")
    return values.astype(np.bool_)


def probabilities(frame: pd.DataFrame, column: str) -> Floats:
    values = _numbers(frame, column)
    require_values(frame, column, (values >= 0) & (values <= 1), "a probability from 0 to 1")
    return values


def positions_in(frame: pd.DataFrame, column: str, levels: tuple[str, ...]) -> Ints:
    """The place of each row's value among the levels."""
    positions = pd.Index(levels).get_indexer(pd.Index(frame[column])).astype(np.int64)
    require_values(frame, column, positions >= 0, f"one of {', '.join(levels)}")
    return positions


def month_indices(frame: pd.DataFrame, column: str) -> Ints:
    """`months.indices` of a column that must hold a date in every row."""
    # pandas would read a number such as 202001 as nanoseconds and put every row in January 1970.
    is_date = np.full(len(frame), not pd.api.types.is_numeric_dtype(frame[column]))
    require_values(frame, column, is_date, "a date")
    dates = pd.to_datetime(frame[column], errors="coerce", format="ISO8601").dt.tz_localize(None)
    require_values(frame, column, dates.notna().to_numpy(), "a date")
    return indices(dates)


def _numbers(frame: pd.DataFrame, column: str) -> Floats:
    return pd.to_numeric(frame[column], errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
