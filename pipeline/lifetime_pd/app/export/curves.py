"""Each loan's hazards and PDs in a booked month, worked out again from the stored models."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from lifetime_pd.app.explain.replay import Replay, ReplayError
from lifetime_pd.app.published import Published
from lifetime_pd.stats.forecast.curve_table import IN_DEFAULT, curve_rows

_BATCH_LOANS = 1000
_ADDED = ", ".join(f"NULL::DOUBLE AS {name}" for name in IN_DEFAULT if name != "marginal_pd")


def curve_batches(published: Published, month: date) -> pa.RecordBatchReader:
    """The columns of `loan_pd_curve` and those of `curve_rows`, a batch at a time."""
    stored = published.db.sql(f"SELECT *, {_ADDED} FROM loan_pd_curve WHERE month = DATE '{month}'")
    try:
        replay = Replay(published, month)
    except ReplayError:
        # The latest month's net PDs are stored, and need no replay.
        if not published.value("SELECT count(*) FROM loan_curves WHERE month = ?", month):
            raise
        return stored.to_arrow_reader(100_000)
    schema = stored.limit(0).to_arrow_table().schema
    (same,) = published.rows(
        "SELECT month, model_version, run_id FROM loan_pd WHERE month = ? LIMIT 1", month
    )

    def batch(rows: pd.DataFrame) -> pa.RecordBatch:
        arrays = [
            pa.repeat(same[name], len(rows)) if name in same else pa.array(rows[name].to_numpy())
            for name in schema.names
        ]
        return pa.RecordBatch.from_arrays(arrays, schema.names).cast(schema)

    frames = (rows for rows in _replayed(published, month, replay) if len(rows))
    return pa.RecordBatchReader.from_batches(schema, map(batch, frames))


def _replayed(published: Published, month: date, replay: Replay) -> Iterator[pd.DataFrame]:
    ids, period = replay.rows["loan_id"], replay.period_months
    for start in range(0, len(ids), _BATCH_LOANS):
        at = np.arange(start, min(start + _BATCH_LOANS, len(ids)))
        replay.curves(at)  # Refuses curves that do not add up to what was booked.
        yield from curve_rows(replay.projection, at, replay.life[at], replay.weights, ids, period)
    query = "SELECT loan_id, scenario FROM loan_pd WHERE month = ? AND months_left IS NULL ORDER BY ALL"
    yield published.frame(query, month).assign(horizon=period, **IN_DEFAULT)
