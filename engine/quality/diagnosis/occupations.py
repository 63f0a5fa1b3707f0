"""A wrong antenna height: all the baselines of one occupation, off by the same amount upwards."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import IntArray
from misclose.engine.basics.text import counted
from misclose.engine.presentation.wording import millimetres
from misclose.engine.quality.diagnosis.blunders import Diagnosis
from misclose.engine.quality.fit import critical_w_squared
from misclose.engine.quality.outcome import Outcome
from misclose.engine.survey.observations import BASELINE, Observations

# Bounds the work at a permanent station with thousands of baselines.
MOST_BASELINES = 150


@dataclass(frozen=True)
class _Hypothesis:
    test_value: float
    node: int
    label: str
    count: int
    height: float


def one_bad_occupation(outcome: Outcome) -> Diagnosis | None:
    """One unknown for the whole occupation must explain more than three for the worst baseline alone."""
    solution, screening = outcome.solution, outcome.screening
    baselines, rows = next(solution.spans())
    if baselines.kind != BASELINE or solution.model.axes != "enu":
        return None
    worst = int(screening.test_value[rows].argmax())
    found = sorted(
        (
            one
            for node in baselines.stations[worst].tolist()
            for one in _hypotheses(outcome, baselines, node, worst)
        ),
        key=lambda one: (-round(one.test_value, 3), one.count),
    )
    if not found:
        return None
    best, residuals = found[0], solution.residuals
    scatter = max((residuals.vtpv - best.test_value) / max(residuals.dof - 1, 1), 1)
    if best.test_value < max(
        screening.test_value[worst] + 4 * scatter,
        scatter * float(critical_w_squared(1, screening.significance)),
    ):
        return None
    name = solution.model.part.name(best.node)
    rivals = [
        one for one in found if one.test_value > best.test_value * (1 - 1e-6) and one.height * best.height < 0
    ]
    story = (
        f"The {counted(best.count, 'baseline')} at {name} in {best.label} all put it {millimetres(abs(best.height))} mm "
        f"too {'high' if best.height > 0 else 'low'}"
    )
    cause = f"as if the antenna stood that much {'higher' if best.height > 0 else 'lower'} than was booked"
    other = f" The opposite mistake in {rivals[0].label} would fit as well." if rivals else ""
    return "antenna_height", f"{story}, {cause}. Check the antenna height there.{other}"


def _hypotheses(outcome: Outcome, baselines: Observations, node: int, worst: int) -> Iterator[_Hypothesis]:
    solution = outcome.solution
    rows = np.flatnonzero((baselines.stations == node).any(axis=1) & baselines.active)
    occupations = {
        label: members
        for label, members in _occupations(outcome, baselines, rows).items()
        if len(members) > 1
    }
    if len(rows) > MOST_BASELINES:
        occupations = {
            label: own for label, own in occupations.items() if worst in own and len(own) <= MOST_BASELINES
        }
    if not occupations:
        return
    rows = np.unique(np.concatenate(list(occupations.values())))
    sensitivity = solution.residuals.joint_sensitivity(rows)
    up = solution.model.to_local(solution.coordinates[[node]])[0, 2]
    raising = np.where(baselines.stations[rows, 1] == node, 1, -1)[:, None] * up
    for label, members in occupations.items():
        error = (raising * np.isin(rows, members)[:, None]).ravel()
        weight = error @ sensitivity @ error
        if weight > 1e-6 * (error**2 @ solution.residuals.own_weight[rows].ravel()):
            pull = error @ solution.residuals.weighted[rows].ravel()
            yield _Hypothesis(pull**2 / weight, node, label, len(members), -pull / weight)


def _occupations(outcome: Outcome, baselines: Observations, rows: IntArray) -> dict[str, list[int]]:
    """The ways in which a station's baselines may belong together: by session, by day and by file."""
    files = outcome.solution.model.part.survey.files
    occupations = defaultdict(list)
    for row in rows.tolist():
        file, session, date = (
            files[baselines.file[row]],
            baselines.column("session")[row],
            baselines.column("date")[row],
        )
        day = "" if np.isnat(date) else str(date.astype("datetime64[D]"))
        for label in (session and f"session {session} of {day or file}", day and f"the work of {day}", file):
            if label:
                occupations[label].append(row)
    return occupations
