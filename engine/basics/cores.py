"""Puts a second core to work. The results are the same with it and without."""

import gc
import mmap
import os
import pickle
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.process import core_count, end_child, may_fork

Job = TypeVar("Job")
Answer = TypeVar("Answer")
# Fewer rows than this are done before threads would have started.
FEWEST_ROWS = 30_000


def in_threads(function: Callable[[Job], Answer], jobs: Sequence[Job], rows: int) -> Iterator[Answer]:
    """In order. It suits long calls into numpy, which let other threads run. `rows` is the size of all the jobs."""
    if rows < max(FEWEST_ROWS, 1000 * len(jobs)) or core_count() < 2:
        yield from map(function, jobs)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(core_count()) as pool:
        yield from pool.map(function, jobs)


@contextmanager
def in_process(
    work: Callable[[], Answer], is_long: bool, is_urgent: bool = True
) -> Iterator[Callable[[], Answer]]:
    """Starts long work in a forked process. It suits many short calls, which threads would only take in turns.

    What is yielded waits for the answer. Where there was no process, or it failed, it does the work itself,
    so the work must bear being done twice. Apart from the answer, only what it writes to `shared_zeros` is kept.
    Work that is not urgent gives way to other processes.
    """
    if not (is_long and may_fork()):
        yield work
        return
    reading, writing = os.pipe()
    child = None
    with suppress(OSError), warnings.catch_warnings():
        # The child only computes, and takes no lock that another thread could have held.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        _work_and_end(work, writing, is_urgent)
    os.close(writing)

    def answer() -> Answer:
        try:
            found: Answer = pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            return work()
        return found

    with os.fdopen(reading, "rb") as pipe:
        try:
            yield answer
        finally:
            if child:
                # Its memory is taken apart while we go on.
                threading.Thread(target=end_child, args=(child,), daemon=True).start()


def _work_and_end(work: Callable[[], object], writing: int, is_urgent: bool) -> None:
    try:
        # The parent's garbage may hold files, which are not ours to close.
        gc.disable()
        os.nice(0 if is_urgent else 10)
        # An orphan must not keep the daemon's claim on its store, or a reader's pipe.
        os.closerange(0, writing)
        os.closerange(writing + 1, min(os.sysconf("SC_OPEN_MAX"), 65536))
        with os.fdopen(writing, "wb") as pipe:
            pickle.dump(work(), pipe, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)


def shared_zeros(count: int, is_long: bool) -> FloatArray:
    """An array that the work of `in_process` can fill."""
    if not (count and is_long and may_fork()):
        return np.zeros(count)
    try:
        memory = mmap.mmap(-1, 8 * count)
    except OSError:
        raise MemoryError from None
    array = np.frombuffer(memory)
    # To hand the pages back takes 0.3 s for each gigabyte. A timer holds them a moment longer, and so does it for us.
    weakref.finalize(array, lambda: threading.Timer(0.02, id, [memory]).start()).atexit = False
    return array
