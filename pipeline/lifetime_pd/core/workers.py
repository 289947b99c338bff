"""Those who do the heavy work. Here they are this machine's threads."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from operator import call
from pathlib import Path
from typing import TypeVar

from lifetime_pd.core import threads

_A = TypeVar("_A")
_R = TypeVar("_R")

# Two fits may run at once. What is left is for the libraries, the batches under way and the diagnostics.
_DATABASE_SHARE, _FIT_SHARE, _TASKS_SHARE = 0.36, 0.125, 0.5
USUAL_TASK_BYTES = 5 * 10**8
# DuckDB can spill a join or a sort, but may fail when one query has to spill both.
_DATABASE_BYTES_A_ROW = 180


@dataclass
class Workers:
    """A task may be done on another machine, and more than once. Without a `spill` folder, the system's
    temporary one takes what does not fit in memory."""

    memory_bytes: int = 4 * 10**9
    spill: Path | None = None

    are_remote = False

    @property
    def database_bytes(self) -> int:
        return int(_DATABASE_SHARE * self.memory_bytes)

    @property
    def fit_bytes(self) -> int:
        return int(_FIT_SHARE * self.memory_bytes)

    @property
    def rows_a_task(self) -> int:
        """How many of the panel's rows a task's query can join and sort."""
        return self.database_bytes // self.count() // _DATABASE_BYTES_A_ROW

    def with_room_for(self, task_bytes: int) -> "Workers":
        """These, or this machine's threads if a task would not fit on them."""
        return self

    def count(self, task_bytes: int = 0) -> int:
        """How many tasks can be under way at once."""
        fitting = int(_TASKS_SHARE * self.memory_bytes) // max(task_bytes, USUAL_TASK_BYTES)
        return min(threads.count(), max(fitting, 1))

    def map(self, work: Callable[[_A], _R], items: Iterable[_A]) -> list[_R]:
        """For short tasks that need little memory."""
        return threads.in_threads(work, items)

    def on_one(self, work: Callable[[], _R]) -> _R:
        """For work that cannot be cut."""
        return self.map(call, [work])[0]

    def each(
        self, work: Callable[[_A], _R], items: Iterable[_A], task_bytes: int = 0
    ) -> Generator[_R, None, None]:
        """For long tasks. Each result comes, in order, while later ones are still under way."""
        return threads.each_alone(work, items, self.count(task_bytes))
