"""A run's workers and spill folder, and the limits that the libraries are held to."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from duckdb import DuckDBPyConnection

from lifetime_pd import sql, threads
from lifetime_pd.compute.workers import Workers
from lifetime_pd.config import Config
from lifetime_pd.errors import InputError, RunError
from lifetime_pd.hashing import digest


@contextmanager
def spill_folder(config: Config, otherwise: Path) -> Iterator[Path]:
    """Under the output's lock. A folder of the portfolio's own, so that clearing it can touch nothing
    else."""
    if not config.compute.spill:
        yield otherwise
        return
    name = f".lifetime-pd-{digest(str(config.output.resolve()))}"
    folder = (config.folder / Path(config.compute.spill).expanduser()).resolve() / name
    shutil.rmtree(folder, ignore_errors=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{config.path.name}: compute.spill: {folder.parent} cannot be written to ({error.strerror}). "
            "Name another folder."
        ) from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def open_workers(config: Config, rows: int, spill: Path) -> Iterator[Workers]:
    """For a panel of so many rows."""
    memory = config.compute.memory_bytes(rows)
    if not config.compute.scheduler:
        yield Workers(memory, spill)
        return
    try:
        from lifetime_pd.compute.cluster import connect
    except ImportError:
        raise RunError(
            f"{config.path.name}: compute.scheduler needs Dask. Install lifetime-pd with its 'dask' extra, "
            "or remove the key."
        ) from None
    with connect(config.compute, memory, spill.resolve(), config.path.name) as cluster:
        yield cluster


def limit(db: DuckDBPyConnection, workers: Workers) -> None:
    assert workers.spill
    # DuckDB needs some memory for each thread, and fails without it.
    count = min(threads.cores(), max(workers.database_bytes // (250 * 10**6), 1))
    db.execute(
        f"SET threads = {count}; SET memory_limit = '{workers.database_bytes}B'; "
        f"SET temp_directory = {sql.literal(str(workers.spill / 'duckdb'))}"
    )
