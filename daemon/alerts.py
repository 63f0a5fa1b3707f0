"""Keeps alerts, heights and movements for good, and words the messages that a run gives rise to."""

import datetime
import hashlib
import sqlite3
import time
from collections import defaultdict
from statistics import median_high
from typing import NamedTuple

import msgspec
import numpy as np

from misclose.daemon.history import Run
from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import counted, listed, printable
from misclose.engine.monitoring.station import patience_days
from misclose.engine.presentation import wording
from misclose.engine.result.permanent import Event
from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import Result

# Steps and silences this much older than the newest height are history: stored and shown, and not sent.
# An open alert of another kind describes the present, however long ago it began.
HISTORY = datetime.timedelta(days=365)
MOST_LINES = 30
DAY = 86400


class Message(NamedTuple):
    time: float
    title: str
    body: str


def message_about(project: str, title: str, lines: list[str], when: float | None = None) -> Message:
    """Names that are not UTF-8 are made printable, since neither the store nor a receiver takes them."""
    body = "\n".join(map(printable, lines))
    return Message(when or time.time(), printable(f"misclose, {project}: {title}"), body)


def stale_message(project: str, problem: Problem) -> Message:
    return message_about(project, "STALE", [str(problem)])


class AlertBook:
    """Writes inside the transaction of a run, so an alert is stored exactly when its message is."""

    def __init__(self, database: sqlite3.Connection, folder_name: str) -> None:
        self._database, self._folder_name = database, folder_name

    def record(self, run: Run, result: Result, before: Summary | None) -> None:
        self._keep_heights(result, run.time)
        self._keep_movements(result)
        summary = run.summary
        last = {station.name: station.last for station in summary.monitored}
        today = median_high(last.values()) if last else datetime.date.min
        news = [
            (name, event)
            for name, event in self._new_alerts(run)
            if event.kind in ("drift", "difference", "movement")
            or (today if event.kind == "silent" else last[name]) - event.raised <= HISTORY
        ]
        if news:
            lines = [f"{name} {event.text}." for name, event in news]
            rest = [f"And {len(lines) - MOST_LINES:,} more."] if len(lines) > MOST_LINES else []
            stations = listed(list(dict.fromkeys(name for name, _ in news)), 3)
            self._post(run.time, f"{counted(len(news), 'alert')} at {stations}", [*lines[:MOST_LINES], *rest])
        if lost := [one.name for one in (before.monitored if before else ()) if one.name not in last]:
            self._post(run.time, f"{listed(lost, 3)} no longer watched", [run.change.text])
        # Of daily adjustments, one in twenty fails by chance.
        if before and before.networks and summary.epoch is None and _is_other_verdict(before, summary):
            reasons = [f"{one.text} {one.action}".strip() for one in summary.reasons[:3]]
            title = f"{wording.verdict(summary)}, was {(before.verdict or '').upper()}"
            self._post(run.time, title, [run.change.text, *reasons])

    def announce(self, problem: Problem, was_stale: bool) -> Message | None:
        """Says that nothing is being adjusted, unless that is still known from before a restart.

        The message is returned if it could not be stored.
        """
        message = stale_message(self._folder_name, problem)
        try:
            with self._database as database:
                last = database.execute("SELECT body FROM messages ORDER BY number DESC LIMIT 1").fetchone()
                if not (was_stale and last == (message.body,)):
                    self._store(message)
        except sqlite3.Error:
            return message
        return None

    def deadlines(self, summary: Summary) -> dict[str, float]:
        """When each station becomes overdue. Counted from arrival, since some series always come weeks late."""
        arrived = dict(self._database.execute("SELECT station, arrived FROM heights"))
        return {
            one.name: arrived[one.name] + DAY * patience_days(one.spacing_days, summary.settings.monitor)
            for one in summary.monitored
            if one.name in arrived
        }

    def _new_alerts(self, run: Run) -> list[tuple[str, Event]]:
        stored = defaultdict(list)
        for name, event in self._database.execute("SELECT station, event FROM alerts"):
            stored[name].append(msgspec.json.decode(event, type=Event))
        new = [
            (name, event)
            for name, event in run.summary.open_alerts
            if not any(event.is_same(other.kind, other.date) for other in stored[name])
        ]
        rows = [(name, run.number, msgspec.json.encode(event).decode()) for name, event in new]
        self._database.executemany("INSERT INTO alerts (station, run, event) VALUES (?, ?, ?)", rows)
        return new

    def _keep_heights(self, result: Result, now: float) -> None:
        """Days whose files have been removed are kept."""
        database = self._database
        stored = {
            name: rest
            for name, *rest in database.execute("SELECT station, digest, last_day, arrived FROM heights")
        }
        for name, series in result.series.items():
            rows = np.column_stack([series.days.astype(float), series.heights, series.fitted]).astype("<f8")
            digest, last_day, arrived = hashlib.sha256(rows.tobytes()).hexdigest(), str(series.days[-1]), now
            if name in stored:
                if stored[name][0] == digest:
                    continue
                arrived = stored[name][2] if stored[name][1] == last_day else now
                (blob,) = database.execute("SELECT series FROM heights WHERE station = ?", (name,)).fetchone()
                old = np.frombuffer(blob, "<f8").reshape(-1, 3)
                rows = np.vstack([old[old[:, 0] < rows[0, 0]], rows])
            values = (name, digest, last_day, arrived, rows.tobytes())
            database.execute("INSERT OR REPLACE INTO heights VALUES (?, ?, ?, ?, ?)", values)

    def _keep_movements(self, result: Result) -> None:
        """Each series is replaced whole, since another base epoch or reference changes all of it."""
        for name, series in result.movements.items():
            rows = np.column_stack([series.days.astype(float), series.movements, series.limits]).astype("<f8")
            self._database.execute(
                "INSERT INTO movements VALUES (?, ?) ON CONFLICT (station) "
                "DO UPDATE SET series = excluded.series WHERE series != excluded.series",
                (name, rows.tobytes()),
            )

    def _post(self, when: float, title: str, lines: list[str]) -> None:
        self._store(message_about(self._folder_name, title, lines, when))

    def _store(self, message: Message) -> None:
        self._database.execute("INSERT INTO messages (time, title, body) VALUES (?, ?, ?)", message)


def _is_other_verdict(before: Summary, after: Summary) -> bool:
    """An alert on a station is a message of its own, so the REVIEW that it alone causes is not sent as well."""
    only_alerts = any(
        one.reasons and all(reason.kind == "alert" for reason in one.reasons) for one in (before, after)
    )
    return before.verdict != after.verdict and not (
        only_alerts and {before.verdict, after.verdict} & {"pass", "untested"}
    )
