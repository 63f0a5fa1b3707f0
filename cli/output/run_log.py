"""The daemon's log: a stored run in one line."""

import logging
import os
import time

from misclose.daemon.history import Run
from misclose.engine.basics.text import printable
from misclose.engine.presentation import wording


def run_line(run: Run) -> str:
    return f"run {run.number}: {wording.verdict(run.summary)}. {run.change.text.rstrip('.')} ({run.seconds:.2f} s)"


def log_run(log: logging.Logger, run: Run) -> None:
    log.log(logging.WARNING if run.summary.needs_attention else logging.INFO, run_line(run))


class _LogFormat(logging.Formatter):
    """The journal adds its own time, and takes a line's priority from a prefix."""

    def __init__(self, project: str) -> None:
        super().__init__()
        self._project = f"{project}: " if project else ""

    def format(self, record: logging.LogRecord) -> str:
        priority = {logging.INFO: 6, logging.WARNING: 4}.get(record.levelno, 3)
        prefix = f"<{priority}>" if os.environ.get("JOURNAL_STREAM") else time.strftime("%Y-%m-%d %H:%M:%S ")
        trace = self.formatException(record.exc_info).splitlines() if record.exc_info else []
        return "\n".join(prefix + self._project + printable(line) for line in (record.getMessage(), *trace))


def daemon_log(project: str = "") -> logging.Logger:
    """With a project's name, every line that this process logs from now on begins with it."""
    handler = logging.StreamHandler()
    handler.setFormatter(_LogFormat(project))
    log = logging.getLogger("misclose")
    log.handlers = [handler]
    log.setLevel(logging.INFO)
    return log
