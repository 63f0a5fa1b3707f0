from typing import Annotated

import typer

from misclose.cli.options import AsJson, Overrides, Paths, parse_overrides
from misclose.cli.output.streams import exit_status, progress_line, say, say_json


def adjust(
    paths: Paths,
    as_json: AsJson = False,
    overrides: Overrides = None,
    full: Annotated[bool, typer.Option("--full", help="List every station, residual and message.")] = False,
) -> None:
    """Adjust files or folders once, and store nothing."""
    from misclose.cli.output.result_json import result_document
    from misclose.cli.output.result_text import result_lines
    from misclose.engine.adjustment import adjust_readings
    from misclose.engine.inputs import common_folder, read_paths
    from misclose.engine.settings_file import load_settings

    settings = load_settings(common_folder(paths), parse_overrides(overrides))
    with progress_line() as progress:
        result = adjust_readings(read_paths(paths, settings, progress), settings, progress)
    if as_json:
        say_json(result_document(result))
    else:
        say(*result_lines(result, full))
    raise typer.Exit(exit_status(result.summary))
