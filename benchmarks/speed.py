"""Whole processes beside the yardstick, in one run. Name cases to run only those."""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import networks
from misclose.daemon.location import store_folder
from misclose.daemon.pulse import read_pulse
from processes import MISCLOSE, Terminal, measure, running

HERE = Path(__file__).parent
CZECH = Path(os.environ.get("MISCLOSE_TEST_DATA", HERE.parent.parent / "shared/data"), "czech")
SETTLE = 0.4


def beside_yardstick(label: str, folder: Path, repeats: int, exports: tuple[str, ...] = ()) -> float:
    commands = {
        "yardstick": (sys.executable, HERE / "yardstick.py", folder),
        "adjust": (MISCLOSE, "adjust", folder),
        "adjust --json": (MISCLOSE, "adjust", folder, "--json"),
    }
    for export in exports:
        output = Path(os.environ["MISCLOSE_STATE"], "export")
        commands[export] = (MISCLOSE, "export", folder, "--output", output, "--format", *export.split())
    rounds = [[measure(*command) for command in commands.values()] for _ in range(repeats)]
    best = [min(own) for own in zip(*rounds, strict=True)]
    for name, (seconds, memory) in zip(commands, best, strict=True):
        print(
            f"{label}, {name}: {seconds:.2f} s ({seconds / best[0][0]:.2f}), {memory:.2f} GB ({memory / best[0][1]:.2f})"
        )
    return best[0][0]


def wait_for_run(folder: Path, number: int) -> None:
    store = store_folder(folder)
    while (read_pulse(store).run or 0) < number:
        time.sleep(0.003)


def in_daemon(label: str, folder: Path, name: str, yardstick: float, files: int, rows_each: int) -> None:
    """The last rows of a file are held back, and arrive as new files."""
    header, *rows = (folder / name).read_text().splitlines(keepends=True)
    (folder / name).write_text("".join([header, *rows[: -files * rows_each]]))
    late, times = rows[-files * rows_each :], []
    with running("watch", folder):
        wait_for_run(folder, 1)
        for day in range(files):
            time.sleep(0.3 + yardstick / 10)
            (folder / f"{day}.csv").write_text("".join([header, *late[rows_each * day :][:rows_each]]))
            started = time.perf_counter()
            wait_for_run(folder, day + 2)
            times.append(time.perf_counter() - started - SETTLE)
    print(
        f"{label}, daemon, from a settled file to the stored run: {median(times):.2f} s ({median(times) / yardstick:.2f})"
    )


def czech(scratch: Path) -> None:
    if not CZECH.exists():
        print(f"The Czech network is not in {CZECH}.")
        return
    yardstick = beside_yardstick("Czech", CZECH, 9)
    for name in ("control.csv", "baselines.csv"):
        shutil.copyfile(CZECH / name, scratch / name)
    in_daemon("Czech", scratch, "baselines.csv", yardstick, 9, 10)


def national(scratch: Path) -> None:
    exports = ("csv --table marks", "csv --table observations", "geojson", "html")
    yardstick = beside_yardstick("100,000 stations", networks.gnss(100_000).write(scratch, 50), 3, exports)
    in_daemon("100,000 stations", scratch, "gnss-050.csv", yardstick, 5, 300)


def largest(scratch: Path) -> None:
    beside_yardstick("330,000 stations", networks.gnss(330_000).write(scratch, 50), 2)


def growth(scratch: Path) -> None:
    for kind, size in (
        (networks.levelling, 100_000),
        (networks.terrestrial, 10_000),
        (networks.combined, 10_000),
    ):
        for count in (size // 10, size):
            kind(count, folder := scratch / f"{kind.__name__}-{count}")
            print(
                "{:,} marks, {}: {:.2f} s, {:.2f} GB".format(
                    count, kind.__name__, *measure(MISCLOSE, "adjust", folder)
                )
            )


def viewer(scratch: Path) -> None:
    with running("watch", networks.gnss(100_000).write(scratch, 50)):
        wait_for_run(scratch, 1)
        for arguments in ("--help",), ("status", scratch):
            print(f"misclose {arguments[0]}: {min(measure(MISCLOSE, *arguments) for _ in range(7))[0]:.2f} s")
        terminal = Terminal()
        with running("tui", scratch, **terminal.streams):
            print(
                f"Viewer at 100,000 stations, first screen: {terminal.seconds_until('Variance factor'):.2f} s"
            )
            steps = [
                ("2", "observations"),
                ("s", "by "),
                ("s", "by "),
                ("r", "reversed"),
                ("/", "/"),
                ("7", " of "),
            ]
            steps += [("\r", "enter"), ("3", "marks"), ("s", "by Name"), ("5", " km"), ("+", " km")]
            for keys, words in steps:
                terminal.bytes_in(1.5)
                print(f"  key {keys!r}: {terminal.seconds_until(words, keys):.2f} s")


if __name__ == "__main__":
    # Small cases first: a child's peak memory counts what its parent held when it was started.
    cases = {case.__name__: case for case in (czech, growth, national, viewer, largest)}
    for name in sys.argv[1:] or cases:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as state:
            os.environ["MISCLOSE_STATE"] = state
            cases[name](Path(folder))
