"""A run's workers and spill folder, and the limits that the libraries are held to."""

import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from duckdb import DuckDBPyConnection

from lifetime_pd import sql, threads
from lifetime_pd.compute.workers import Workers
from lifetime_pd.config import Config
from lifetime_pd.errors import InputError, RunError
from lifetime_pd.hashing import digest
from lifetime_pd.panel.source import PanelSource


@contextmanager
def spill_folder(config: Config, otherwise: Path) -> Iterator[Path]:
    """Under the output's lock. A folder of the portfolio's own, so that clearing it can touch nothing
    else."""
    if not config.compute.spill:
        yield otherwise
        return
    folder = (
        _given_spill(config) / f".lifetime-pd-{digest(socket.gethostname(), str(config.output.resolve()))}"
    )
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def trial_folder(config: Config) -> Iterator[Path]:
    """For a command that takes no lock and leaves the output folder alone. It keeps to the config's
    threads."""
    parent = _given_spill(config) if config.compute.spill else None
    with TemporaryDirectory(dir=parent) as folder, threads.at_most(config.compute.threads):
        yield Path(folder)


def _given_spill(config: Config) -> Path:
    folder = (config.folder / Path(str(config.compute.spill)).expanduser()).resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryDirectory(dir=folder).cleanup()
    except OSError as error:
        raise InputError(
            f"{config.path.name}: compute.spill: {folder} cannot be written to ({error.strerror}). Name "
            "another folder."
        ) from None
    return folder


def memory_for(config: Config, source: PanelSource) -> int:
    return config.compute.memory_bytes(sum(month.rows for month in source.months.values()), len(source.kinds))


@contextmanager
def open_workers(config: Config, memory: int, spill: Path) -> Iterator[Workers]:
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
