"""One terrestrial network from angles only, distances only, both, or any other subset (Yeu et al.)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from misclose.engine.basics.problems import InputError
from misclose.engine.networks.terrestrial import IN_PLANE, IN_SPACE
from misclose.engine.quality.outcome import NetworkRun, Outcome, Progress
from misclose.engine.result.record import Record
from misclose.engine.result.summary import Network
from misclose.engine.settings.patterns import matches
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.threads import one_thread
from misclose.engine.studies.trials import largest_first
from misclose.engine.survey.control import Fact, KnownMark, Quantity
from misclose.engine.survey.observations import COORDINATES, DISTANCE, SLOPE_DISTANCE, Observations
from misclose.engine.survey.whole import Survey
from misclose.engine.tabulation.network import report_network

USUAL = {"angles": ["angles"], "distances": ["distances"], "both": ["*"]}


class Ellipse(Record, frozen=True):
    name: str
    e: float
    n: float
    semi_major: float
    semi_minor: float
    azimuth: float
    # The root of the sum of the variances east and north.
    mean_error: float


class Method(Record, frozen=True):
    name: str
    network: Network | None
    stations: tuple[Ellipse, ...]
    # Why it gives no network, or leaves stations out.
    note: str


def has_sights(survey: Survey) -> bool:
    return bool(survey.tables.keys() & {*IN_PLANE, *IN_SPACE})


def compare_methods(
    survey: Survey, settings: Settings, subsets: Mapping[str, Sequence[str]], progress: Progress
) -> tuple[Method, ...]:
    """A subset lists kinds, "angles" or "distances", and patterns of files. Each starts from the whole's coordinates."""
    with one_thread():
        if not (whole := _largest(NetworkRun(survey, settings))):
            raise InputError(
                "Methods are compared on a network of angles or distances, and there is none here."
            )
        marks, solution = dict(survey.marks), whole.solution
        columns = solution.model.station_columns(solution.coordinates[: len(solution.model.part.stations)])
        # A combined network is placed by its control and its baselines, which every method keeps.
        for node, name in enumerate(
            solution.model.part.names if solution.model.kind == "terrestrial" else ()
        ):
            marks[name] = _starting_at(
                survey.marks.get(name) or KnownMark(name),
                columns["east"][node],
                columns["north"][node],
                columns["height"][node],
            )
        methods = []
        for name, words in subsets.items():
            progress(f"method {name}")
            tables = (_chosen(table, words, survey.files) for table in survey.tables.values())
            subset = replace(
                survey, marks=marks, tables={table.kind: table for table in tables if len(table)}
            )
            methods.append(_method(name, subset, settings))
    return tuple(methods)


def unmatched_words(survey: Survey, words: Sequence[str]) -> list[str]:
    """The words of a subset that choose no angle or distance."""
    sights = [
        table
        for kind, table in survey.tables.items()
        if kind in (*IN_PLANE, *IN_SPACE) and kind != COORDINATES
    ]
    return [word for word in words if not any(len(_chosen(table, [word], survey.files)) for table in sights)]


def _chosen(table: Observations, words: Sequence[str], files: Sequence[str]) -> Observations:
    kind = table.kind
    family = "angles" if kind.is_angle else "distances" if kind in (DISTANCE, SLOPE_DISTANCE) else ""
    # Observed coordinates and heights are the datum, whatever the method.
    if kind.name in words or family in words or kind == COORDINATES or kind not in (*IN_PLANE, *IN_SPACE):
        return table
    return table.take(np.array([any(matches(path, word) for word in words) for path in files])[table.file])


def _starting_at(mark: KnownMark, east: float, north: float, height: float) -> KnownMark:
    def unless_known(fact: Fact | None, quantity: Quantity, *value: float) -> Fact | None:
        is_known = (fact and fact.role != "approximate") or np.isnan(value[0])
        return fact if is_known else Fact(value, (), "approximate", "", 0, quantity)

    return replace(
        mark,
        plane=unless_known(mark.plane, "plane", east, north),
        height=unless_known(mark.height, "height", height),
    )


def _largest(run: NetworkRun) -> Outcome | None:
    terrestrial = (one for one in run if one.solution.model.kind in ("terrestrial", "combined"))
    return min(terrestrial, key=largest_first, default=None)


def _method(name: str, survey: Survey, settings: Settings) -> Method:
    outcome = _largest(run := NetworkRun(survey, settings))
    note = next((problem.message for problem in run.remarks.problems if problem.severity == "error"), "")
    if outcome is None:
        return Method(name=name, network=None, stations=(), note=note or "This method has no observations.")
    report = report_network(outcome)
    columns = report.stations
    stations = tuple(
        Ellipse(
            name=station,
            e=float(columns["east"][node]),
            n=float(columns["north"][node]),
            mean_error=float(np.hypot(*columns["sd"][node, :2])),
            **{axis: float(columns[axis][node]) for axis in ("semi_major", "semi_minor", "azimuth")},
        )
        for node, station in enumerate(outcome.solution.model.part.names)
        if columns["semi_major"][node] > 0
    )
    return Method(name=name, network=report.summary, stations=stations, note=note)
