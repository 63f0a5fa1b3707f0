"""Shares jobs with forked processes, which start on them while this one is still busy with something else."""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain
from typing import IO, Any, NoReturn, TypeVar

from misclose.engine.basics.process import core_count, end_child, may_fork

Job = TypeVar("Job")
Answer = TypeVar("Answer")
# A ticket is one byte in a pipe. The process that reads it does the jobs that it stands for.
TICKETS = 256


def shared_map(
    function: Callable[[Job], Answer], jobs: Sequence[Job], meanwhile: Callable[[], object]
) -> Iterator[Answer]:
    """In any order. This process calls `meanwhile` and then joins in, and does whatever the others failed to do."""
    left = dict(enumerate(jobs))
    tickets, inlet = os.pipe()
    os.write(inlet, bytes(range(min(len(jobs), TICKETS))))
    os.close(inlet)

    def take_jobs() -> Iterator[tuple[int, Answer]]:
        while ticket := os.read(tickets, 1):
            for index in range(ticket[0], len(jobs), TICKETS):
                yield index, function(jobs[index])

    children: dict[int, IO[bytes]] = {}
    with ExitStack() as stack:
        stack.callback(os.close, tickets)
        stack.callback(_stop, children)
        with suppress(OSError):
            for _ in range(min(core_count() - 1, len(jobs)) if may_fork() else 0):
                file = stack.enter_context(tempfile.TemporaryFile())
                children[os.fork() or _hand_over(take_jobs(), file)] = file
        meanwhile()
        for index, answer in chain(take_jobs(), _handed_over(children)):
            del left[index]
            yield answer
    yield from map(function, left.values())


def _hand_over(answers: Iterator[object], file: IO[bytes]) -> NoReturn:
    """The whole life of a child. If it fails, the parent meets the same fault and reports it."""
    try:
        for answer in answers:
            pickle.dump(answer, file, pickle.HIGHEST_PROTOCOL)
        file.flush()
    finally:
        os._exit(0)


def _handed_over(children: dict[int, IO[bytes]]) -> Iterator[Any]:
    for child, file in list(children.items()):
        # Where SIGCHLD is ignored, the wait ends in this error once the child has gone.
        with suppress(ChildProcessError):
            os.waitpid(child, 0)
        del children[child]
        file.seek(0)
        # A child that was killed, or that found the disk full, leaves its last answer cut off.
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                yield pickle.load(file)


def _stop(children: dict[int, IO[bytes]]) -> None:
    for child in children:
        end_child(child)
