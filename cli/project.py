"""The files and settings that a command computes from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from misclose.cli.options import parse_overrides
from misclose.cli.shared_jobs import shared_map
from misclose.cli.unused_numpy import load_only_on_use
from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.readers.inputs import common_folder, read_paths
from misclose.engine.settings.file import load_settings
from misclose.engine.settings.ledger import Key, Remarks
from misclose.engine.settings.sections import SETTINGS_FILE, Settings
from misclose.engine.survey.reading import Reading

if TYPE_CHECKING:
    from misclose.engine.result.tables import Result
    from misclose.engine.survey.whole import Survey


def _load_engine() -> None:
    load_only_on_use()
    import_module("misclose.engine.adjustment")


# Other processes read the files while this one loads the rest of the engine.
_while_loading = partial(shared_map, meanwhile=_load_engine)


@dataclass(frozen=True)
class Project:
    folder: Path
    settings: Settings
    readings: list[Reading]

    def survey(self) -> tuple["Survey", list[Problem]]:
        """For a study: the survey, and the gate's errors and warnings."""
        from misclose.engine.reduction.gate import admit

        admitted = admit(self.readings, self.settings)
        problems = errors_and_warnings(admitted.remarks.problems)
        if not admitted.survey.tables:
            remedy = problems[0] if problems else "misclose read FILE shows what a file holds."
            raise InputError(f"There are no observations to adjust. {remedy}")
        return admitted.survey, problems

    def adjusted(self, progress: Callable[[str], None]) -> "Result":
        from misclose.engine.adjustment import adjust_readings

        return adjust_readings(self.readings, self.settings, progress)

    def used_settings(self) -> set[Key]:
        """The keys of the settings that have an effect on a plain adjustment, which is run to find them."""
        from misclose.engine.adjustment import adjust_readings

        used: set[Key] = set()
        adjust_readings(self.readings, self.settings, on_used=used.update)
        return used


def errors_and_warnings(problems: Iterable[Problem]) -> list[Problem]:
    """Each once, and the errors first."""
    serious = (problem for problem in dict.fromkeys(problems) if problem.severity != "note")
    return sorted(serious, key=lambda problem: problem.severity != "error")


def open_project(paths: list[Path], overrides: list[str] | None, progress: Callable[[str], None]) -> Project:
    folder = common_folder(paths)
    settings = load_settings(folder, parse_overrides(overrides))
    return Project(folder, settings, read_paths(paths, settings, progress, _while_loading))


def open_epochs(
    paths: list[Path], overrides: dict[str, Any], progress: Callable[[str], None]
) -> tuple[list[tuple[str, "Survey", Settings]], Settings, Remarks]:
    """A survey for each path that has observations, and the settings of the folder that holds them all.

    A folder with settings of its own is read and weighed by those. The marks of the other paths serve every survey.
    """
    from misclose.engine.reduction.gate import admit

    folder, remarks = common_folder(paths), Remarks()
    settings = load_settings(folder, overrides)
    read = []
    for path in paths:
        own = load_settings(path, overrides) if (path / SETTINGS_FILE).is_file() else settings
        read.append((path, own, read_paths([path], own, progress, _while_loading, folder)))
    observed = [one for one in read if any(reading.tables or reading.level_lines for reading in one[2])]
    shared = [
        reading
        for path, _, readings in read
        if all(path != one[0] for one in observed)
        for reading in readings
    ]
    for path, _, readings in read:
        if all(reading.is_empty for reading in readings):
            raise InputError(
                " ".join(
                    [
                        "There are no observations or marks here.",
                        *(str(one) for reading in readings[:1] for one in reading.problems[:1]),
                    ]
                ),
                str(path),
            )
    surveys = []
    for path, own, readings in observed:
        admitted = admit([*readings, *shared], own)
        remarks.add(Remarks(errors_and_warnings(admitted.remarks.problems), admitted.remarks.used))
        for one in admitted.files:
            if one.state == "ignored":
                remarks.say(one.path, None, f"Ignored: {one.reason}.", "note")
        surveys.append((str(path), admitted.survey, own))
    # The reference marks and limits may stand in the first survey's own settings.
    return surveys, settings if (folder / SETTINGS_FILE).is_file() or not surveys else surveys[0][2], remarks
