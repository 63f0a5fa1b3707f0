"""The store's only writer."""

import contextlib
import logging
import sqlite3
import tempfile
import time
import zlib
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import msgspec

from misclose.daemon.alerts import AlertBook
from misclose.daemon.changes import describe
from misclose.daemon.columns import to_blobs
from misclose.daemon.events import identity
from misclose.daemon.history import Run, RunBrief, latest_run, load_result
from misclose.daemon.pulse import read_pulse
from misclose.daemon.schema import DATABASE_FILE, DamagedStoreError, schema_version, upgrade
from misclose.engine.basics.problems import InputError
from misclose.engine.presentation.wording import KINDS, network_names, verdict
from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import Result

VERSION = metadata.version("misclose")
# The log is cut back to this many bytes after a large run.
LOG_LIMIT = 4 * 2**20


class Retention(NamedTuple):
    """The number of latest runs that keep their tables, and their summaries. 0 keeps every summary."""

    tables: int = 20
    summaries: int = 0


class Recorder:
    """Stores runs, and remembers the latest with its fingerprint and the identity of its folder."""

    def __init__(self, database: sqlite3.Connection, store: Path, keep: Retention, folder_name: str) -> None:
        self.database = database
        self.alerts = AlertBook(database, folder_name)
        self._store = store
        self._keep = keep
        self._file = identity(store / DATABASE_FILE)
        # Numbers go on rising after a store has been set aside.
        self._number_before = read_pulse(store).run or 0
        self.latest = latest_run(store)
        result = load_result(store, self.latest.number) if self.latest else None
        self._marks = set(result.stations.name.tolist()) if result else None
        row = database.execute("SELECT fingerprint, root FROM runs ORDER BY number DESC LIMIT 1").fetchone()
        self.fingerprint: str = row[0] if result else ""
        self.root: str = row[1] if row else ""
        self.deadlines = self.alerts.deadlines(self.latest.summary) if self.latest else {}

    @property
    def is_orphaned(self) -> bool:
        """The database has been deleted or replaced, and nobody would see what is written to it."""
        return identity(self._store / DATABASE_FILE) != self._file

    def record(self, result: Result, seconds: float, fingerprint: str, root: str) -> Run:
        """One transaction: the run, its tables, and the pruning of older tables."""
        summary = msgspec.json.encode(result.summary)
        marks = set(result.stations.name.tolist())
        unknown_before = self.latest and self._marks is None
        new_marks = 0 if unknown_before else len(marks.difference(self._marks or ()))
        run = Run(
            number=(self.latest.number if self.latest else self._number_before) + 1,
            time=time.time(),
            seconds=seconds,
            version=VERSION,
            # Decoded here so that a summary which no viewer could read back is never stored.
            summary=msgspec.json.decode(summary, type=Summary),
            change=describe(self.latest.summary if self.latest else None, result.summary, new_marks),
        )
        brief, change = (msgspec.json.encode(part).decode() for part in (_brief(run), run.change))
        with _writing(self._store), self.database as database:
            database.execute("DELETE FROM columns WHERE run <= ?", (run.number - self._keep.tables,))
            if self._keep.summaries:
                database.execute("DELETE FROM runs WHERE number <= ?", (run.number - max(self._keep),))
            database.execute(
                "INSERT INTO runs (number, time, seconds, version, fingerprint, root, brief, change, summary)"
                " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    run.number,
                    run.time,
                    seconds,
                    VERSION,
                    fingerprint,
                    root,
                    brief,
                    change,
                    zlib.compress(summary, 1),
                ),
            )
            database.executemany(
                "INSERT INTO columns (run, name, layout, data) VALUES (?, ?, ?, ?)",
                ((run.number, *blob) for blob in to_blobs(result)),
            )
            self.alerts.record(run, result, self.latest.summary if self.latest else None)
            self.deadlines = self.alerts.deadlines(run.summary)
        self.latest, self.fingerprint, self.root, self._marks = run, fingerprint, root, marks
        return run

    def tidy(self) -> None:
        """Copies the log into the database. A run is safe in the log, so this waits until the run is announced."""
        with contextlib.suppress(sqlite3.Error):
            self.database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


@contextlib.contextmanager
def recording(store: Path, keep: Retention, folder_name: str = "") -> Iterator[Recorder]:
    """Opens the store for writing."""
    with contextlib.ExitStack() as stack:
        with _writing(store):
            database = stack.enter_context(contextlib.closing(sqlite3.connect(store / DATABASE_FILE)))
            schema_version(database, store)
            # It acts only on a new store. Large pages write a large run three times as quickly.
            database.execute("PRAGMA page_size = 65536")
            _set_journal(database, "WAL", tries=200)
            stack.callback(_leave_readable, database)
            database.execute("PRAGMA synchronous = FULL")
            database.execute("PRAGMA wal_autocheckpoint = 0")
            database.execute(f"PRAGMA journal_size_limit = {LOG_LIMIT}")
            upgrade(database, store)
            recorder = Recorder(database, store, keep, folder_name)
        yield recorder


def set_aside(store: Path) -> None:
    """Moves a damaged database into a folder of its own. It is never deleted."""
    try:
        aside = Path(tempfile.mkdtemp(prefix=time.strftime("damaged-%Y%m%d-"), dir=store))
        for file in store.glob(f"{DATABASE_FILE}*"):
            file.rename(aside / file.name)
    except OSError as error:
        raise InputError(
            f"The store is damaged, and cannot be moved: {error.strerror}.", str(store)
        ) from error
    logging.getLogger(__name__).warning(
        "The store was damaged. It is kept in %s, and a new one was begun.", aside
    )


def _leave_readable(database: sqlite3.Connection) -> None:
    """A user who may not write to the store cannot read a closed database that is in WAL mode."""
    with contextlib.suppress(sqlite3.Error):
        _set_journal(database, "DELETE", tries=100)


def _set_journal(database: sqlite3.Connection, mode: str, tries: int) -> None:
    """SQLite does not always wait for readers here, as it does for other statements."""
    for left in reversed(range(tries)):
        try:
            database.execute(f"PRAGMA journal_mode = {mode}").fetchall()
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not left:
                raise
            time.sleep(0.01)


@contextlib.contextmanager
def _writing(store: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise InputError(
            f"The store cannot be written: {error}. Check the free space and the permissions.", str(store)
        ) from error
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise
        raise DamagedStoreError(error, store) from error


def _brief(run: Run) -> RunBrief:
    networks = run.summary.networks
    # The figures are of a network that decides the verdict, and from run to run of the same one where possible.
    name, deciding = min(
        (
            pair
            for pair in zip(network_names(networks), networks, strict=True)
            if pair[1].status == run.summary.status
        ),
        key=lambda pair: (not pair[1].suspects, list(KINDS).index(pair[1].kind)),
        default=("", None),
    )
    radius = deciding.accuracy.radius_95 if deciding else None
    vertical = deciding.accuracy.vertical_95 if deciding else None
    return RunBrief(
        number=run.number,
        time=run.time,
        status=run.summary.status,
        suspects=run.summary.suspect_count,
        stations=sum(network.station_count for network in networks),
        observations=sum(network.observation_count for network in networks),
        variance_factor=deciding.variance_factor if deciding else None,
        radius_95=radius.mean if radius else None,
        vertical_95=vertical.mean if vertical else None,
        change=run.change.text,
        has_tables=True,
        word=verdict(run.summary).partition("  ")[0],
        network=name,
        verdict=run.summary.verdict,
    )
