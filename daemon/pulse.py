"""The daemon's sign of life: one small file, locked while it runs and overwritten in place.

The file never grows, so it can still report a full disk.
"""

import contextlib
import fcntl
import os
import threading
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.basics.text import printable

PULSE_FILE = "pulse"
SIZE = 8192
# Three texts of this many characters, each of up to 4 bytes, fit in the file.
LONGEST_TEXT = 600
BEAT_SECONDS = 2.0
# Generous, because native code in the solver can keep the beating thread waiting for seconds.
FRESH_SECONDS = 20.0


class Pulse(msgspec.Struct, frozen=True):
    watching: bool = False
    run: int | None = None
    # What the daemon is busy with, or "".
    activity: str = ""
    # Why the latest run is stale. It outlives the daemon.
    error: Problem | None = None


class _Beat(msgspec.Struct, frozen=True):
    time: float = 0.0
    pulse: Pulse = Pulse()


def read_pulse(store: Path) -> Pulse:
    """`watching` is true only while a daemon holds the lock and its heartbeat is fresh."""
    try:
        with (store / PULSE_FILE).open("rb", buffering=0) as file:
            beat = _read(file.fileno())
            fresh = abs(time.time() - beat.time) < FRESH_SECONDS
            if beat.pulse.watching and fresh and _held_by_daemon(file.fileno()):
                return beat.pulse
    except FileNotFoundError:
        return Pulse()
    except OSError as error:
        message = f"The store cannot be opened: {error.strerror}. Check that you may read it."
        return Pulse(error=Problem(str(store), None, message))
    return replace(beat.pulse, watching=False, activity="")


class Heart:
    """The daemon's side of the pulse."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._turn = threading.Lock()
        self._pulse = _read(descriptor).pulse

    @property
    def error(self) -> Problem | None:
        """The error as readers see it. At the start it is the one that the last daemon left."""
        return _shortened(self._pulse).error

    def update(self, **changes: Any) -> None:
        """Changes fields of the pulse. The file is written only if they differ."""
        with self._turn:
            before, self._pulse = self._pulse, replace(self._pulse, **changes)
        if self._pulse != before:
            self.beat()

    def beat(self) -> None:
        # A beat that cannot be written needs no report: readers see the heartbeat go stale.
        with self._turn, contextlib.suppress(OSError):
            body = msgspec.json.encode(_Beat(time.time(), _shortened(self._pulse)))
            os.pwrite(self._descriptor, _checksum(body) + body.ljust(SIZE - 8), 0)

    def beat_until(self, ended: threading.Event) -> None:
        while not ended.wait(BEAT_SECONDS):
            self.beat()


@contextlib.contextmanager
def beating(store: Path) -> Iterator[Heart]:
    """Claims the store for this daemon alone, and keeps its heartbeat going."""
    with contextlib.ExitStack() as stack:
        try:
            store.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(store / PULSE_FILE, os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, descriptor)
            _claim(descriptor, store)
            if os.fstat(descriptor).st_size < SIZE:
                os.pwrite(descriptor, b" " * SIZE, 0)
        except OSError as error:
            message = f"The store cannot be written: {error.strerror}. Choose another place with --state."
            raise InputError(message, str(store)) from error
        heart = Heart(descriptor)
        heart.update(watching=True, activity="starting")
        stack.callback(heart.update, watching=False, activity="")
        ended = threading.Event()
        thread = threading.Thread(target=heart.beat_until, args=(ended,), name="pulse", daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(ended.set)
        heart.beat()
        yield heart


def _claim(descriptor: int, store: Path) -> None:
    """Waits out the probes of viewers, whose locks are shared. Only another daemon's is a refusal."""
    while True:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        if _held_by_daemon(descriptor):
            message = "Another daemon already watches this folder. See its runs with misclose tui or status."
            raise InputError(message, str(store))
        time.sleep(0.005)


def _held_by_daemon(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    fcntl.flock(descriptor, fcntl.LOCK_UN)
    return False


def _read(descriptor: int) -> _Beat:
    # A read that overlaps a write can see half of each.
    for _ in range(5):
        data = os.pread(descriptor, SIZE, 0)
        body = data[8:].rstrip()
        if data[:8] == _checksum(body):
            with contextlib.suppress(msgspec.DecodeError):
                return msgspec.json.decode(body, type=_Beat)
        time.sleep(0.001)
    return _Beat()


def _checksum(body: bytes) -> bytes:
    return b"%08x" % zlib.crc32(body)


def _shortened(pulse: Pulse) -> Pulse:
    def short(text: str) -> str:
        return printable(text[:LONGEST_TEXT])

    error = pulse.error
    if error:
        error = replace(error, file=error.file and short(error.file), message=short(error.message))
    return replace(pulse, activity=short(pulse.activity), error=error)
