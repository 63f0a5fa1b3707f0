"""Keeps one process running for each project, so that no fault, crash or long run of one holds up another."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.process import BaseProcess

from misclose.daemon.projects import Project

# All in seconds. The pause before a restart doubles while a process keeps dying within the longest pause.
TICK = 0.25
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 60.0

_log = logging.getLogger(__name__)


@dataclass
class _Child:
    project: Project
    process: BaseProcess | None = None
    # When it was last started, or is next to be.
    start: float = 0.0
    pause: float = FIRST_PAUSE

    def postpone(self, what_happened: str) -> None:
        now = time.monotonic()
        if now - self.start > LONGEST_PAUSE:
            self.pause = FIRST_PAUSE
        _log.error("%s: %s It is started again in %.0f s.", self.project.name, what_happened, self.pause)
        self.process, self.start, self.pause = None, now + self.pause, min(2 * self.pause, LONGEST_PAUSE)


def supervise(projects: Sequence[Project], serve: Callable[[Project], None], stop: threading.Event) -> None:
    """Runs `serve` in a forked process for each project until `stop` is set. `serve` must return after a SIGTERM."""
    # The pipe closes however this process ends, which is how the children learn that it was killed.
    lifeline, held = os.pipe()

    def live(project: Project) -> None:
        os.close(held)
        threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
        serve(project)

    children = [_Child(project) for project in projects]
    try:
        while not stop.is_set():
            for child in children:
                _tend(child, live)
            stop.wait(TICK)
    finally:
        running = [child.process for child in children if child.process]
        # A signal is lost on a process that has only just been forked, so it is repeated.
        while running := [process for process in running if process.is_alive()]:
            for process in running:
                process.terminate()
            running[0].join(TICK)
        os.close(held)
        os.close(lifeline)


def _tend(child: _Child, live: Callable[[Project], None]) -> None:
    if child.process:
        if (code := child.process.exitcode) is not None:
            child.process.close()
            how = f"by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"with status {code}"
            child.postpone(f"The project's process ended {how}.")
    elif time.monotonic() >= child.start:
        process = multiprocessing.get_context("fork").Process(target=live, args=(child.project,))
        child.start = time.monotonic()
        try:
            process.start()
        except OSError as error:
            child.postpone(f"The project's process could not start: {error.strerror}.")
        else:
            child.process = process


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    # A run is one transaction, so nothing stored is lost, and the store is free at once for the next daemon.
    os._exit(0)
