"""A daemon that lasts as long as the viewer that started it."""

import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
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
    if read_pulse(store).watching:
        yield store
        return
    # -P keeps the working folder, which may be the watched one, off Python's import path.
    command = [
        sys.executable,
        "-P",
        "-m",
        "misclose.cli",
        "watch",
        str(folder),
        "--until-input-ends",
        *options,
    ]
    command += ["--state", str(store.parent)]
    silent = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, start_new_session=True
    ) as child:
        try:
            deadline = time.monotonic() + START_SECONDS
            while child.poll() is None and not read_pulse(store).watching and time.monotonic() < deadline:
                time.sleep(0.02)
            yield store
        finally:
            child.terminate()
            try:
                child.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                # A run is one transaction, so nothing stored is lost.
                child.kill()
