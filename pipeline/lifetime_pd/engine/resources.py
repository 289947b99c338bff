"""What a run asks of the machine: workers, a spill folder and memory, and the errors when it lacks them."""

import errno
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

import duckdb
import psutil
from duckdb import DuckDBPyConnection

from lifetime_pd.config import Config
from lifetime_pd.core import sql, threads
from lifetime_pd.core.errors import InputError, RunError
from lifetime_pd.core.hashing import digest
from lifetime_pd.core.process import hand_back_freed_memory
from lifetime_pd.core.workers import Workers
from lifetime_pd.warehouse.store import damage

_CROWDED = 0.4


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


@contextmanager
def open_workers(config: Config, spill: Path) -> Iterator[Workers]:
    """With the memory of a small panel, since its size is known only once the files are read."""
    memory = config.compute.memory_bytes(0, 0)
    if not config.compute.scheduler:
        yield Workers(memory, spill)
        return
    try:
        from lifetime_pd.core.cluster import connect
    except ImportError:
        raise RunError(
            f"{config.path.name}: compute.scheduler needs Dask. Install lifetime-pd with its 'dask' extra, "
            "or remove the key."
        ) from None
    with connect(config.compute, memory, spill.resolve(), config.path.name) as cluster:
        yield cluster


def limit(db: DuckDBPyConnection, workers: Workers, most_threads: int | None = None) -> None:
    assert workers.spill
    # DuckDB needs some memory for each thread, and fails without it.
    count = min(most_threads or threads.cores(), max(workers.database_bytes // (250 * 10**6), 1))
    db.execute(
        f"SET threads = {count}; SET memory_limit = '{workers.database_bytes}B'; "
        f"SET temp_directory = {sql.literal(str(workers.spill / f'duckdb-{uuid4()}'))}"
    )


def relieve_memory(workers: Workers) -> None:
    """Between steps. Memory that is handed back is slow to get again, so a run with room keeps it."""
    if psutil.Process().memory_info().rss > _CROWDED * workers.memory_bytes:
        hand_back_freed_memory()


def open_snapshot(path: Path, workers: Workers) -> DuckDBPyConnection:
    """For one task on a remote worker."""
    limit(db := sql.connect(), workers, most_threads=1)
    return db.execute(f"ATTACH {sql.literal(str(path))} AS warehouse (READ_ONLY); USE warehouse")


_DISK_IS_FULL = ("no space left", "not enough space", "quota exceeded", "file too large")


@contextmanager
def machine_faults(output: Path, spill: str | None = None) -> Iterator[None]:
    try:
        yield
    except (duckdb.OutOfMemoryException, MemoryError) as error:
        raise RunError(
            f"{output}: the run ran out of memory or of room to spill "
            f"({f'{error} '.splitlines()[0].strip()}). Raise "
            "compute.memory, or lower compute.threads, and run again. Nothing was changed."
        ) from None
    except (OSError, duckdb.Error) as error:
        if damaged := damage(error, output):
            raise damaged from None
        if not isinstance(
            error, OSError | duckdb.IOException | duckdb.FatalException | duckdb.TransactionException
        ):
            raise
        cause = str(error).splitlines()[0]
        is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or any(
            sign in str(error).lower() for sign in _DISK_IS_FULL
        )
        fix = (
            "The disk is full. Free enough for a second copy of the warehouse"
            if is_full
            else "Check that the folder can be written to"
        )
        fix += f". Check the spill folder too, {spill}" * bool(spill)
        raise RunError(
            f"{output}: the results could not be written ({cause}). {fix}, and run again."
        ) from None
