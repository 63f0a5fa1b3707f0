"""Choices that concern the whole process. A program makes them; the library never does."""

import os
import signal
import sys
from contextlib import suppress

# The numbers of glibc's M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_MAX and M_ARENA_MAX, with their values.
_KEEP_MEMORY = {-1: 2**31 - 1, -2: 4 * 2**20, -4: 0, -8: 1}
MOST_CORES = 4
_is_own = False


def own_process() -> None:
    """Lets the engine fork, and keeps freed memory for the next array, since fresh pages cost more than filling them."""
    global _is_own
    _is_own = True
    if sys.platform == "linux":
        import ctypes

        if hasattr(libc := ctypes.CDLL(None), "mallopt"):
            for option, value in _KEEP_MEMORY.items():
                libc.mallopt(option, value)


def core_count() -> int:
    """How many cores to put to work."""
    return min(len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1, MOST_CORES)


def may_fork() -> bool:
    return _is_own and sys.platform == "linux" and core_count() > 1


def end_child(child: int) -> None:
    """Kills a forked process and waits for it. It may have gone already."""
    with suppress(OSError):
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
