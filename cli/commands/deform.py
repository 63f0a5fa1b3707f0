from pathlib import Path
from typing import Annotated

import typer

from misclose.cli.options import AsJson, Overrides, parse_overrides
from misclose.cli.output.streams import answer, progress_line
from misclose.engine.basics.problems import InputError


def deform(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FIRST SECOND [MORE...]",
            help="A file or a folder for each epoch. A file that holds only marks applies to every epoch.",
        ),
    ],
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Compare repeated surveys: which marks are stable, and how far the others moved."""
    import msgspec

    from misclose.cli.idle_options import NOT_IN_STUDIES, TOLERANCES, warn_idle_overrides
    from misclose.cli.output.deformation import deformation_lines
    from misclose.cli.project import open_epochs
    from misclose.engine.settings.ledger import unused_settings
    from misclose.engine.studies.deformation import compare_epochs

    with progress_line() as progress:
        surveys, settings, remarks = open_epochs(paths, parse_overrides(overrides), progress)
        if len(surveys) < 2:
            raise InputError(
                " ".join(
                    [
                        "Name two surveys or more, each a file or a folder with observations.",
                        *map(str, remarks.problems[:1]),
                    ]
                )
            )
        epochs = remarks.take(compare_epochs(surveys, settings, progress))
    judged = (
        "monitor.reference",
        "monitor.horizontal_mm",
        "monitor.vertical_mm",
        "monitor.base",
        "aliases",
        "exclude",
    )
    problems = [*dict.fromkeys(remarks.problems), *unused_settings(settings, remarks.used, judged)]
    problems.sort(key=lambda problem: ("error", "warning", "note").index(problem.severity))
    unread = (*NOT_IN_STUDIES, *TOLERANCES, "accuracy", "datum.control", "datum.stations")
    warn_idle_overrides("deform", overrides, unread, settings, remarks.used, judged)
    last = epochs[-1]
    document = {**msgspec.structs.asdict(last), "epochs": epochs}
    moved = any(one.moved or one.past_limit for one in last.stations)
    answer(document, deformation_lines(epochs), as_json, problems, moved)
