from pathlib import Path
from typing import Annotated

import typer

from misclose.cli.options import AsJson, Overrides, parse_overrides
from misclose.cli.output.streams import ALL_WELL, NEEDS_ATTENTION, NO_RESULT, say, say_json
from misclose.engine.basics.problems import InputError, Problem

UNKNOWN = (
    "misclose does not know this file's format. A CSV file needs a header such as "
    "from,to,dx,dy,dz or from,to,dh or name,x,y,z."
)


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="One survey file.")],
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Show what is understood from one file.

    The format is recognised from the content. A table needs a header such as from,to,dx,dy,dz (baselines),
    from,to,dh (levelling), or name,x,y,z or name,height (marks).
    """
    from msgspec.structs import replace

    from misclose.cli.idle_options import NOT_IN_STUDIES, warn_idle_overrides
    from misclose.cli.output.reading import reading_document, reading_lines
    from misclose.engine.readers.inputs import common_folder, read_paths
    from misclose.engine.reduction.gate import admit
    from misclose.engine.settings.file import load_settings

    settings = load_settings(common_folder([file]), parse_overrides(overrides))
    if file.is_dir() or not (readings := read_paths([file], settings)):
        raise InputError("This is not a survey file. For a folder, use misclose adjust.", str(file))
    reading = readings[0]
    admitted = admit(readings, replace(settings, exclude=()))
    document = reading_document(readings, admitted)
    unread = (*NOT_IN_STUDIES, "exclude", "gnss", "terrestrial", "tests", "accuracy", "combine", "geoid_fit")
    warn_idle_overrides("read", overrides, unread, settings, admitted.remarks.used)
    if reading.format is None and not reading.problems:
        message = f"This is {reading.refusal}." if reading.refusal else UNKNOWN
        document["problems"] = [Problem(reading.path, None, message)]
    if as_json:
        say_json(document)
    else:
        say(*reading_lines(document))
    in_error = any(problem.severity == "error" for problem in document["problems"])
    empty = all(one.is_empty and not one.planned for one in readings)
    raise typer.Exit(NO_RESULT if empty else NEEDS_ATTENTION if in_error else ALL_WELL)
