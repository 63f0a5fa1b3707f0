"""One whole adjustment: readings and settings in, result out."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from threadpoolctl import ThreadpoolController

from misclose.engine.networks.gnss import GnssModel
from misclose.engine.networks.levelling import LevellingModel
from misclose.engine.networks.model import Model
from misclose.engine.networks.partition import partition
from misclose.engine.networks.solution import solve
from misclose.engine.problems import InputError, Problem
from misclose.engine.quality.suspects import screen
from misclose.engine.reduction.assembly import Assembly, assemble
from misclose.engine.report.columns import Columns
from misclose.engine.report.network import NetworkReport, report_network
from misclose.engine.report.observations import identity_columns, observation_table
from misclose.engine.report.stations import station_table
from misclose.engine.result.summary import Status, Summary
from misclose.engine.result.tables import ObservationTable, Result
from misclose.engine.settings import SETTINGS_FILE, Settings
from misclose.engine.survey.reading import Reading
from misclose.engine.text import counted

MODELS: tuple[type[Model], ...] = (GnssModel, LevellingModel)
WORST_FIRST: tuple[Status, ...] = ("fail", "pessimistic", "untested", "pass")
MOST_SUSPECTS = 50

_LIBRARIES = ThreadpoolController()


def adjust_readings(
    readings: Sequence[Reading], settings: Settings, progress: Callable[[str], None] = lambda _: None
) -> Result:
    assembly = assemble(readings, settings)
    problems = list(assembly.problems)
    reports: list[NetworkReport] = []
    stray: list[Columns] = []
    # Fronts are small, and threads cost them more than they gain.
    with _LIBRARIES.limit(limits=1, user_api="blas"):
        for model_type in MODELS:
            parts, unplaced = partition(assembly.survey, model_type.observation_kinds)
            stray += [identity_columns(table, table.stations) for table in unplaced]
            for part in parts:
                progress(f"adjusting {counted(len(part.stations), 'station')}")
                try:
                    model = model_type(part, settings)
                    problems += model.problems
                    solution = solve(model)
                except InputError as error:
                    problems.append(error.problem)
                    continue
                screening = screen(solution.residuals, settings.tests.confidence, MOST_SUSPECTS)
                reports.append(report_network(solution, screening))
    reports.sort(key=lambda report: (-report.summary.station_count, -report.summary.observation_count))
    return _result(assembly, reports, stray, problems, settings)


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
    return Result(summary, station_table([report.stations for report in reports], names), observations)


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
    if settings.datum.stations:
        for name in sorted(set(settings.datum.stations).difference(assembly.survey.names)):
            yield Problem(
                SETTINGS_FILE, None, f"The datum station {name} is not observed. Check its name.", "warning"
            )
