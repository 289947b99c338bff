"""The workers of a Dask cluster. They read and write files in the spill folder, and never the warehouse."""

import asyncio
import logging
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import cloudpickle
import dask
import distributed

from lifetime_pd.core import threads
from lifetime_pd.core.compute_settings import ComputeSettings
from lifetime_pd.core.errors import RunError
from lifetime_pd.core.hashing import digest
from lifetime_pd.core.process import reuse_freed_memory
from lifetime_pd.core.workers import Workers

_A = TypeVar("_A")
_R = TypeVar("_R")

_POLL_SECONDS = 1
_BUSY = 6
_KEPT_BYTES = 2**26
# Enough to even out the workers, and few enough for the scheduler's time not to count.
_TASKS_A_THREAD = 4


@contextmanager
def connect(settings: ComputeSettings, memory_bytes: int, spill: Path, source: str) -> Iterator[Workers]:
    """`source` names the config, for errors."""
    place = f'{source}: compute.scheduler = "{settings.scheduler}"'
    # Its own account of a lost connection is a traceback. Ours follows.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with dask.config.set({"distributed.comm.timeouts.connect": settings.wait_seconds}):
        try:
            with ThreadPoolExecutor(1) as thread:
                thread.submit(asyncio.run, _greet(str(settings.scheduler), settings.wait_seconds)).result()
            client: Any = distributed.Client(
                settings.scheduler, timeout=settings.wait_seconds, set_as_default=False
            )
        except (OSError, TypeError, RuntimeError) as error:
            cause = str(error).partition("\n")[0] or "no Dask scheduler answers there"
            raise RunError(
                f"{place} cannot be reached ({cause}). Start the scheduler, correct "
                "the address, or remove the key to run on this machine. Nothing was changed."
            ) from None
        try:
            cluster = Cluster(client, place, settings.wait_seconds, memory_bytes, spill)
            cluster.check_workers()
            yield cluster
        finally:
            with suppress(TimeoutError):
                client.close(timeout=settings.wait_seconds)


async def _greet(address: str, seconds: float) -> None:
    """Dask's client would wait for ever on a port that accepts it and then says nothing."""
    arguments = distributed.Security().get_connection_args("client")
    comm = await asyncio.wait_for(distributed.comm.connect(address, seconds, **arguments), 1.5 * seconds)
    await comm.close()


class Cluster(Workers):
    """Dask gives the work of a lost worker to another. Results are taken in order, so no digit changes."""

    are_remote = True

    def __init__(self, client: Any, place: str, wait_seconds: float, memory_bytes: int, spill: Path) -> None:
        super().__init__(memory_bytes, spill)
        self._client, self._place, self._wait_seconds = client, place, wait_seconds
        self._thread_bytes = sys.maxsize
        self._token = spill / f"{uuid4()}.token"
        self._token.touch()

    def check_workers(self) -> None:
        self._result(self._submit(int, 0))
        with self._losses():
            found = self._ask("identity", n_workers=-1)["workers"].values()
        limits = [one["memory_limit"] // one["nthreads"] for one in found if one["memory_limit"]]
        self._thread_bytes = min(limits, default=sys.maxsize)

    def __reduce__(self) -> tuple[object, ...]:
        """Whatever is sent to a worker finds there the memory of one of its threads."""
        return Workers, (self._task_bytes, self.spill)

    @property
    def _task_bytes(self) -> int:
        return min(self._thread_bytes, self.memory_bytes)

    @property
    def rows_a_task(self) -> int:
        with threads.only_this_one():
            return Workers(self._task_bytes).rows_a_task

    def with_room_for(self, task_bytes: int) -> Workers:
        # Dask pauses a worker at 80% of its memory, of which the libraries take some.
        return self if task_bytes < self._thread_bytes / 2 else Workers(self.memory_bytes, self.spill)

    def count(self, task_bytes: int = 0) -> int:
        with self._losses():
            return max(self._threads(), 1)

    def map(self, work: Callable[[_A], _R], items: Iterable[_A]) -> list[_R]:
        items = list(items)
        size = -(-len(items) // (_TASKS_A_THREAD * self.count())) or 1
        shares = (items[start : start + size] for start in range(0, len(items), size))
        return [result for some in self.each(partial(_on_each, work), shares) for result in some]

    def each(
        self, work: Callable[[_A], _R], items: Iterable[_A], task_bytes: int = 0
    ) -> Generator[_R, None, None]:
        # Dask would pickle the work several times for each item.
        packed = partial(_unpacked, cloudpickle.dumps(work))
        waiting = deque(self._submit(packed, cloudpickle.dumps(item)) for item in items)
        try:
            while waiting:
                yield self._result(waiting.popleft())
        finally:
            # Dask cancels a task once nothing refers to it.
            waiting.clear()

    def _threads(self) -> int:
        return sum(self._ask("ncores").values())

    def _ask(self, question: str, **arguments: object) -> Any:
        # A scheduler that is only busy gets longer than one that is being looked for.
        seconds = _BUSY * self._wait_seconds
        try:
            return self._client.sync(
                getattr(self._client.scheduler, question), callback_timeout=seconds, **arguments
            )
        except (TimeoutError, AttributeError):
            raise _UnfitError("the scheduler has stopped answering. Start it again") from None

    def _submit(self, work: Callable[[_A], object], item: _A) -> Any:
        with self._losses():
            # As one callable, so that Dask does not search the item for keys of its own.
            task = _Task(partial(work, item), _source_hash(), self._token)
            return self._client.submit(task, key=f"lifetime-pd-{uuid4()}")

    def _result(self, future: Any) -> Any:
        last_seen = time.monotonic()
        with self._losses():
            while True:
                threads.stop_if_abandoned()
                try:
                    return future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    if self._threads():
                        last_seen = time.monotonic()
                    elif time.monotonic() - last_seen > self._wait_seconds:
                        raise _UnfitError(
                            f"it has had no worker for {self._wait_seconds:g} seconds. Start one, or raise "
                            "compute.wait_seconds"
                        ) from None

    @contextmanager
    def _losses(self) -> Iterator[None]:
        try:
            yield
        except _UnfitError as error:
            raise self._stopped(str(error)) from None
        except distributed.KilledWorker:
            raise self._stopped("one task killed several workers. Give each 2GB a thread") from None
        except (CancelledError, OSError, distributed.client.ClosedClientError, ImportError) as error:
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            fix = "Check that it is running, and that it and its workers have this release of lifetime-pd"
            raise self._stopped(f"the cluster failed ({cause}). {fix}") from None

    def _stopped(self, why: str) -> RunError:
        return RunError(f"{self._place}: {why}. Nothing was changed.")


class _UnfitError(Exception):
    """The cluster cannot do our work."""


class _Task:
    def __init__(self, work: Callable[[], object], code: str, token: Path) -> None:
        self._work, self._code, self._token = work, code, token

    def __call__(self) -> object:
        if _source_hash() != self._code:
            raise _UnfitError("a worker has another release of lifetime-pd. Install this one, and restart it")
        if not os.access(self._token, os.R_OK):
            raise _UnfitError(
                f"a worker cannot see {self._token.parent}. Set compute.spill to a folder that every "
                "machine has under the same path"
            )
        # Dask would have every freed array handed back, which slows the projections.
        reuse_freed_memory(_KEPT_BYTES)
        try:
            with threads.only_this_one():
                return self._work()
        except OSError as error:
            raise _UnfitError(
                f"a worker could not use {self._token.parent} ({error}). Run it as the same user, and check "
                "that the disk has room"
            ) from None


def _unpacked(work: bytes, item: bytes) -> object:
    return cloudpickle.loads(work)(cloudpickle.loads(item))


def _on_each(work: Callable[[_A], _R], items: list[_A]) -> list[_R]:
    return [*map(work, items)]


@cache
def _source_hash() -> str:
    """A worker with other code could give other numbers, whatever version it claims."""
    package = Path(__file__).parents[1]
    files = sorted([*package.rglob("*.py"), *package.rglob("*.sql")], key=Path.as_posix)
    return digest([path.read_text(encoding="utf-8") for path in files])
