"""One whole adjustment: readings and settings in, result out."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from misclose.engine.networks.outcome import adjust_networks
from misclose.engine.problems import Problem
from misclose.engine.reduction.assembly import Assembly, assemble
from misclose.engine.report.checks import check_table
from misclose.engine.report.columns import Columns
from misclose.engine.report.network import NetworkReport, report_network
from misclose.engine.report.observations import identity_columns, observation_table
from misclose.engine.report.stations import station_table
from misclose.engine.result.summary import Status, Summary
from misclose.engine.result.tables import ObservationTable, Result
from misclose.engine.settings import SETTINGS_FILE, Settings
from misclose.engine.solver.threads import one_thread
from misclose.engine.survey.observations import Observations
from misclose.engine.survey.reading import Reading
from misclose.engine.weights.patterns import matches

WORST_FIRST: tuple[Status, ...] = ("fail", "pessimistic", "untested", "pass")


def adjust_readings(
    readings: Sequence[Reading],
    settings: Settings,
    progress: Callable[[str], None] = lambda _: None,
    thorough: bool = False,
) -> Result:
    """`thorough` compares the control of every network, however large and well-fitting."""
    assembly = assemble(readings, settings)
    problems = list(assembly.problems)
    stray: list[Observations] = []
    with one_thread():
        reports = [
            report_network(outcome, thorough)
            for outcome in adjust_networks(assembly.survey, settings, progress, problems, stray)
        ]
    reports.sort(key=lambda report: (-report.summary.station_count, -report.summary.observation_count))
    return _result(
        assembly, reports, [identity_columns(table, table.stations) for table in stray], problems, settings
    )


def _result(
    assembly: Assembly,
    reports: list[NetworkReport],
    stray: list[Columns],
    problems: list[Problem],
    settings: Settings,
) -> Result:
    for index, report in enumerate(reports):
        for columns in (report.stations, *report.observations):
            columns["network"] = np.full(len(next(iter(columns.values()))), index, np.int32)
    names = (*assembly.survey.names, "")
    observations = observation_table(
        [*(columns for report in reports for columns in report.observations), *stray],
        names,
        assembly.survey.files,
    )
    statuses = {report.summary.status for report in reports}
    summary = Summary(
        status=next((status for status in WORST_FIRST if status in statuses), "untested"),
        networks=tuple(report.summary for report in reports),
        files=assembly.files,
        problems=(*problems, *_idle_settings(assembly, observations, settings)),
        level_names=assembly.level_names,
        settings=settings,
    )
    stations = station_table([report.stations for report in reports], names)
    return Result(summary, stations, observations, check_table([report.checks for report in reports]))


def _idle_settings(
    assembly: Assembly, observations: ObservationTable, settings: Settings
) -> Iterator[Problem]:
    """Decisions that found nothing to act on."""
    matched = set(observations.exclusion[observations.excluded].tolist())
    for index, entry in enumerate(settings.exclude):
        if index not in matched:
            marks = " to ".join(filter(None, [entry.start, entry.end]))
            message = (
                f"The exclusion of {marks} matches no observation. Remove it if that one is gone or mended."
            )
            yield Problem(SETTINGS_FILE, None, message, "warning")
    named = {
        *settings.datum.stations,
        *settings.datum.release,
        *(name for pair in settings.accuracy.pairs for name in pair),
    }
    for name in sorted(named.difference(assembly.survey.names) if named else ()):
        yield Problem(
            SETTINGS_FILE, None, f"The mark {name} is named here but not observed. Check its name.", "warning"
        )
    patterns = [entry.pattern for entry in settings.gnss.files]
    for pattern in patterns + [entry.pattern for entry in settings.levelling.files]:
        if not any(matches(path, pattern) for path in assembly.survey.files):
            yield Problem(SETTINGS_FILE, None, f'The pattern "{pattern}" matches no file.', "warning")
