"""The movements between two epochs of one network, in the datum of the marks that stood still."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import listed
from misclose.engine.monitoring.movement.free_network import FreeNetwork
from misclose.engine.monitoring.movement.joint import Joint
from misclose.engine.monitoring.movement.pair import Pair
from misclose.engine.monitoring.movement.stable import stable_groups
from misclose.engine.quality.fit import verdict
from misclose.engine.solver.blocks import diagonal
from misclose.engine.survey.whole import Survey

_NAME_THEM = "Name the marks that are on firm ground in monitor.reference."


@dataclass(frozen=True)
class Comparison:
    """Movements are along east, north and up, or X, Y and Z if `axes` says so. NaN where an axis does not apply."""

    names: list[str]
    axes: str
    movements: FloatArray
    sd: FloatArray
    # The horizontal and the vertical movement that would each be significant alone.
    reach: FloatArray
    # Each mark's test value, and that over its critical value.
    tests: FloatArray
    ratios: FloatArray
    stable: BoolArray
    # The congruence test of all the common marks.
    test_value: float
    critical_value: float
    variance_factor: float
    doubts: tuple[str, ...]


def reference_marks(survey: Survey, named: Collection[str]) -> frozenset[str]:
    """The marks that the settings name as reference marks, or else the control marks."""
    return frozenset(
        named
        or (
            name
            for name, mark in survey.marks.items()
            if any(
                fact and fact.role == "control"
                for fact in (mark.position, mark.plane, mark.height, mark.ellipsoidal_height, mark.geocentric)
            )
        )
    )


def compare(
    first: FreeNetwork, second: FreeNetwork, reference: Collection[str], confidence: float, test_count: int
) -> Comparison | None:
    """Compares two epochs of a network. None where they have too few marks in common for any test."""
    if len(first.axes) != len(second.axes) or set(first.names).isdisjoint(second.names):
        return None
    pair = Pair(first, second)
    if pair.shared.sum() <= pair.defect:
        return None
    joint, everything, doubts = Joint(pair, confidence, test_count), np.ones(len(pair.names), bool), []
    candidates = np.array([name in reference for name in pair.names])
    groups = stable_groups(joint, candidates) if pair.holds_datum(candidates) else []
    if not groups and not candidates.all():
        if reference and pair.defect:
            fault = (
                "No two reference marks agree"
                if pair.holds_datum(candidates)
                else "Too few reference marks are in both epochs"
            )
            doubts.append(
                f"{fault}, so the stable marks were chosen from all marks. "
                "Check the marks in monitor.reference, or the control."
            )
        groups = stable_groups(joint, everything)
    whole = joint.fit(everything)
    fit = groups[0] if groups else whole
    stable = fit.members & bool(groups)

    def named(marks: BoolArray) -> str:
        return listed([pair.names[mark] for mark in np.flatnonzero(marks)], 4) or "no mark"

    if not groups and pair.defect:
        doubts.append(
            "No two marks kept their places, so movements are given from the mean of all. Tie the survey to firm ground."
        )
    elif other := next((one for one in groups[1:] if (one.moved != fit.moved).any()), None):
        doubts.append(
            f"The data cannot tell whether {named(fit.moved)} moved, or {named(other.moved)}. The first was "
            f"assumed. {_NAME_THEM}"
        )
    elif not fit.dof and (~stable).sum() > 1 and fit.moved[~stable].all():
        doubts.append(
            f"Every mark moved against {named(stable)}, which nothing checks and may itself have moved. "
            "Observe more reference marks."
        )

    covariance = np.full((len(pair.names), 3, 3), np.nan)
    movements, own = covariance[:, 0].copy(), slice(2, 3) if first.axes == "u" else slice(len(first.axes))
    covariance[:, own, own] = pair.cofactors(fit.members) * joint.variance_factor
    movements[:, own] = np.where(pair.shared, pair.movements(fit.members), np.nan)
    variances = np.maximum(diagonal(covariance), 0) + 0 * movements
    east, north, up = variances.T
    largest = (east + north) / 2 + np.hypot((east - north) / 2, covariance[:, 0, 1])
    reach = np.sqrt(np.stack([2 * joint.critical[2] * largest, joint.critical[1] * up], axis=1))
    return Comparison(
        pair.names,
        first.axes,
        movements,
        np.sqrt(variances),
        reach,
        fit.tests,
        fit.ratios,
        stable,
        whole.test_value,
        whole.critical_value,
        joint.variance_factor,
        tuple(doubts),
    )


def sizes(movements: FloatArray) -> FloatArray:
    """Horizontal and vertical, on the last axis."""
    return np.stack([np.hypot(movements[..., 0], movements[..., 1]), np.abs(movements[..., 2])], axis=-1)


def misfit_warning(network: FreeNetwork, confidence: float) -> list[Problem]:
    if not network.has_suspects and verdict(network.vtpv, network.dof, confidence) != "fail":
        return []
    fault = "has a suspect" if network.has_suspects else "fails its chi-square test"
    message = (
        f"This epoch {fault}, and a blunder can look like movement or hide it. "
        'To see why, adjust it alone with datum.control = "free".'
    )
    return [Problem(network.file, None, message, "warning")]


def orientation_warning(network: FreeNetwork) -> list[Problem]:
    message = (
        "The direction of north is not known, so east and north are those of a local grid. "
        "Give rough e,n for two marks."
    )
    return [] if network.is_oriented else [Problem(network.file, None, message, "note")]
