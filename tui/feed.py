"""Follows the store: the daemon's pulse, and the latest run with its tables."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from misclose.daemon.history import Run, RunBrief, latest_run, list_runs, load_result, load_run
from misclose.daemon.pulse import Pulse, read_pulse
from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.basics.text import coarse_age
from misclose.engine.result.tables import Labels, Result

RETRY_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that the panes show of one run."""

    run: Run
    result: Result
    history: list[RunBrief]
    store: Path
    is_past: bool = False

    def of_run(self, number: int) -> "Snapshot | None":
        """An earlier run. One whose tables are no longer kept gets empty ones."""
        if (run := load_run(self.store, number)) is None:
            return None
        tables = {
            name: _emptied(getattr(self.result, name)) for name in ("stations", "observations", "checks")
        }
        result = load_result(self.store, number) or Result(run.summary, **tables)
        return Snapshot(run, result, self.history, self.store, is_past=True)


def _emptied(table: Any) -> Any:
    columns = {
        name: Labels(one.texts, one.codes[:0]) if isinstance(one, Labels) else one[:0]
        for name, one in vars(table).items()
    }
    return type(table)(**columns)


@dataclass(frozen=True)
class State:
    """Two states are equal when they look the same on screen."""

    pulse: Pulse
    snapshot: Snapshot | None
    age: str
    error: Problem | None

    @property
    def stale(self) -> bool:
        return self.error is not None or not self.pulse.watching


class Feed:
    def __init__(self, store: Path) -> None:
        self._store = store
        self._snapshot: Snapshot | None = None
        self._error: Problem | None = None
        self._loaded_for: tuple[int | None, bool] | None = None
        self._loaded_at = 0.0
        # A large run is read while the caller is still importing Textual.
        self._first_load = threading.Thread(target=self._refresh, daemon=True)
        self._first_load.start()

    def poll(self) -> State:
        self._first_load.join()
        pulse = self._refresh()
        age = coarse_age(time.time() - self._snapshot.run.time) if self._snapshot else ""
        return State(pulse, self._snapshot, age, pulse.error or self._error)

    def _refresh(self) -> Pulse:
        """Reads the database only when the pulse tells of a change, or after a failure."""
        pulse = read_pulse(self._store)
        retry = self._error and time.monotonic() - self._loaded_at > RETRY_SECONDS
        if retry or (pulse.run, pulse.watching) != self._loaded_for:
            self._loaded_for, self._loaded_at = (pulse.run, pulse.watching), time.monotonic()
            try:
                self._snapshot, self._error = self._load(), None
            except InputError as error:
                self._error = error.problem
        return pulse

    def _load(self) -> Snapshot | None:
        run = latest_run(self._store)
        if run is None:
            return None
        if self._snapshot and (run.number, run.time) == (self._snapshot.run.number, self._snapshot.run.time):
            return self._snapshot
        result = load_result(self._store, run.number)
        if result is None:
            raise InputError(f"Run {run.number} has no tables. Wait for the next run.", str(self._store))
        return Snapshot(run, result, list_runs(self._store), self._store)
