from pathlib import Path
from typing import Annotated, Any

import typer

from misclose.cli.options import AsJson, Overrides
from misclose.cli.output.streams import answer, progress_line
from misclose.engine.basics.problems import InputError, Problem

SUGGESTIONS = 5


def plan(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PATH...]",
            help="Files of rough positions, of planned lines (from,to,kind), and of any observations so far.",
        ),
    ] = None,
    suggest: Annotated[
        int | None,
        typer.Option(min=0, max=100, help=f"How many extra observations to propose. Default: {SUGGESTIONS}."),
    ] = None,
    receivers: Annotated[
        int | None, typer.Option(min=2, help="Count the sessions for this many receivers.")
    ] = None,
    shared: Annotated[
        int | None,
        typer.Option(min=1, help="Stations that stay occupied from one session to the next. Default: 2."),
    ] = None,
    stations: Annotated[
        int | None, typer.Option(min=2, help="Stations to occupy. Default: those in the files.")
    ] = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Predict a network's accuracy, rank extra observations, and count sessions."""
    from misclose.cli.idle_options import MONITORING, NOT_IN_STUDIES, warn_idle, warn_idle_overrides
    from misclose.cli.output.plans import prediction_document, prediction_lines, session_lines
    from misclose.cli.project import errors_and_warnings, open_project
    from misclose.engine.studies.planning.prediction import predict
    from misclose.engine.studies.planning.sessions import count_sessions

    document: dict[str, Any] = {"networks": [], "sessions": None}
    lines: list[str] = []
    problems: list[Problem] = []
    prediction, found = None, 0
    if paths:
        with progress_line() as progress:
            project = open_project(paths, overrides, progress)
            found = len({mark.name for reading in project.readings for mark in reading.marks})
            if not receivers or any(reading.planned or reading.tables for reading in project.readings):
                count = SUGGESTIONS if suggest is None else suggest
                prediction = predict(project.readings, project.settings, count, progress)
                document["networks"], lines = prediction_document(prediction), prediction_lines(prediction)
                problems = errors_and_warnings(prediction.problems)
                found = prediction.result.summary.networks[0].station_count
    if receivers and (stations or found):
        document["sessions"] = count_sessions(stations or found, receivers, shared)
        lines += session_lines(document["sessions"])
    if not lines:
        raise InputError("Name the files of a design, or give --stations and --receivers.")
    if prediction:
        unread = (*NOT_IN_STUDIES, *MONITORING, "accuracy.scale")
        warn_idle_overrides("plan", overrides, unread, project.settings, prediction.used)
    for option, value in {"--shared": shared, "--stations": stations}.items():
        if value and not receivers:
            warn_idle(option, "sessions are counted only with --receivers")
    if receivers and (sessions := document["sessions"]) and sessions.receivers < receivers:
        warn_idle(f"--receivers above {sessions.receivers}", f"there are only {sessions.stations} stations")
    for option, is_given in {"--suggest": suggest is not None, "--set": bool(overrides)}.items():
        if is_given and not prediction:
            warn_idle(option, "no observations are planned, and only sessions are counted")
    answer(document, lines, as_json, problems)
