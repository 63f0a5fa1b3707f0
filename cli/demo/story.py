"""Drops the demonstration's files into a watched folder, and says what is happening and what to press."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from misclose.cli.demo.stations import simulated_heights
from misclose.cli.output.run_log import run_line
from misclose.cli.output.streams import say
from misclose.cli.output.summary_text import summary_lines
from misclose.daemon.history import Run, latest_run
from misclose.engine.basics.problems import InputError
from misclose.engine.result.summary import Summary

PATIENCE_SECONDS = 60
# The files that arrive once the job is done. They are not in data/, which the manual uses as a whole.
LATE_FILES: dict[str, Callable[[], str]] = {
    "day-4.csv": lambda: (
        """\
# Simulated.
from,to,dx,dy,dz,date
104,106,-829.9355,-230.5370,-323.8179,2026-05-14
105,106,-1446.7214,-942.2118,-34.8056,2026-05-14
"""
    ),
    "daily-heights.csv": simulated_heights,
}


@dataclass(frozen=True)
class Scene:
    files: tuple[str, ...]
    caption: str
    seconds: float


ARRIVALS = (
    Scene((), "An empty folder is being watched. A simulated survey will now arrive in it.", 3),
    Scene(
        ("misclose.toml", "control.csv", "day-1.csv", "benchmarks.csv", "levels.csv"),
        "The control, the first day's GNSS baselines and the levelling arrive. They fit.",
        5,
    ),
    Scene(
        ("day-2.csv",), "The second day does not fit. The cause is named while the crew is still on site.", 6
    ),
    Scene(("day-3.csv",), "The third day has a mark under the wrong name, and a spur to mark 106.", 5),
)
AFTERWARDS = (
    Scene(("day-4.csv",), "The crew has observed 106 again, so every mark is now checked.", 10),
    Scene(
        ("daily-heights.csv",),
        "Last, the daily heights of three permanent stations arrive. One is subsiding: press 6. q quits.",
        0,
    ),
)
REASONS = ("104 was booked as 103", "slant height booked as vertical")


def next_step(summary: Summary) -> str:
    if summary.verdict == "pass":
        return "It passes, and lists 106 for the crew to observe again. Press e, then enter, to write the report as a PDF."
    if summary.networks and summary.networks[0].cause == "antenna_height":
        return "The antenna height is left. Press f again, then enter. Type a reason, and press enter."
    if summary.may_have_fix:
        return "Your turn. Press f to see a fix and its effect, then enter. Type a reason, and press enter."
    return "The overview says what is left to settle. Press e to export, ? for help, or q to quit."


class Narrator:
    def __init__(self, folder: Path, store: Path) -> None:
        self.folder = folder
        self.store = store
        self.caption = ""

    def play(self, closed: threading.Event, has_exported: Callable[[], bool]) -> None:
        """The user does the job. The story goes on when they have exported a result that passes."""
        if not self._show(ARRIVALS, closed):
            return
        while True:
            if run := latest_run(self.store):
                self.caption = next_step(run.summary)
                if run.summary.verdict == "pass" and has_exported():
                    break
            if closed.wait(0.5):
                return
        self._show(AFTERWARDS, closed)

    def print_story(self) -> None:
        """Without a terminal, the commands do what the keys would."""
        for scene in ARRIVALS:
            say(scene.caption)
            self._drop(scene)
            run = self._run_with(scene.files)
            say(f"  {run_line(run)}", "")
        for count, reason in enumerate(REASONS, 1):
            self._command("fix", ".", "--write", "1", "--reason", reason)
            run = self._run_with((), count)
            say(f"  {run_line(run)}", "")
        self._command("export", ".", "--format", "pdf", "--output", "../report.pdf")
        say(
            "The report goes with the scratch folder. In a terminal, the demonstration leaves one for you.",
            "",
        )
        say(*summary_lines(run.summary))

    def _show(self, scenes: tuple[Scene, ...], closed: threading.Event) -> bool:
        for scene in scenes:
            self._drop(scene)
            self.caption = scene.caption
            if closed.wait(scene.seconds):
                return False
        return True

    def _command(self, *arguments: str) -> None:
        say("$ misclose " + " ".join(f'"{one}"' if " " in one else one for one in arguments))
        command = [sys.executable, "-P", "-m", "misclose.cli", *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        if done.returncode:
            raise InputError(f"The demonstration's command failed. {done.stderr.strip()}")
        say(*done.stdout.splitlines(), "")

    def _drop(self, scene: Scene) -> None:
        for name in scene.files:
            stored = files("misclose.cli.demo").joinpath("data", name)
            (self.folder / name).write_text(LATE_FILES[name]() if name in LATE_FILES else stored.read_text())

    def _run_with(self, names: tuple[str, ...], fixes: int = 0) -> Run:
        wanted = {name for name in names if not name.endswith(".toml")}
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            if run := latest_run(self.store):
                settings, paths = run.summary.settings, {file.path for file in run.summary.files}
                if wanted <= paths and len(settings.files) + len(settings.corrections) >= fixes:
                    return run
            time.sleep(0.05)
        raise InputError(
            "The demonstration's daemon did not answer. Try misclose watch on a folder to see why."
        )
