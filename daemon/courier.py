"""Takes alerts to each address in order, until they get through. Whatever does not get through is logged."""

import contextlib
import hashlib
import logging
import sqlite3
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from misclose.daemon.alerts import Message
from misclose.daemon.receivers import OUTAGE, Failure, Receiver, receiver_at
from misclose.engine.basics.text import printable

# In seconds: the pause after a failure, which doubles up to the longest, and how far back a new target is told.
FIRST_PAUSE, LONGEST_PAUSE, CATCH_UP = 2.0, 900.0, 86400
TICK = 0.1

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Letter:
    message: Message
    # Its number in the store, or None for one that is held in memory alone.
    number: int | None = None
    failures: int = 0
    # Whether it has failed so often that later letters need not wait for it, and whether one has since got through.
    is_stuck: bool = False
    is_overtaken: bool = False


@dataclass
class _Target:
    """The letters that wait for one address. A round tries them from the oldest, and goes past those that are stuck."""

    receiver: Receiver
    name: str
    digest: str
    letters: list[_Letter] = field(default_factory=list)
    # The number of the last message that was taken from the store.
    fetched: int = 0
    # The place in `letters` that the round has reached.
    turn: int = 0
    pause: float = 0.0
    due: float = 0.0
    sending: Future[Failure | None] | None = None

    @property
    def told(self) -> int:
        """The number up to which no stored message is waiting."""
        return next((letter.number - 1 for letter in self.letters if letter.number), self.fetched)

    def add(self, letter: _Letter) -> None:
        if all(one.is_stuck for one in self.letters):
            self.due = 0.0
        self.letters.append(letter)

    def settle(self, failure: Failure | None) -> bool:
        """Takes in how the letter whose turn it was has fared. True if it waits no longer."""
        letter = self.letters[self.turn]
        title, body = letter.message.title, letter.message.body.replace("\n", " ")
        if failure is None:
            for earlier in self.letters[: self.turn]:
                earlier.is_overtaken = True
        elif failure.may_have_arrived:
            text = 'The alert "%s" may not have reached %s: %s. It is not sent again. Its text: %s'
            _log.error(text, title, self.name, failure.reason, body)
        elif letter.is_overtaken and failure.patience != OUTAGE:
            text = 'The alert "%s" was not sent to %s, which takes other alerts: %s. It is given up. Its text: %s'
            _log.error(text, title, self.name, failure.reason, body)
        else:
            self._put_off(letter, failure)
            return False
        self.letters.remove(letter)
        self.turn, self.pause = 0, 0.0
        return True

    def _put_off(self, letter: _Letter, failure: Failure) -> None:
        letter.failures += 1
        letter.is_stuck = letter.failures >= failure.patience
        if letter.is_stuck and letter is not self.letters[-1]:
            self.turn += 1
            then = "The next alert is tried first."
        else:
            self.pause = min(2 * self.pause or FIRST_PAUSE, LONGEST_PAUSE)
            then = f"It is tried again in {self.pause:.0f} s."
            self.turn, self.due = 0, time.monotonic() + self.pause
        _log.warning(
            'The alert "%s" to %s failed: %s. %s', letter.message.title, self.name, failure.reason, then
        )


class Courier:
    """Only the sending is done in other threads. The store is touched by the one that calls `tend`."""

    def __init__(self, database: sqlite3.Connection | None, addresses: Sequence[str]) -> None:
        self._database = database
        self._targets = [_target(address, place) for place, address in enumerate(dict.fromkeys(addresses), 1)]
        self._threads = ThreadPoolExecutor(max(len(self._targets), 1), "courier")
        for target in self._targets if database else ():
            (target.fetched,) = self._query(
                "SELECT coalesce((SELECT told FROM targets WHERE digest = ?), max(number), 0) FROM messages WHERE time < ?",
                target.digest,
                time.time() - CATCH_UP,
            )[0]
            self._remember(target)
        self._has_mail = True

    @property
    def is_busy(self) -> bool:
        return any(target.letters for target in self._targets)

    def notice_mail(self) -> None:
        self._has_mail = True

    def post(self, message: Message) -> None:
        """Takes a message that is not in the store."""
        self._fetch()
        for target in self._targets:
            target.add(_Letter(message))

    def tend(self) -> None:
        self._fetch()
        for target in self._targets:
            self._collect(target)
            if target.letters and not target.sending and time.monotonic() >= target.due:
                target.sending = self._threads.submit(_send, target.receiver, target.letters[target.turn])

    def close(self) -> None:
        """Waits for what is on its way, so that it is not sent again after a restart."""
        self._threads.shutdown()
        for target in self._targets:
            self._collect(target)
            self._remember(target)
            for letter in target.letters:
                title, body = letter.message.title, letter.message.body.replace("\n", " ")
                if letter.number:
                    _log.warning(
                        'The alert "%s" to %s is not sent yet. It waits in the store.', title, target.name
                    )
                else:
                    _log.error('The alert "%s" was not sent to %s. Its text: %s', title, target.name, body)

    def _fetch(self) -> None:
        # A store that cannot be read now is asked again at the next turn.
        with contextlib.suppress(sqlite3.OperationalError):
            for target in self._targets if self._has_mail else ():
                query = "SELECT number, time, title, body FROM messages WHERE number > ? ORDER BY number"
                for number, *message in self._query(query, target.fetched):
                    target.add(_Letter(Message(*message), number))
                    target.fetched = number
            self._has_mail = False

    def _collect(self, target: _Target) -> None:
        if target.sending and target.sending.done():
            failure, target.sending = target.sending.result(), None
            if target.settle(failure):
                self._remember(target)

    def _remember(self, target: _Target) -> None:
        """On a full disk the sending goes on without this."""
        if self._database:
            with contextlib.suppress(sqlite3.Error), self._database as database:
                database.execute(
                    "INSERT INTO targets VALUES (?, ?) ON CONFLICT (digest) "
                    "DO UPDATE SET told = excluded.told WHERE told != excluded.told",
                    (target.digest, target.told),
                )

    def _query(self, query: str, *values: object) -> list[Any]:
        return self._database.execute(query, values).fetchall() if self._database else []


def deliver(message: Message, addresses: Sequence[str], stop: threading.Event | None = None) -> None:
    """Sends a message without a store. It is tried until `stop` is set, or only once if there is none."""
    with contextlib.closing(Courier(None, addresses)) as courier:
        courier.post(message)
        courier.tend()
        while stop and courier.is_busy and not stop.wait(TICK):
            courier.tend()


def check_addresses(addresses: Sequence[str]) -> None:
    """Raises an InputError for one that is not understood. Nothing is sent."""
    for address in addresses:
        receiver_at(address)


def _target(address: str, place: int) -> _Target:
    receiver = receiver_at(address)
    digest = hashlib.sha256(address.encode(errors="replace")).hexdigest()
    return _Target(receiver, f"address {place} ({receiver.kind})", digest)


def _send(receiver: Receiver, letter: _Letter) -> Failure | None:
    lines = letter.message.body.splitlines()
    if letter.is_overtaken:
        raised = time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(letter.message.time))
        lines.insert(0, f"This alert is from {raised}. A newer one has reached you before it.")
    try:
        return receiver.send(printable(letter.message.title), "\n".join(map(printable, lines)))
    except Exception as error:
        # The error's own text may quote the address.
        return Failure(f"the sending ended in {type(error).__name__}")
