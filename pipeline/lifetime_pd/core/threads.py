"""Work spread over the machine's cores, for functions that release the GIL."""

import os
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from threading import Event, RLock
from typing import TypeVar

_T = TypeVar("_T")
_R = TypeVar("_R")

# Each thread holds a batch of rows, so the cap also bounds memory.
_MOST_THREADS = 8

_limit: int | None = None
_warnings_lock = RLock()
_abandoned = ContextVar[tuple[Event, ...]]("abandoned", default=())
_is_alone = ContextVar("is_alone", default=False)


def cores() -> int:
    """Those that the config allows, or else the system."""
    return _limit or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )


def count() -> int:
    return 1 if _is_alone.get() else _limit or min(cores(), _MOST_THREADS)


@contextmanager
def at_most(threads: int | None) -> Iterator[None]:
    """For the whole process."""
    global _limit
    before, _limit = _limit, threads
    try:
        yield
    finally:
        _limit = before


@contextmanager
def only_this_one() -> Iterator[None]:
    """For a thread that is already one of many."""
    token = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(token)


@contextmanager
def own_warnings() -> Iterator[None]:
    """`warnings.catch_warnings`, for code that two threads may run. It changes the whole process."""
    with _warnings_lock, warnings.catch_warnings():
        yield


def stop_if_abandoned() -> None:
    """Long work on a thread ends here once an error or Ctrl-C has made its result useless."""
    if any(event.is_set() for event in _abandoned.get()):
        raise CancelledError


def in_threads(work: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
    """`work` on each item. Results keep the items' order, so that sums of them never vary."""
    stop_if_abandoned()
    items = list(items)
    if min(count(), len(items)) < 2:
        return [*map(work, items)]
    return list(_in_order(work, items, count()))


def each_alone(work: Callable[[_T], _R], items: Iterable[_T], at_once: int) -> Generator[_R, None, None]:
    """As `in_threads`, for work that would start threads of its own if it were the only one."""

    def alone(item: _T) -> _R:
        with only_this_one():
            return work(item)

    items = list(items)
    yield from map(work, items) if min(at_once, len(items)) < 2 else _in_order(alone, items, at_once)


def ahead(items: Iterator[_T]) -> Iterator[_T]:
    """Each item is made on another thread while the caller uses the one before."""
    if count() < 2:
        yield from items
        return
    with ThreadPoolExecutor(1, initializer=_abandoned.set, initargs=(_abandoned.get(),)) as thread:
        coming = thread.submit(lambda: [*islice(items, 1)])
        while made := coming.result():
            coming = thread.submit(lambda: [*islice(items, 1)])
            yield made.pop()


def _in_order(work: Callable[[_T], _R], items: list[_T], at_once: int) -> Iterator[_R]:
    abandoned = Event()
    with ThreadPoolExecutor(
        at_once, initializer=_abandoned.set, initargs=((*_abandoned.get(), abandoned),)
    ) as pool:
        try:
            yield from pool.map(work, items)
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
