"""A daemon over 2,000 runs, and the cost of the daemon and the viewer while nothing happens."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from misclose.daemon.location import store_folder
from networks import gnss
from processes import Terminal, processor_seconds, running
from speed import wait_for_run

# Files are taken at once, so that the runs do not take a quarter of an hour.
HASTY = (
    "import misclose.daemon.inbox as inbox; inbox.SETTLE = 0.01; from misclose.cli.main import main; main()"
)


def many_runs(folder: Path, count: int = 2000) -> None:
    gnss(100).write(folder)
    with subprocess.Popen(
        [sys.executable, "-c", HASTY, "watch", folder], stderr=subprocess.DEVNULL
    ) as daemon:
        process = Path(f"/proc/{daemon.pid}")
        for run in range(1, count + 1):
            wait_for_run(folder, run)
            if run in (100, count // 2, count):
                memory = int(re.findall(r"VmRSS:\s*(\d+)", (process / "status").read_text())[0]) / 1024
                files, threads = (len(list((process / name).iterdir())) for name in ("fd", "task"))
                size = (store_folder(folder) / "runs.sqlite").stat().st_size / 2**20
                print(
                    f"Run {run}: {memory:.0f} MB, {files} open files, {threads} threads, a store of {size:.1f} MB"
                )
            (folder / ".new").write_text(f"from,to,dx,dy,dz\nS1,NEW,1,2,{run}\n")
            (folder / ".new").rename(folder / "new.csv")
        daemon.terminate()


def idle(folder: Path, seconds: int = 45) -> None:
    terminal = Terminal()
    with running("watch", gnss(2000).write(folder, 2000)) as daemon:
        wait_for_run(folder, 1)
        with running("tui", folder, **terminal.streams) as viewer:
            terminal.bytes_in(4)
            before = [processor_seconds(one.pid) for one in (daemon, viewer)]
            sent = terminal.bytes_in(seconds)
            shares = [
                (processor_seconds(one.pid) - then) / seconds
                for one, then in zip((daemon, viewer), before, strict=True)
            ]
    print(
        "Idle, with 2,000 files: the daemon uses {:.2%} of a core, and the viewer {:.2%}".format(*shares),
        f"and sends {sent} bytes",
    )


if __name__ == "__main__":
    for case in (many_runs, idle):
        with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as state:
            os.environ["MISCLOSE_STATE"] = state
            case(Path(scratch))
