from pathlib import Path
from typing import Annotated

import typer

from misclose.cli.options import AsJson, Folders, State
from misclose.cli.output.streams import say, say_json, tell
from misclose.cli.output.summary_json import SCHEMA
from misclose.engine.basics.problems import InputError


def status(
    folders: Folders,
    full: Annotated[bool, typer.Option("--full", help="Add every station and observation.")] = False,
    as_json: AsJson = False,
    state: State = None,
) -> None:
    """Show the latest stored run, without computing.

    As a monitoring check, it exits with 1 also when the run is stale or no daemon is watching. With several folders it
    prints one line a project, worst first, and exits with the worst status.
    """
    if len(folders) == 1:
        raise typer.Exit(_show_one(folders[0], full, as_json, state))
    raise typer.Exit(_show_several(folders, full, as_json, state))


def _show_one(folder: Path, full: bool, as_json: bool, state: Path | None) -> int:
    from misclose.cli.output import standing as output
    from misclose.daemon.history import latest_run
    from misclose.daemon.projects import Standing, projects_in
    from misclose.daemon.pulse import read_pulse

    (project,), _ = projects_in([folder], state)
    pulse = read_pulse(project.store)
    if (run := latest_run(project.store)) is None:
        remedy = "The daemon is at work on the first." if pulse.watching else "Start one with misclose watch."
        raise InputError(f"No run is stored for this folder. {pulse.error or remedy}", str(folder))
    standing = Standing(project, pulse, run, pulse.error)
    if as_json:
        say_json(output.standing_document(standing, full))
    else:
        say(*output.standing_page(standing, full))
    return output.standing_status(standing)


def _show_several(folders: list[Path], full: bool, as_json: bool, state: Path | None) -> int:
    from dataclasses import replace

    from misclose.cli.output import standing as output
    from misclose.daemon.projects import projects_in, read_standing, worst_first

    projects, warnings = projects_in(folders, state)
    standings, documents, pages = [], {}, {}
    for standing in map(read_standing, projects):
        try:
            if as_json:
                documents[standing.project] = output.project_document(standing, full)
            elif full:
                pages[standing.project] = output.standing_page(standing, full)
        except InputError as error:
            standing = replace(standing, run=None, error=error.problem)
            documents[standing.project] = output.project_document(standing, full)
        standings.append(standing)
    standings = worst_first(standings)
    if as_json:
        say_json({"schema": SCHEMA, "projects": [documents[one.project] for one in standings]})
    else:
        say(*output.project_lines(standings))
        for one in standings:
            if page := pages.get(one.project):
                say("", str(one.project.folder), *page)
    for warning in warnings:
        tell(warning)
    return max(map(output.standing_status, standings))
