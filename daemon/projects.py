"""Several watched folders: their names, and how each stands at a glance."""

import os
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from misclose.daemon.history import Run, latest_run
from misclose.daemon.location import store_folder
from misclose.daemon.pulse import Pulse, read_pulse
from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.basics.text import coarse_age, printable
from misclose.engine.presentation import wording


@dataclass(frozen=True)
class Project:
    # As much of the end of the folder's path as tells it from the others.
    name: str
    folder: Path
    store: Path


def projects_in(folders: Iterable[Path], state: Path | None) -> tuple[list[Project], list[str]]:
    """One project a folder, and a warning for each folder that is given twice or lies inside another."""
    real: list[Path] = []
    warnings = []
    for given in folders:
        if (folder := Path(os.path.realpath(given))) in real:
            warnings.append(f"The folder {folder} is given more than once. It counts as one project.")
        else:
            real.append(folder)
    warnings += [
        f"The folder {inner} lies inside {outer}, so its files are adjusted in both projects."
        for outer in real
        for inner in real
        if outer in inner.parents
    ]
    projects = [Project(_name(folder, real), folder, store_folder(folder, state)) for folder in real]
    return projects, list(dict.fromkeys(warnings))


def _name(folder: Path, folders: Sequence[Path]) -> str:
    for length in range(1, len(folder.parts)):
        end = folder.parts[-length:]
        if sum(other.parts[-length:] == end for other in folders) == 1:
            return printable("/".join(end))
    return printable(str(folder))


def require_stores_apart(projects: Sequence[Project]) -> None:
    """A daemon passes over its own store, and would read another project's as survey files."""
    from misclose.engine.readers.limits import is_temporary

    for project in projects:
        for other in projects:
            if other is project or not other.store.is_relative_to(project.folder):
                continue
            if not any(map(is_temporary, other.store.relative_to(project.folder).parts)):
                raise InputError(
                    f"The stores would lie inside the watched folder {project.folder}. "
                    "Choose a place outside it with --state.",
                    str(other.store.parent),
                )


@dataclass(frozen=True)
class Standing:
    """A project's latest run, and whether it is current."""

    project: Project
    pulse: Pulse
    run: Run | None
    # Why the run is stale, or why there is none.
    error: Problem | None

    @property
    def stale(self) -> bool:
        return self.error is not None or not self.pulse.watching

    @property
    def verdict(self) -> str:
        """A stale verdict is in small letters, so that neither a person nor a script takes it for the present one."""
        if self.run is None:
            return "NO RUN"
        word = wording.verdict(self.run.summary).partition("  ")[0]
        return f"was {word.lower()}" if self.stale else word

    @property
    def state(self) -> str:
        if self.stale:
            return "STALE" if self.run else "FAULT" if self.error else "UNWATCHED"
        return "working" if self.pulse.activity else "watching"

    @property
    def age(self) -> str:
        return coarse_age(time.time() - self.run.time) if self.run else ""

    @property
    def reason(self) -> str:
        """The first thing to know of the project, after its verdict."""
        if error := self.error:
            # The line names the project already, and has little room.
            return error.message if error.file == str(self.project.folder) else str(error)
        if not self.pulse.watching:
            return "No daemon watches this folder. Start misclose watch."
        if self.run is None:
            return "The daemon is at work on the first run."
        summary = self.run.summary
        if summary.reasons:
            return summary.reasons[0].text
        if not summary.has_result:
            return "The folder has no observations to adjust."
        return wording.verdict(summary).partition("  ")[2]

    @property
    def rank(self) -> int:
        """The worst is 0: a failure, then no result, a stale result, REVIEW, UNTESTED and PASS."""
        if not (self.run and self.run.summary.has_result):
            return 1
        verdict = self.run.summary.verdict
        if verdict == "fail":
            return 0
        return 2 if self.stale else 3 if verdict == "review" else 4 if verdict == "untested" else 5


def read_standing(project: Project, before: Standing | None = None) -> Standing:
    """A fault of the store becomes the standing's error. With `before`, the store is read only if it may have changed."""
    pulse = read_pulse(project.store)
    run, error = None, pulse.error
    if before and before.run and (before.run.number, before.pulse) == (pulse.run, pulse):
        run = before.run
    else:
        try:
            run = latest_run(project.store)
        except InputError as fault:
            error = error or fault.problem
    if not (error or pulse.watching or os.path.isdir(project.folder)):  # noqa: PTH112 (this never raises)
        error = Problem(str(project.folder), None, "There is no such folder. Check its name, or mount it.")
    return Standing(project, pulse, run, error)


def worst_first(standings: Iterable[Standing]) -> list[Standing]:
    """Projects that stand alike keep the order in which they were given."""
    return sorted(standings, key=lambda standing: standing.rank)
