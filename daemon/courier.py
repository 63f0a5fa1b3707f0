"""Sends the store's messages through Apprise, to each target in order, until they get through."""

import contextlib
import hashlib
import logging
import re
import sqlite3
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import printable

# In seconds: the pause after a failure, which doubles up to the longest, and how far back a new target is told.
FIRST_PAUSE, LONGEST_PAUSE, CATCH_UP = 2.0, 900.0, 86400

_log = logging.getLogger(__name__)


@dataclass
class _Target:
    service: Any
    digest: str
    told: int = 0
    pause: float = FIRST_PAUSE
    due: float = 0.0
    sending: tuple[int, Future[bool]] | None = None


class Courier:
    """Only the sending is done in other threads. The store is touched by the one that calls `tend`."""

    def __init__(self, database: sqlite3.Connection, addresses: Sequence[str]) -> None:
        self._database = database
        self._targets = [_target(address) for address in dict.fromkeys(addresses)]
        self._threads = ThreadPoolExecutor(max(len(self._targets), 1), "courier")
        self._has_mail = True
        for target in self._targets:
            with contextlib.suppress(sqlite3.OperationalError), database:
                database.execute(
                    "INSERT OR IGNORE INTO targets SELECT ?, coalesce(max(number), 0) FROM messages WHERE time < ?",
                    (target.digest, time.time() - CATCH_UP),
                )
                (target.told,) = database.execute(
                    "SELECT told FROM targets WHERE digest = ?", (target.digest,)
                ).fetchone()

    def notice_mail(self) -> None:
        self._has_mail = True

    def tend(self) -> None:
        if self._has_mail:
            self._has_mail = any([self._serve(target) for target in self._targets])  # noqa: C419 (each must be served)

    def close(self) -> None:
        """Waits for what is on its way, so that it is not sent again after a restart."""
        self._threads.shutdown()
        for target in self._targets:
            self._collect(target)

    def _serve(self, target: _Target) -> bool:
        """Whether anything is left to do for the target."""
        self._collect(target)
        if target.sending or time.monotonic() < target.due:
            return True
        query = "SELECT number, title, body FROM messages WHERE number > ? ORDER BY number LIMIT 1"
        for number, title, body in self._database.execute(query, (target.told,)).fetchall():
            target.sending = number, self._threads.submit(_send, target.service, title, body)
        return target.sending is not None

    def _collect(self, target: _Target) -> None:
        if not (target.sending and target.sending[1].done()):
            return
        (number, outcome), target.sending = target.sending, None
        if outcome.exception() is None and outcome.result():
            target.told, target.pause = number, FIRST_PAUSE
            with contextlib.suppress(sqlite3.OperationalError), self._database as database:
                database.execute("INSERT OR REPLACE INTO targets VALUES (?, ?)", (target.digest, number))
        else:
            _log.warning(
                "A message to %s failed. It is tried again in %.0f s.",
                target.service[0].service_name,
                target.pause,
            )
            target.due, target.pause = time.monotonic() + target.pause, min(2 * target.pause, LONGEST_PAUSE)


def check_addresses(addresses: Sequence[str]) -> None:
    """Raises an InputError for one that Apprise does not understand. Nothing is sent."""
    for address in addresses:
        _target(address)


def _target(address: str) -> _Target:
    import apprise

    # Apprise's own log can quote an address, with its password.
    logging.getLogger("apprise").setLevel(logging.CRITICAL)
    service = apprise.Apprise()
    # A plain web address that is no known service's is a webhook.
    if not (
        service.add(address) or (address.startswith("http") and service.add(re.sub("^http", "json", address)))
    ):
        scheme = address.partition(":")[0][:12]
        raise InputError(
            f'Apprise does not understand the address that starts "{scheme}". Correct it.', "--notify"
        )
    return _Target(service, hashlib.sha256(address.encode(errors="replace")).hexdigest())


def _send(service: Any, title: str, body: str) -> bool:
    text = "\n".join(map(printable, body.splitlines()))
    return bool(service.notify(title=printable(title), body=text, body_format="text", notify_type="warning"))
