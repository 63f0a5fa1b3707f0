"""Keeps one process running for each project, so that no fault, crash or long run of one holds up another."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing.process import BaseProcess

from misclose.daemon.projects import Project

# All in seconds. The pause before a restart doubles while a process keeps dying within the longest pause.
TICK = 0.25
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 60.0
# After a process has lived this long, its deaths are counted afresh.
RECOVERED = 3600.0

_log = logging.getLogger(__name__)


@dataclass
class _Child:
    project: Project
    process: BaseProcess | None = None
    # When it was last started, or is next to be.
    start: float = 0.0
    pause: float = FIRST_PAUSE
    deaths: int = 0

    def postpone(self, what_happened: str) -> str | None:
        """The news for the operator. Of a process that keeps dying, that is the 1st, 2nd, 4th, 8th... time."""
        now = time.monotonic()
        if now - self.start > LONGEST_PAUSE:
            self.pause = FIRST_PAUSE
        self.deaths = 1 if now - self.start > RECOVERED else self.deaths + 1
        news = f"{what_happened} It is started again in {self.pause:.0f} s."
        if self.deaths > 1:
            news += f" It has failed {self.deaths:,} times in a row."
        _log.error("%s: %s", self.project.name, news)
        self.process, self.start, self.pause = None, now + self.pause, min(2 * self.pause, LONGEST_PAUSE)
        return news if self.deaths.bit_count() == 1 else None


def supervise(
    projects: Sequence[Project],
    serve: Callable[[Project], None],
    announce: Callable[[Project, str], None],
    stop: threading.Event,
) -> None:
    """Runs `serve` in a forked process for each project until `stop` is set, and `announce` in another when one dies.

    Both must return after a SIGTERM. Sending needs threads, which a process that forks must not have.
    """
    # The pipe closes however this process ends, which is how the children learn that it was killed.
    lifeline, held = os.pipe()

    def fork(job: Callable[[], None]) -> BaseProcess:
        def live() -> None:
            os.close(held)
            threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
            job()

        process = multiprocessing.get_context("fork").Process(target=live)
        process.start()
        return process

    children = [_Child(project) for project in projects]
    try:
        while not stop.is_set():
            for child in children:
                if news := _tend(child, partial(fork, partial(serve, child.project))):
                    try:
                        fork(partial(announce, child.project, news))
                    except OSError as error:
                        _log.error(
                            "%s: No alert of this could be sent: %s.", child.project.name, error.strerror
                        )
            # This also clears away the processes that have made their announcement.
            multiprocessing.active_children()
            stop.wait(TICK)
    finally:
        # A signal is lost on a process that has only just been forked, so it is repeated.
        while running := multiprocessing.active_children():
            for process in running:
                process.terminate()
            running[0].join(TICK)
        os.close(held)
        os.close(lifeline)


def _tend(child: _Child, start: Callable[[], BaseProcess]) -> str | None:
    """What is to be announced, if anything."""
    if child.process:
        if (code := child.process.exitcode) is not None:
            child.process.close()
            how = f"by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"with status {code}"
            return child.postpone(f"The project's process ended {how}.")
    elif time.monotonic() >= child.start:
        child.start = time.monotonic()
        try:
            child.process = start()
        except OSError as error:
            return child.postpone(f"The project's process could not start: {error.strerror}.")
    return None


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    # A run is one transaction, so nothing stored is lost, and the store is free at once for the next daemon.
    os._exit(0)
