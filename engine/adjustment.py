"""One whole adjustment: readings and settings in, result out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from misclose.engine.monitoring.antennas import Antennas
from misclose.engine.monitoring.epochs import EpochCache
from misclose.engine.monitoring.watch_list import Clock
from misclose.engine.monitoring.watching import watch_marks
from misclose.engine.networks.kept_orders import KeptOrders
from misclose.engine.networks.solution import Solution
from misclose.engine.quality.outcome import NetworkRun
from misclose.engine.reduction.accounting import with_geoid_file
from misclose.engine.reduction.epochs import FEWEST_DAILY_POSITIONS
from misclose.engine.reduction.gate import admit
from misclose.engine.result.summary import Status, Summary
from misclose.engine.result.tables import Result
from misclose.engine.settings.ledger import Key, Remarks, unused_settings
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.threads import one_thread
from misclose.engine.survey.observations import POSITION
from misclose.engine.survey.reading import Reading
from misclose.engine.survey.whole import Survey
from misclose.engine.tabulation.network import report_network
from misclose.engine.tabulation.reobserve import visits
from misclose.engine.tabulation.same_place import same_place
from misclose.engine.tabulation.unused_control import unused_control
from misclose.engine.tabulation.verdict import judged
from misclose.engine.tabulation.whole import coordinate_system, join_reports, largest_first

WORST_FIRST: tuple[Status, ...] = ("fail", "pessimistic", "untested", "pass")
NO_CLOCK = Clock()


def adjust_readings(
    readings: Sequence[Reading],
    settings: Settings,
    progress: Callable[[str], None] = lambda _: None,
    *,
    thorough: bool = False,
    series_only: bool = False,
    clock: Clock = NO_CLOCK,
    cache: EpochCache | None = None,
    orders: KeptOrders | None = None,
    on_survey: Callable[[Survey], None] = lambda _: None,
    on_solution: Callable[[Solution], None] = lambda _: None,
    on_used: Callable[[set[Key]], None] = lambda _: None,
) -> Result:
    """`thorough` compares the control of every network, however large and well-fitting.

    With `series_only`, dated positions are taken as series, and networks are adjusted only for the antennas' sake.
    `on_survey` is handed the survey before anything is adjusted, and may refuse it by raising an error.
    `on_solution` is handed each network's solution, which holds more than the result keeps.
    `on_used` is handed the keys of the settings that had an effect.
    """
    admitted = admit(readings, settings)
    survey, starts, remarks = admitted.survey, admitted.epochs.starts, Remarks()
    remarks.add(admitted.remarks)
    if series_only:
        wanted = survey.tables if any(station.eccentric for station in settings.stations) else {}
        survey = replace(survey, tables={kind: table for kind, table in wanted.items() if kind != POSITION})

    on_survey(survey)
    run = NetworkRun(survey, settings, progress, with_closures=True, orders=orders)
    antennas, reports = Antennas(settings.stations), []
    with one_thread():
        for outcome in run:
            on_solution(outcome.solution)
            reports.append(report_network(outcome, thorough))
            antennas.take(outcome.solution, reports[-1].summary)
        remarks.add(run.remarks)
        fewest_days = 1 if series_only else FEWEST_DAILY_POSITIONS
        own_cache = {} if cache is None else cache
        watched, movements = remarks.take(
            watch_marks(admitted, antennas, settings, fewest_days, clock, own_cache, progress)
        )
    reports = largest_first(reports)
    tables = remarks.take(
        join_reports(
            reports, run.stray, survey, settings.tests.confidence, settings.terrestrial.ground_height
        )
    )

    # The ledger. Without the networks, only the settings of the watch can be judged. The report shows the project.
    remarks.used |= {f"project.{name}" for name in settings.project.__struct_fields__}
    if not series_only:
        remarks.problems += unused_control(survey, tables.stations, reports, remarks.used)
    remarks.problems += unused_settings(
        settings, remarks.used, ("monitor", "stations", "events") if series_only else ("",)
    )
    on_used(remarks.used)
    statuses = {network.status for network in tables.networks}
    summary = Summary(
        status=next((status for status in WORST_FIRST if status in statuses), "untested"),
        networks=tables.networks,
        files=with_geoid_file(admitted.files, survey.geoid, "geoid" in remarks.used),
        problems=tuple(dict.fromkeys(remarks.problems)),
        level_names=admitted.level_names,
        settings=settings,
        antennas=antennas.heights(),
        monitored=watched.stations,
        epoch=starts[-1].item() if len(starts) else None,
        unchecked_marks=int((~tables.marks.checked).sum()),
        combinable=run.choice.combinable,
        reobserve=visits(reports, tables.marks, tables.observations),
        same_place=same_place(tables.marks, tables.observations),
        system=coordinate_system(
            survey, any(network.kind in ("gnss", "combined") for network in tables.networks)
        ),
    )
    return Result(
        judged(summary, tables.checks),
        tables.stations,
        tables.observations,
        tables.checks,
        watched.heights,
        tables.marks,
        movements,
    )
