"""How the C library keeps freed memory, which is slow to get again from the system. Only glibc is told."""

import ctypes
import platform
from functools import cache

from lifetime_pd.core import threads

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_LARGEST_ON_HEAP = 2**25
_CORES_A_HEAP = 4


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def reuse_freed_memory(most_bytes: int) -> None:
    """For the whole process, before its threads start. Each would otherwise have a heap of its own, and could
    not use what another has freed."""
    if glibc := _glibc():
        glibc.mallopt(_ARENA_MAX, max(threads.cores() // _CORES_A_HEAP, 1))
        glibc.mallopt(_MMAP_THRESHOLD, _LARGEST_ON_HEAP)
        glibc.mallopt(_TRIM_THRESHOLD, most_bytes)


def hand_back_freed_memory() -> None:
    if glibc := _glibc():
        glibc.malloc_trim(0)
