"""Solves and tests every network of a survey, removing outliers where the settings ask for it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.cores import in_process
from misclose.engine.basics.memory import require_memory
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.geodesy.ellipsoid import to_geographic
from misclose.engine.networks.combined.choice import choose_combined
from misclose.engine.networks.combined.model import CombinedModel
from misclose.engine.networks.gnss import GnssModel
from misclose.engine.networks.gravity import GravityModel
from misclose.engine.networks.kept_orders import KeptOrders
from misclose.engine.networks.levelling import LevellingModel
from misclose.engine.networks.model import Model
from misclose.engine.networks.partition import Part, partition
from misclose.engine.networks.solution import Solution, solve, solve_tables
from misclose.engine.networks.terrestrial import IN_SPACE, OF_HEIGHT, TerrestrialModel
from misclose.engine.networks.unsolvable import UnsolvableError
from misclose.engine.quality.checks.closures import Closures, closures_of, has_closures
from misclose.engine.quality.checks.control import compare_control
from misclose.engine.quality.suspects import Finding, Screening, screen
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.chaining import components
from misclose.engine.survey.control import Fact, KnownMark
from misclose.engine.survey.marks import LEAST_GRAVITY
from misclose.engine.survey.observations import HEIGHT_DIFFERENCE, Kind, Observations
from misclose.engine.survey.whole import Survey

Progress = Callable[[str], None]

# Levelling comes last, since its corrections take gravity and latitudes from the others.
MODELS: tuple[type[Model], ...] = (GravityModel, CombinedModel, GnssModel, TerrestrialModel, LevellingModel)
# All that a network needs at its peak, apart from its factor, for each value observed.
BYTES_A_COMPONENT = 800
# Times that a network is tried again without what kept it from being solved.
MOST_RETRIES = 8
# A live run names this many suspects at most. Rejection takes out twice as many between adjustments.
MOST_SUSPECTS = 50
# Suspects that cannot be rejected are found again in every round. Beyond this many, the search gives up.
MOST_TIES = 200
# The test value of an error of a hundred standard deviations.
GROSS = 1e4
# The loops of this many observations take about 0.1 s.
LONG_TABLE = 40_000


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    screening: Screening
    # What was rejected, in order, each with its estimated blunder.
    rejected: list[tuple[Finding, FloatArray]]
    # The repeats and loops, where they were found while the network was being solved.
    closures: Mapping[Kind, Closures] = field(default_factory=dict)


class NetworkRun:
    """Adjusts a survey's networks one at a time, so that a caller need keep only one solution.

    Its remarks are complete once the last network has been yielded.
    """

    def __init__(
        self,
        survey: Survey,
        settings: Settings,
        progress: Progress = lambda _: None,
        with_closures: bool = False,
        orders: KeptOrders | None = None,
    ) -> None:
        """`with_closures` where repeats and loops will be wanted, which another core can then find meanwhile."""
        self._orders = orders
        self._with_closures = with_closures
        self._survey, self._settings, self._progress = survey, settings, progress
        self.remarks = Remarks()
        # Excluded observations that touch no network.
        self.stray: list[Observations] = []
        self.choice = self.remarks.take(choose_combined(survey, settings))

    def __iter__(self) -> Iterator[Outcome]:
        marks = dict(self._survey.marks)
        for model_type in MODELS:
            survey = self.choice.combined if model_type is CombinedModel else self.choice.apart
            surveys = [(replace(survey, marks=dict(marks), tables=_tables_for(model_type, survey)), 0)]
            for own, retries in surveys:
                parts, unplaced = partition(own, model_type.observation_kinds)
                self.stray += unplaced
                for part in parts:
                    try:
                        outcome = self._adjusted(model_type, part)
                    except InputError as error:
                        self.remarks.problems.append(error.problem)
                        if (
                            isinstance(error, UnsolvableError)
                            and retries < MOST_RETRIES
                            and (rest := error.remainder(part))
                        ):
                            surveys.append((rest, retries + 1))
                        else:
                            self.remarks.say(None, None, f"The network of {part.name(0)} was not adjusted.")
                        continue
                    marks |= _for_levelling(outcome.solution, marks)
                    yield outcome

    def _adjusted(self, model_type: type[Model], part: Part) -> Outcome:
        self._progress(f"adjusting {counted(len(part.stations), 'station')}")
        require_memory(
            BYTES_A_COMPONENT * sum(table.value.size for table in part.tables.values()), "This network"
        )
        model = model_type(part, self._settings)
        # Every observation of the folder is tested at one level, however many networks there are.
        share = sum(map(len, part.tables.values())) / sum(map(len, self._survey.tables.values()))
        model.outlier_confidence = self._settings.tests.confidence**share
        tables = [
            one
            for one in model.tables.values()
            if self._with_closures and len(one) > LONG_TABLE and has_closures(model, one)
        ]
        with in_process(
            lambda: {one.kind: closures_of(part, one) for one in tables}, bool(tables), is_urgent=False
        ) as closures:
            solution = solve(model, self._orders.offer(model) if self._orders else None)
            if self._orders:
                self._orders.keep(model, solution.normals.pattern)
            outcome = _tested(solution, self._progress)
            # Rejection and new weights make new tables.
            if all(any(one is solved for solved in outcome.solution.tables) for one in tables):
                outcome = replace(outcome, closures=closures())
        self.remarks.add(model.remarks)
        self.remarks.used |= {"tests.confidence", "tests.reject", "tests.estimator"}
        return outcome


def _tables_for(model_type: type[Model], survey: Survey) -> Mapping[Kind, Observations]:
    """Levelling that reaches a spatial terrestrial network is part of it. The rest is adjusted alone."""
    if model_type not in (TerrestrialModel, LevellingModel):
        return survey.tables
    spatial = np.zeros(len(survey.names), bool)
    if survey.tables.keys() & IN_SPACE:
        ends = {
            kind: table.stations[table.active][:, [0, -1]]
            for kind, table in survey.tables.items()
            if kind in (*IN_SPACE, *OF_HEIGHT)
        }
        root = components(len(spatial), np.concatenate(list(ends.values())))
        spatial = np.isin(root, np.concatenate([root[ends[kind][:, 0]] for kind in IN_SPACE if kind in ends]))
    tables = dict(survey.tables)
    for kind in tables.keys() & OF_HEIGHT:
        rows = spatial[tables[kind].stations[:, 0]] == (model_type is TerrestrialModel)
        tables[kind] = tables[kind] if rows.all() else tables[kind].take(rows)
    return {kind: table for kind, table in tables.items() if len(table)}


def _for_levelling(solution: Solution, marks: Mapping[str, KnownMark]) -> dict[str, KnownMark]:
    """The marks that are also levelled, with the adjusted gravity or position where they had none."""
    model, part = solution.model, solution.model.part
    sections = part.survey.tables.get(HEIGHT_DIFFERENCE)
    if not (sections and model.kind in ("gravity", "gnss") and model.axes != "xyz"):
        return {}
    nodes = np.flatnonzero(np.isin(part.stations, sections.stations))
    values = (
        solution.coordinates[nodes]
        if model.kind == "gravity"
        else np.transpose(to_geographic(solution.coordinates[nodes])[:2])
    )
    found = {}
    for name, value in zip(map(part.name, nodes.tolist()), values.tolist(), strict=True):
        mark = marks.get(name) or KnownMark(name)
        if model.kind == "gnss" and not mark.position:
            found[name] = replace(mark, position=Fact(tuple(value), (), "approximate", "", 0, "position"))
        elif model.kind == "gravity" and not mark.gravity and value[0] > LEAST_GRAVITY:
            found[name] = replace(mark, gravity=Fact(tuple(value), (), "approximate", "", 0, "gravity"))
    return found


def _tested(solution: Solution, progress: Progress) -> Outcome:
    tests, whole = solution.model.settings.tests, solution
    screening = _screened(solution, MOST_SUSPECTS * (2 if tests.reject else 1), None)
    rejected: list[tuple[Finding, FloatArray]] = []

    def solve_again() -> tuple[Solution, Screening]:
        numbers = np.array([finding.numbers[0] for finding, _ in rejected], int)
        tables = tuple(
            table.rejecting(numbers[(numbers >= rows.start) & (numbers < rows.stop)] - rows.start)
            for table, rows in whole.spans()
        )
        datum = replace(solution.datum, coordinates=solution.coordinates + screening.shifts)
        again = solve_tables(solution.model, datum, tables)
        ties = sum(len(finding.numbers) > 1 for finding in screening.findings)
        return again, _screened(again, 2 * MOST_SUSPECTS + min(ties, MOST_TIES), screening.uses_tau)

    while tests.reject and (findings := _removable(solution, screening)):
        rejected += findings
        progress(f"rejecting outliers: {len(rejected):,} so far")
        solution, screening = solve_again()
    for take_back in (_at_wrong_control, _last_links):
        if rejected and (numbers := take_back(solution, whole, [finding for finding, _ in rejected])):
            rejected = [one for one in rejected if one[0].numbers[0] not in numbers]
            solution, screening = solve_again()
    return Outcome(solution, screening, rejected)


def _screened(solution: Solution, most: int, uses_tau: bool | None) -> Screening:
    """A gross blunder bends a nonlinear network so far that nothing can be said of the rest until it is gone."""
    model, residuals = solution.model, solution.residuals

    def identity(number: int) -> tuple[object, ...]:
        table, row = solution.locate(number)
        return (
            table.kind.name,
            sorted(map(model.part.name, table.stations[row])),
            np.abs(table.value[row]).tolist(),
        )

    is_robust = model.settings.tests.estimator == "robust"
    known = []
    if is_robust:
        from misclose.engine.quality.robust import hidden_blunders

        known = hidden_blunders(residuals, model.outlier_confidence, most, identity)
    screening = screen(residuals, model.outlier_confidence, most, identity, uses_tau, known)
    if model.is_linear or len(screening.findings) < 2 or screening.findings[0].test_value < GROSS:
        return screening
    return screen(residuals, model.outlier_confidence, 1, identity, uses_tau)


def _at_wrong_control(_: Solution, whole: Solution, rejected: list[Finding]) -> set[int]:
    """Those that were rejected at a fixed mark whose own coordinates explain the misfit better."""
    # A minimal datum strains nothing, so its control cannot be the cause.
    is_strained = "fixed" in whole.datum.states.values() and whole.model.settings.datum.control != "minimal"
    if not is_strained or not (control := compare_control(whole)):
        return set()
    numbers = set()
    for group in control.disagreeing:
        node = control.points[group[0]].node
        own = [
            one
            for one in rejected
            for table, row in [whole.locate(one.numbers[0])]
            if node in table.stations[row]
        ]
        if len(own) > 1 or (own and control.worst_test_value > 1.05 * own[0].test_value):
            numbers |= {one.numbers[0] for one in own}
    return numbers


def _last_links(solution: Solution, _: Solution, rejected: list[Finding]) -> set[int]:
    """Those to take back so that no station is cut off, as a wrong control mark would be. They stay suspects."""
    ends = [
        table.stations[table.active][:, [0, end]]
        for table in solution.tables
        for end in range(table.kind.station_count)
    ]
    root = components(len(solution.coordinates), np.concatenate(ends))
    links = set()
    for number in reversed([finding.numbers[0] for finding in rejected]):
        table, row = solution.locate(number)
        one, other = root[table.stations[row, [0, -1]]]
        if one != other:
            root[root == one] = other
            links.add(number)
    return links


def _removable(solution: Solution, screening: Screening) -> list[tuple[Finding, FloatArray]]:
    """The leading findings whose removal leaves every station determined and the network tested, with their blunders.

    Where the data cannot say which of several observations is wrong, none is removed.
    """
    dofs = [solution.residuals.dof, *(finding.dof_without for finding in screening.findings)]

    def is_spare(step: tuple[Finding, int, FloatArray]) -> bool:
        finding, dof_before, _ = step
        components = solution.locate(finding.numbers[0])[0].kind.component_count
        return finding.dof_without > 0 and dof_before - finding.dof_without == components

    steps = takewhile(is_spare, zip(screening.findings, dofs, screening.blunders, strict=False))
    return [(finding, blunder) for finding, _, blunder in steps if len(finding.numbers) == 1]
