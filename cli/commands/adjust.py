from typing import Annotated

import typer

from misclose.cli.options import AsJson, Overrides, Paths
from misclose.cli.output.streams import exit_status, progress_line, say, say_json


def adjust(
    paths: Paths,
    as_json: AsJson = False,
    overrides: Overrides = None,
    full: Annotated[bool, typer.Option("--full", help="List every station, residual and message.")] = False,
) -> None:
    """Adjust files or folders once, and store nothing."""
    from misclose.cli.idle_options import REPORT, warn_idle, warn_idle_overrides
    from misclose.cli.project import open_project

    with progress_line() as progress:
        project = open_project(paths, overrides, progress)
        result = project.adjusted(progress)
    # The result itself names the other settings that have no effect.
    warn_idle_overrides("adjust", overrides, REPORT)
    if as_json and full:
        warn_idle("--full", "--json always gives everything")
    if as_json:
        from misclose.cli.output.result_json import result_document

        say_json(result_document(result))
    else:
        from misclose.cli.output.result_text import result_lines

        say(*result_lines(result, full))
    raise typer.Exit(exit_status(result.summary))
