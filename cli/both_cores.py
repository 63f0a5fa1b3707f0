"""Spreads a long list of independent jobs over forked processes."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Job = TypeVar("Job")
Answer = TypeVar("Answer")
MOST_PROCESSES = 4
# The forked processes find the work here, so that only its results are copied.
_work: list[tuple[Callable[[Any], Any], Sequence[Any]]] = []


def forked_map(function: Callable[[Job], Answer], jobs: Sequence[Job]) -> Iterator[Answer]:
    """In order, and only a few jobs ahead of the caller."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    count = min(os.cpu_count() or 1, MOST_PROCESSES, len(jobs))
    if count < 2:
        yield from map(function, jobs)
        return
    _work[:] = [(function, jobs)]
    with ProcessPoolExecutor(count, multiprocessing.get_context("fork")) as pool:
        running = []
        for index in range(len(jobs)):
            running.append(pool.submit(_run, index))
            if len(running) > 3 * count:
                yield running.pop(0).result()
        yield from (job.result() for job in running)


def _run(index: int) -> Any:
    function, jobs = _work[0]
    return function(jobs[index])
