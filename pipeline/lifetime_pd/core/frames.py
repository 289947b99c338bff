"""Arrow's rows as a pandas frame."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

USUAL_COLUMNS = 32


def as_frame(rows: "pa.Table | pa.RecordBatch") -> "pd.DataFrame":
    """On this thread alone. Columns that stay apart need no copy, but pandas is slow with a great many."""
    is_narrow = rows.num_columns <= USUAL_COLUMNS
    frame: pd.DataFrame = rows.to_pandas(date_as_object=False, use_threads=False, split_blocks=is_narrow)
    return frame
