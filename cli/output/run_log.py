"""A stored run in one line."""

from misclose.daemon.history import Run
from misclose.engine.result import wording


def run_line(run: Run) -> str:
    return f"run {run.number}: {wording.verdict(run.summary)}. {run.change.text.rstrip('.')} ({run.seconds:.2f} s)"
