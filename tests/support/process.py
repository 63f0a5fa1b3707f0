"""A real daemon process, and what must hold of its store after any fault."""

import os
import subprocess
import sys

import msgspec

from misclose.daemon.history import latest_run
from misclose.daemon.location import store_folder
from misclose.daemon.pulse import read_pulse
from misclose.engine import adjust
from support.command import eventually

_MAIN = "import sys; from misclose.cli.main import main\n{}\nmain()"
# Root may read and write anything. Without its capabilities, it is one more user to the files that it does not own.
AS_ANOTHER_USER = """
import ctypes, os
if os.getuid() == 0:
    assert ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()) == 0
"""


def give_away(folder):
    for path in (folder, *folder.iterdir()) if os.getuid() == 0 else ():
        os.chown(path, 65534, 65534, follow_symlinks=False)


def command(*arguments, before=""):
    """`before` is Python that runs first, to plant a fault."""
    return [sys.executable, "-c", _MAIN.format(before), *map(str, arguments)]


class Process:
    def __init__(self, folder, *options, before=""):
        self.folder, self.store = folder, store_folder(folder)
        self.child = subprocess.Popen(
            command("watch", folder, *options, before=before), stderr=subprocess.PIPE, text=True
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.child.terminate()
        self.log = self.child.communicate(timeout=60)[1]

    @property
    def error(self):
        error = read_pulse(self.store).error
        return error.message if error else ""

    def run(self):
        return eventually(lambda: read_pulse(self.store).run and latest_run(self.store))

    def catches_up(self):
        """Waits until the stored result is that of a fresh adjustment, and is not stale."""
        fresh = msgspec.json.encode(adjust(self.folder).summary)

        def is_current():
            pulse = read_pulse(self.store)
            return (
                pulse.watching
                and pulse.run
                and not pulse.error
                and msgspec.json.encode(self.run().summary) == fresh
            )

        eventually(is_current, 60)
        return self.run()
