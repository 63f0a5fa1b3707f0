"""A daemon that lasts as long as the viewer that started it."""

import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from misclose.daemon.location import store_folder
from misclose.daemon.pulse import read_pulse

# After this long the viewer opens anyway, and says that nothing is watching.
START_SECONDS = 3.0
STOP_SECONDS = 2.0


@contextmanager
def daemon_for(folder: Path, state: Path | None, options: Sequence[str] = ()) -> Iterator[Path]:
    """The folder's store, kept current by its running daemon or else by a child process."""
    store = store_folder(folder, state)
    with daemons_for({folder: store}, options):
        yield store


@contextmanager
def daemons_for(stores: Mapping[Path, Path], options: Sequence[str] = ()) -> Iterator[None]:
    """Keeps each folder's store current. One child process watches all the folders that no daemon does."""
    unwatched = {folder: store for folder, store in stores.items() if not read_pulse(store).watching}
    if not unwatched:
        yield
        return
    # -P keeps the working folder, which may be the watched one, off Python's import path.
    command = [sys.executable, "-P", "-m", "misclose.cli", "watch", *map(str, unwatched), *options]
    command += ["--until-input-ends", "--state", str(next(iter(unwatched.values())).parent)]
    silent = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, start_new_session=True
    ) as child:
        try:
            deadline = time.monotonic() + START_SECONDS
            for store in unwatched.values():
                while child.poll() is None and not read_pulse(store).watching and time.monotonic() < deadline:
                    time.sleep(0.02)
            yield
        finally:
            child.terminate()
            try:
                child.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                # A run is one transaction, so nothing stored is lost.
                child.kill()
