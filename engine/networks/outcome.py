"""Solves and tests every network of a survey, removing outliers where the settings ask for it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from misclose.engine.arrays import FloatArray
from misclose.engine.networks.gnss import GnssModel
from misclose.engine.networks.levelling import LevellingModel
from misclose.engine.networks.model import Model
from misclose.engine.networks.partition import partition
from misclose.engine.networks.solution import Solution, solve, solve_tables
from misclose.engine.problems import InputError, Problem
from misclose.engine.quality.suspects import Finding, Screening, screen
from misclose.engine.settings import Settings
from misclose.engine.survey.observations import Observations
from misclose.engine.survey.reading import Survey
from misclose.engine.text import counted

Progress = Callable[[str], None]

MODELS: tuple[type[Model], ...] = (GnssModel, LevellingModel)
# A live run names this many suspects at most. Rejection takes out twice as many between adjustments.
MOST_SUSPECTS = 50


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    screening: Screening
    # What was rejected, in order, each with its estimated blunder.
    rejected: list[tuple[Finding, FloatArray]]


def adjust_networks(
    survey: Survey,
    settings: Settings,
    progress: Progress,
    problems: list[Problem],
    stray: list[Observations] | None = None,
) -> Iterator[Outcome]:
    """One network at a time. Messages join `problems`, and excluded rows of no network join `stray`."""
    for model_type in MODELS:
        parts, unplaced = partition(survey, model_type.observation_kinds)
        if stray is not None:
            stray += unplaced
        for part in parts:
            progress(f"adjusting {counted(len(part.stations), 'station')}")
            try:
                model = model_type(part, settings)
                problems += model.problems
                yield _tested(solve(model), progress)
            except InputError as error:
                problems.append(error.problem)


def _tested(solution: Solution, progress: Progress) -> Outcome:
    tests = solution.model.settings.tests
    screening = screen(solution.residuals, tests.confidence, MOST_SUSPECTS * (2 if tests.reject else 1))
    rejected: list[tuple[Finding, FloatArray]] = []
    while tests.reject and (findings := _removable(solution, screening)):
        rejected += zip(findings, screening.blunders, strict=False)
        progress(f"rejecting outliers: {len(rejected):,} so far")
        numbers = np.array([finding.numbers[0] for finding in findings])
        tables = []
        for table in solution.tables:
            tables.append(table.rejecting(numbers[(numbers >= 0) & (numbers < len(table))]))
            numbers = numbers - len(table)
        datum = replace(solution.datum, coordinates=solution.coordinates + screening.shifts)
        solution = solve_tables(solution.model, datum, tuple(tables))
        screening = screen(solution.residuals, tests.confidence, 2 * MOST_SUSPECTS, screening.uses_tau)
    return Outcome(solution, screening, rejected)


def _removable(solution: Solution, screening: Screening) -> list[Finding]:
    """The leading findings whose removal leaves every station determined, and the network still tested."""
    dofs = [solution.residuals.dof, *(finding.dof_without for finding in screening.findings)]

    def is_spare(step: tuple[Finding, int]) -> bool:
        finding, dof_before = step
        components = solution.locate(finding.numbers[0])[0].kind.component_count
        return finding.dof_without > 0 and dof_before - finding.dof_without == components

    return [finding for finding, _ in takewhile(is_spare, zip(screening.findings, dofs, strict=False))]
