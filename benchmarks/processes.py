"""Times whole processes, and drives the viewer through a pseudo-terminal. Linux only."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import sys
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

MISCLOSE = str(Path(sys.executable).with_name("misclose"))


def measure(*command: object) -> tuple[float, float]:
    """Seconds, and gigabytes at the peak."""
    started = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode in (0, 1), command
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9


@contextmanager
def running(*arguments: object, **streams: int) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(
        [MISCLOSE, *map(str, arguments)], **({"stderr": subprocess.DEVNULL} | streams)
    ) as child:
        try:
            yield child
        finally:
            child.terminate()


def processor_seconds(pid: int) -> float:
    return (
        sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir())
        / 1e9
    )


class Terminal:
    def __init__(self) -> None:
        self.ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        self.streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)

    def seconds_until(self, words: str, keys: str = "") -> float:
        started, shown = time.perf_counter(), b""
        os.write(self.ours, keys.encode())
        while words.encode() not in shown:
            assert select.select([self.ours], [], [], 60)[0], f"{words} never came"
            shown += os.read(self.ours, 65536)
        return time.perf_counter() - started

    def bytes_in(self, seconds: float) -> int:
        count, deadline = 0, time.monotonic() + seconds
        while select.select([self.ours], [], [], max(deadline - time.monotonic(), 0))[0]:
            count += len(os.read(self.ours, 65536))
        return count
