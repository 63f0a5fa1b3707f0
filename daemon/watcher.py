"""The daemon: looks at the folder, adjusts it when it has changed, and stores the run."""

import contextlib
import hashlib
import logging
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import misclose.engine
from misclose.daemon.alerts import stale_message
from misclose.daemon.courier import Courier, deliver
from misclose.daemon.events import Events, identity
from misclose.daemon.history import Run
from misclose.daemon.inbox import Inbox, Snapshot
from misclose.daemon.pulse import PULSE_FILE, Heart, beating
from misclose.daemon.recorder import VERSION, Recorder, Retention, recording, set_aside
from misclose.daemon.schema import DamagedStoreError
from misclose.engine.adjustment import adjust_readings
from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.basics.text import listed
from misclose.engine.monitoring.epochs import EpochCache
from misclose.engine.monitoring.watch_list import Clock
from misclose.engine.networks.kept_orders import KeptOrders
from misclose.engine.readers.folder import Entry, scan
from misclose.engine.settings.sections import SETTINGS_FILE

USUAL_RETENTION = Retention()
# All in seconds. The first while files settle, the second while nothing happens.
TICK, IDLE_TICK = 0.02, 0.25
POLL = 0.5
# Finds what events miss, such as a file that another computer writes to a share.
RESCAN = 5.0
# Before an adjustment that failed is tried again on the same input.
RETRY = 10.0
# Pauses last at least this many times as long as a scan, so that a large folder does not occupy a core.
BUSY_REST, POLL_REST, IDLE_REST = 2, 20, 400

_log = logging.getLogger(__name__)


def watch(
    folder: Path,
    store: Path,
    *,
    name: str = "",
    poll: bool = False,
    overrides: Mapping[str, Any] | None = None,
    keep: Retention = USUAL_RETENTION,
    notify: Sequence[str] = (),
    stop: threading.Event,
    on_run: Callable[[Run], None],
    on_error: Callable[[Problem], None],
) -> None:
    """Runs until `stop` is set, which a signal handler may do. An adjustment under way is finished first.

    `on_error` hears once of each reason why the latest run has become stale. An InputError is raised only
    at the start: for a store that another daemon holds, or one that cannot be used.
    Alerts call the project by `name`, or else by the name of its folder.
    """
    folder, store = Path(os.path.realpath(folder)), Path(os.path.realpath(store))
    if store == folder:
        raise InputError("The store cannot be the watched folder. Choose another with --state.", str(store))
    inner_store = store if store.is_relative_to(folder) else None
    # A store that is deleted takes the claim on it along, so both are made again.
    while not stop.is_set():
        with beating(store) as heart, contextlib.closing(Events(folder, inner_store, poll)) as events:
            inbox = Inbox(folder, overrides, lambda text: heart.update(activity=text))
            while not stop.is_set() and (store / PULSE_FILE).exists():
                try:
                    with (
                        recording(store, keep, name or folder.name) as recorder,
                        contextlib.closing(Courier(recorder.database, notify)) as courier,
                    ):
                        if recorder.latest:
                            heart.update(run=recorder.latest.number)
                        _Daemon(
                            folder, inner_store, events, inbox, recorder, courier, heart, on_run, on_error
                        ).serve(stop)
                except DamagedStoreError:
                    set_aside(store)
                except InputError as error:
                    # A service manager starts the daemon again and again, and the fault is announced only once.
                    known = heart.error
                    heart.update(error=error.problem)
                    if heart.error != known:
                        deliver(stale_message(name or folder.name, error.problem), notify)
                    raise


def _engine_digest() -> str:
    """It goes with the version, since installs from a repository share a version number."""
    digest = hashlib.sha256()
    for source in sorted(Path(misclose.engine.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


# Taken as the engine is imported: a process that is forked after an upgrade still runs the old one.
ENGINE_DIGEST = _engine_digest()


@dataclass(frozen=True)
class _Failure:
    fingerprint: str
    retry: float
    problem: Problem


@dataclass
class _Daemon:
    folder: Path
    inner_store: Path | None
    events: Events
    inbox: Inbox
    recorder: Recorder
    courier: Courier
    heart: Heart
    on_run: Callable[[Run], None]
    on_error: Callable[[Problem], None]
    reported: Problem | None = None
    failure: _Failure | None = None
    scan_seconds: float = 0.0
    epochs: EpochCache = field(default_factory=dict)
    orders: KeptOrders = field(default_factory=KeptOrders)
    # The identity and generation of the folder that last held files.
    trusted: tuple[str, int] | None = None

    def serve(self, stop: threading.Event) -> None:
        looked, again = time.monotonic(), True
        while not (stop.is_set() or self.recorder.is_orphaned):
            again |= self.events.stirred()
            if time.monotonic() - looked >= self._pause(again):
                again = self._look()
                looked = time.monotonic()
            self.courier.tend()
            if again:
                time.sleep(TICK)
            else:
                self.events.wait(IDLE_TICK)

    def _pause(self, again: bool) -> float:
        if again:
            return BUSY_REST * self.scan_seconds
        # An error is polled, since files go on settling behind it and raise no more events.
        if self.events.listening and not self.reported:
            return max(RESCAN, IDLE_REST * self.scan_seconds)
        return max(POLL, POLL_REST * self.scan_seconds)

    def _look(self) -> bool:
        """Whether files are still settling."""
        run = None
        try:
            snapshot = self.inbox.look(self._scan(), time.monotonic())
            if snapshot:
                run = self._bring_up_to_date(snapshot)
        except DamagedStoreError:
            raise
        except Exception as error:
            self._report(_problem(error))
            return False
        unsettled = self.inbox.unsettled
        activity = f"waiting for {listed(unsettled, 2)}" if unsettled else ""
        if snapshot and self.recorder.latest:
            self.reported = None
            self.heart.update(run=self.recorder.latest.number, activity=activity, error=None)
        else:
            self.heart.update(activity=activity)
        if run:
            self.courier.notice_mail()
            self.on_run(run)
            self.recorder.tidy()
        return bool(unsettled)

    def _scan(self) -> dict[str, Entry]:
        if not identity(self.folder):
            message = "The folder is not there. Restore or mount it, and watching goes on."
            raise InputError(message, str(self.folder))
        started = time.monotonic()
        entries = scan(self.folder)
        self.scan_seconds = time.monotonic() - started
        if store := self.inner_store:
            entries = {path: e for path, e in entries.items() if not e.location.is_relative_to(store)}
        if entries or os.path.lexists(self.folder / SETTINGS_FILE):
            self.trusted = identity(self.folder), self.events.generation
        elif self._was_replaced():
            message = "An empty folder has taken its place. Mount the share again, or put a file in it."
            raise InputError(message, str(self.folder))
        return entries

    def _was_replaced(self) -> bool:
        """An unmounted share looks like a folder from which every file was deleted, but is another folder."""
        latest = self.recorder.latest
        if not (latest and latest.summary.files):
            return False
        return (identity(self.folder), self.events.generation) != (self.trusted or (self.recorder.root, 0))

    def _bring_up_to_date(self, snapshot: Snapshot) -> Run | None:
        latest, now = self.recorder.latest, time.time()
        # A station is overdue as of the last day that it had, so a new day ends that within the same run.
        overdue = {
            one.name: one.last
            for one in (latest.summary.monitored if latest else ())
            if self.recorder.deadlines.get(one.name, now) < now
        }
        quiet = hashlib.sha256(repr(sorted(overdue.items())).encode()).hexdigest()[:12]
        fingerprint = f"{VERSION}+{ENGINE_DIGEST} {snapshot.fingerprint} {quiet}"
        if fingerprint == self.recorder.fingerprint:
            return None
        started, failure = time.monotonic(), self.failure
        if failure and failure.fingerprint == fingerprint and started < failure.retry:
            raise InputError(failure.problem.message, failure.problem.file, failure.problem.line)
        try:
            self._progress("adjusting")
            result = adjust_readings(
                snapshot.readings,
                snapshot.settings,
                self._progress,
                clock=Clock(overdue=overdue),
                cache=self.epochs,
                orders=self.orders,
            )
            self._progress("storing")
            return self.recorder.record(result, time.monotonic() - started, fingerprint, self.events.root)
        except DamagedStoreError:
            raise
        except Exception as error:
            problem = _problem(error)
            self.failure = _Failure(
                fingerprint, time.monotonic() + RETRY + 10 * (time.monotonic() - started), problem
            )
            raise InputError(problem.message, problem.file, problem.line) from error

    def _progress(self, activity: str) -> None:
        self.heart.update(activity=activity)

    def _report(self, problem: Problem) -> None:
        is_news, self.reported = problem != self.reported, problem
        # The message comes before the pulse, so that a kill between the two cannot lose it.
        if is_news and (unstored := self.recorder.alerts.announce(problem, self.heart.error is not None)):
            self.courier.post(unstored)
        self.heart.update(activity="", error=problem)
        if is_news:
            self.courier.notice_mail()
            self.on_error(problem)


def _problem(error: Exception) -> Problem:
    if isinstance(error, InputError):
        return error.problem
    if isinstance(error, MemoryError):
        return Problem(
            None, None, "The memory ran out. Split the network into districts, or use a larger machine."
        )
    _log.error("The adjustment failed", exc_info=error)
    return Problem(None, None, f"misclose failed ({error!r}). Please report it, with the files.")
