"""Settings of the whole process that save time or memory. None changes a result."""

import atexit
import ctypes
import gc
import os
import platform
import sys
from functools import cache

from lifetime_pd.core import threads

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_LARGEST_ON_HEAP, _KEPT_BYTES = 2**25, 2**29
_CORES_A_HEAP = 4


@cache
def tune() -> None:
    """For the command, and for a process of the UI. It does most before NumPy loads and threads start."""
    _spare_the_collector()
    reuse_freed_memory(_KEPT_BYTES)
    # Idle threads of the linear algebra would spin, and take a core from the real work.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")


def reuse_freed_memory(most_bytes: int) -> None:
    """Memory is slow to get from the system, and a thread with a heap of its own cannot use what another has
    freed. Only glibc can be told."""
    if glibc := _glibc():
        glibc.mallopt(_ARENA_MAX, max(threads.cores() // _CORES_A_HEAP, 1))
        glibc.mallopt(_MMAP_THRESHOLD, _LARGEST_ON_HEAP)
        glibc.mallopt(_TRIM_THRESHOLD, most_bytes)


def hand_back_freed_memory() -> None:
    """Compiling a loop leaves its arguments in cycles, which a tuned process seldom collects."""
    if gc.get_freeze_count():
        gc.collect()
    if glibc := _glibc():
        glibc.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def _spare_the_collector() -> None:
    """The libraries bring a million lasting objects, which the collector need not visit again and again."""
    modules = 0

    def freeze_after_imports(phase: str, _: object) -> None:
        nonlocal modules
        if phase == "start" and len(sys.modules) > modules + 50:
            modules = len(sys.modules)
            gc.freeze()

    gc.set_threshold(100_000)
    gc.callbacks.append(freeze_after_imports)
    atexit.register(gc.freeze)
