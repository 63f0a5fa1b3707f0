"""Long output in parts, which several processes make at once and write in turn."""

import errno
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import BinaryIO, NoReturn

from misclose.engine.basics.process import core_count, may_fork

# Bytes, or a function that makes them when they are needed, so that the whole never exists in memory.
Part = bytes | Callable[[], bytes]
# A process is worth its fork only if it has this many parts to make.
FEWEST_PARTS = 20
_UNEXPLAINED = 255


def made(part: Part) -> bytes:
    return part if isinstance(part, bytes) else part()


def write_parts(parts: Sequence[Part], output: BinaryIO) -> None:
    """In order. An error in any process ends them all, and is raised here."""
    # A turn writes one part that has to be made, and the ready ones that follow it.
    turns: list[list[Part]] = [[]]
    for part in parts:
        if callable(part):
            turns.append([])
        turns[-1].append(part)
    count = min(core_count(), len(turns) // FEWEST_PARTS)
    if count > 1 and may_fork() and _is_shared_by_forks(output):
        _write_in_turn(turns, output, count)
    else:
        output.writelines(map(made, parts))
        output.flush()


def _is_shared_by_forks(output: BinaryIO) -> bool:
    with suppress(OSError):
        return output.fileno() >= 0
    return False


def _write_in_turn(turns: list[list[Part]], output: BinaryIO, count: int) -> None:
    """The processes form a ring of pipes, around which one byte passes. Whoever holds it may write."""
    # A forked process must not inherit bytes that are still to be written.
    output.flush()
    pipes = [os.pipe() for _ in range(count)]
    open_ends = {end for pipe in pipes for end in pipe}
    os.write(pipes[0][1], b".")

    def keep_only(*kept: int) -> None:
        for end in open_ends.difference(kept):
            open_ends.remove(end)
            os.close(end)

    def take_turns(place: int) -> None:
        """It stops early if a neighbour has gone, whose exit status then says why."""
        before, after = pipes[place][0], pipes[(place + 1) % count][1]
        keep_only(before, after)
        for index in range(place, len(turns), count):
            data = list(map(made, turns[index]))
            if not os.read(before, 1):
                return
            output.writelines(data)
            output.flush()
            try:
                os.write(after, b".")
            except BrokenPipeError:
                return

    children = []
    try:
        for place in range(1, count):
            if not (child := os.fork()):
                _exit_after(take_turns, place)
            children.append(child)
        take_turns(0)
    finally:
        keep_only()
        statuses = [os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) for child in children]
    for status in filter(None, statuses):
        # The system kills a process when the memory runs out.
        if status in (errno.ENOMEM, -9):
            raise MemoryError
        if 0 < status < _UNEXPLAINED:
            raise OSError(status, os.strerror(status))
        raise ChildProcessError(errno.ECHILD, "a process that was writing it has stopped")


def _exit_after(work: Callable[[int], None], place: int) -> NoReturn:
    """The exit status is the number of the system's error, if there was one."""
    status = _UNEXPLAINED
    try:
        work(place)
        status = 0
    except OSError as error:
        status = error.errno or _UNEXPLAINED
    except MemoryError:
        status = errno.ENOMEM
    except Exception:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(status)
