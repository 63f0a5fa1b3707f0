"""File system events, reduced to the one thing they can be trusted to say: look again."""

import logging
import os
import threading
from pathlib import Path

from watchdog.events import (
    EVENT_TYPE_CLOSED_NO_WRITE,
    EVENT_TYPE_DELETED,
    EVENT_TYPE_OPENED,
    FileSystemEvent,
    FileSystemEventHandler,
)
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

_log = logging.getLogger(__name__)


def identity(folder: Path) -> str:
    """Device and inode, which change when a folder is replaced or unmounted. "" if it is not there."""
    try:
        status = folder.stat()
    except OSError:
        return ""
    return f"{status.st_dev}:{status.st_ino}"


class Events(FileSystemEventHandler):
    """Watches one folder, and moves the watch to any folder that takes its place."""

    def __init__(self, folder: Path, ignored: Path | None, poll: bool) -> None:
        self._folder = folder
        self._ignored = ignored
        self._poll = poll
        self._observer: BaseObserver | None = None
        self._stirred = threading.Event()
        self._deleted = threading.Event()
        self.root = ""
        # Counts the folders that have stood at the path: a new one may get the inode of a deleted one.
        self.generation = 0
        self._attach(identity(folder))

    @property
    def listening(self) -> bool:
        """False where only scanning can find changes."""
        return self._observer is not None and self._observer.is_alive()

    def stirred(self) -> bool:
        """Whether anything has happened since the last call."""
        root = identity(self._folder)
        if root != self.root or self._deleted.is_set():
            self.generation += 1
            self._attach(root)
        if stirred := self._stirred.is_set():
            self._stirred.clear()
        return stirred

    def wait(self, seconds: float) -> None:
        self._stirred.wait(seconds)

    def on_any_event(self, event: FileSystemEvent) -> None:
        # Our own reading raises these two.
        if event.event_type in (EVENT_TYPE_OPENED, EVENT_TYPE_CLOSED_NO_WRITE):
            return
        path = Path(os.fsdecode(event.dest_path or event.src_path))
        if event.event_type == EVENT_TYPE_DELETED and path == self._folder:
            self._deleted.set()
        if not (self._ignored and path.is_relative_to(self._ignored)):
            self._stirred.set()

    def close(self) -> None:
        if self._observer:
            self._observer.stop()
            self._observer.join()
            self._observer = None

    def _attach(self, root: str) -> None:
        self.close()
        self.root = root
        self._deleted.clear()
        self._stirred.set()
        if self._poll or not root:
            return
        observer = Observer()
        try:
            observer.schedule(self, str(self._folder), recursive=True)
            observer.start()
        except OSError as error:
            observer.stop()
            _log.warning("Changes to %s are not reported (%s), so it is polled.", self._folder, error)
        else:
            self._observer = observer
