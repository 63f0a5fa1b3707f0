"""What kind of mistake the worst suspect is."""

import math
import re

import numpy as np

from misclose.engine.basics.text import counted, listed
from misclose.engine.presentation.wording import fit_without, millimetres
from misclose.engine.quality.naming import name_observation
from misclose.engine.quality.outcome import Outcome
from misclose.engine.result.summary import Cause, Network, Suspect
from misclose.engine.survey.observations import BASELINE, HEIGHT_DIFFERENCE

Diagnosis = tuple[Cause, str]

# A value fits another story if it does so within this many standard deviations, and is this many times
# nearer to that story than to its own.
FITS, CLEARLY = 6, 30


def gross_mistake(network: Network, outcome: Outcome) -> Diagnosis | None:
    """A line entered the wrong way round, or under the wrong mark's name."""
    solution, screening = outcome.solution, outcome.screening
    if not screening.findings or network.kind == "terrestrial":
        return None
    coordinates = solution.coordinates + screening.shifts
    scatter = math.sqrt(max(network.suspects[-1].variance_factor_without or 1, 1))
    stories: list[Diagnosis] = []
    for number in screening.findings[0].numbers:
        table, row = solution.locate(number)
        if table.kind != (HEIGHT_DIFFERENCE if network.kind == "levelling" else BASELINE):
            continue
        (start, end), value = table.stations[row], table.value[row]
        misfit = np.linalg.norm(screening.blunders[0])
        # The residual's variance is the observation's times its redundancy; the blunder's is that over it.
        redundancy = np.trace(solution.residuals.redundancy[number]) / len(value)
        near = min(
            FITS * scatter * math.sqrt(np.trace(table.covariance[row]) / max(redundancy, 1e-3)),
            misfit / CLEARLY,
        )
        name = name_observation(solution, number)
        if abs(misfit - 2 * np.linalg.norm(value)) < near and (
            len(screening.findings[0].numbers) > 1 or np.linalg.norm(screening.blunders[0] - 2 * value) < near
        ):
            stories.append(
                ("reversed", f"{name} is reversed: it fits the other way round. Swap its from and to.")
            )
        if number != screening.findings[0].numbers[0]:
            continue
        for named, place in (end, coordinates[start] + value), (start, coordinates[end] - value):
            gaps = np.linalg.norm(coordinates - place, axis=1)
            gaps[[start, end]] = np.inf
            # Among many heights, one will fit by chance.
            chance = 2 * near * np.count_nonzero(gaps < misfit) / misfit if len(value) == 1 else 0
            if np.count_nonzero(gaps < near) == 1 and chance < 0.05:
                wrong, right = map(solution.model.part.name, (named, gaps.argmin()))
                stories.append(
                    (
                        "misnamed_mark",
                        f"In {name}, the mark called {wrong} fits {right} instead. Check the name.",
                    )
                )
    return stories[0] if len(stories) == 1 else None


def plain_blunder(network: Network, outcome: Outcome) -> Diagnosis:
    suspect = network.suspects[0]
    names = [str(observation) for observation in suspect.observations]
    size = math.hypot(*suspect.blunder)
    cause: Cause = "blunder"
    amount = f"{size:.3f} mGal" if network.kind == "gravity" else _size(size)
    if suspect.blunder_sec is not None:
        amount = f"{abs(suspect.blunder_sec):,.1f} seconds"
    if len(names) > 1:
        ends = [{one.start, one.end} for one in suspect.observations]
        shared = set.intersection(*ends)
        noun = suspect.observations[0].kind.replace("_", " ")
        if (
            len(names) == 2
            and len(shared) == 1
            and None not in shared
            and network.kind not in ("terrestrial", "combined")
        ):
            subject = (
                f"One of the two {noun}s at {shared.pop()} is wrong by {amount}: {listed(names, joint='or')}"
            )
        else:
            subject = (
                f"One of {counted(len(names), 'observation')} is wrong by {amount}: {listed(names, 3, 'or')}"
            )
        story = f"{subject}. The evidence does not decide which."
    elif suspect.observations[0].end is None and suspect.observations[0].kind != "gravity_reading":
        cause, story = (
            "control",
            f"The observations put {names[0]} {amount} away. Check it, or release it.",
        )
    elif network.kind == "gnss" and size > 10:
        cause, story = (
            "misnamed_mark",
            f"{names[0]} is {amount} out: one of its marks may be another of that name.",
        )
    elif (
        suspect.observations[0].kind == "baseline"
        and network.axes == "enu"
        and abs(suspect.blunder[2]) > 0.95 * size
    ):
        way = "high" if suspect.blunder[2] > 0 else "low"
        story = f"{names[0]} is {_size(abs(suspect.blunder[2]))} too {way}. Check the antenna heights."
    else:
        story = f"{names[0]} is {amount} out. Check it, or exclude it."
    by_w = (
        ""
        if outcome.screening.uses_tau
        else " With so little redundancy, the stated weights had to be trusted."
    )
    return cause, re.sub("^the ", "The ", story) + _without(suspect) + by_w


def _size(metres: float) -> str:
    return f"{millimetres(metres)} mm" if metres < 1 else f"{metres:,.3f} m"


def _without(suspect: Suspect) -> str:
    if suspect.variance_factor_without is None:
        return ""
    return f" Without it {fit_without(suspect)}."
