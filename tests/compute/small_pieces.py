"""Cuts a small book's work into many pieces. A Dask worker loads this with --preload."""

import pytest

from lifetime_pd.core import workers
from lifetime_pd.stats.forecast import curves
from lifetime_pd.stats.hazard import intake
from lifetime_pd.warehouse import outbox, ranges, tables
from refresh.shortcuts import take_shortcuts


def in_small_pieces(patch):
    take_shortcuts(patch, one_core=False)
    patch.setattr(tables, "BATCH_ROWS", 1500)
    patch.setattr(ranges, "PART_ROWS", 4000)
    patch.setattr(workers, "_DATABASE_BYTES_A_ROW", 400_000)
    patch.setattr(intake, "BLOCK_ROWS", 2500)
    patch.setattr(curves, "BATCH_LOANS", 150)
    patch.setattr(outbox, "_MOST_HELD_BYTES", 20_000)


def dask_setup(_):
    in_small_pieces(pytest.MonkeyPatch())
