from datetime import datetime
from typing import Annotated

import typer

from misclose.cli.options import AsJson, Overrides, Paths
from misclose.cli.output.streams import answer, progress_line
from misclose.engine.basics.problems import InputError, Problem

NO_SERIES = (
    "There is no height series here. Give NGL, PBO or SINEX files, a table of name,date,height, "
    "or dated baselines with --set monitor.epoch=day."
)


def series(
    paths: Paths,
    as_json: AsJson = False,
    overrides: Overrides = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], help="Use the data up to this day. Default: the latest day in the files."
        ),
    ] = None,
) -> None:
    """Check the heights of permanent stations for steps, drifts and gaps."""
    from misclose.cli.idle_options import NOT_IN_STUDIES, warn_idle, warn_idle_overrides
    from misclose.cli.output.heights import height_lines
    from misclose.cli.project import open_project
    from misclose.engine.adjustment import adjust_readings
    from misclose.engine.monitoring.watch_list import Clock
    from misclose.engine.presentation.wording import verdict
    from misclose.engine.settings.ledger import Key

    used: set[Key] = set()
    with progress_line() as progress:
        project = open_project(paths, overrides, progress)
        clock = Clock(as_of.date() if as_of else None)
        summary = adjust_readings(
            project.readings, project.settings, progress, series_only=True, clock=clock, on_used=used.update
        ).summary
    problems = [problem for problem in summary.problems if problem.severity != "note"]
    if not (summary.monitored or summary.antennas):
        raise InputError(" ".join([NO_SERIES, *map(str, problems[:1])]))
    in_summary = ("monitor", "stations", "events")
    warn_idle_overrides("series", overrides, NOT_IN_STUDIES, project.settings, used, in_summary)
    if as_of and not summary.monitored:
        warn_idle("--as-of", "these files have no height series")
    document = {"stations": summary.monitored, "antennas": summary.antennas, "files": summary.files}
    problems += [
        Problem(one.path, None, f"Ignored: {one.reason}.", "warning")
        for one in summary.files
        if one.state == "ignored"
    ]
    misfits = [
        network
        for network in summary.networks
        if not summary.epoch and (network.status == "fail" or network.suspects)
    ]
    problems += [Problem(None, None, network.diagnosis, "warning") for network in misfits]
    failed = bool(summary.open_alerts or misfits) or any(
        antenna.verdict == "fail" for antenna in summary.antennas
    )
    answer(document, [verdict(summary), *height_lines(summary, full=True)], as_json, problems, failed)
