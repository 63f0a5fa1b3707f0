"""Finds the largest congruent group of marks.

To drop the worst mark again and again is not enough: where several marks sink together, that drops the rock.
"""

from collections.abc import Iterator
from itertools import combinations
from math import comb

import numpy as np

from misclose.engine.basics.arrays import BoolArray
from misclose.engine.monitoring.movement.joint import Fit, Joint

# Up to this many marks, every seed is tried and marks are dropped one by one.
SMALL = 40
MOST_SEEDS, MOST_SEEDS_IF_LARGE, MOST_GROUPS = 60, 12, 4


def stable_groups(joint: Joint, candidates: BoolArray) -> list[Fit]:
    """The largest groups of marks that agree between the epochs, best first. Empty where no two candidates agree."""
    if (whole := joint.fit(candidates)).is_sound:
        return [whole]
    pruned = _refined(joint, candidates, candidates)
    found = [pruned] if pruned else []
    # Nothing outvotes a clear majority.
    if not pruned or pruned.members.sum() < (0.6 if candidates.sum() > SMALL else 0.75) * candidates.sum():
        seeded = {group.tobytes(): group for group in _seeded(joint, candidates)}
        largest = sorted(seeded.values(), key=lambda group: -group.sum())[:MOST_GROUPS]
        found += filter(None, (_refined(joint, group, candidates) for group in largest))
    found.sort(key=lambda fit: (-fit.members.sum(), fit.moved.sum(), fit.misfit))
    return [fit for fit in found if fit.members.sum() == found[0].members.sum()]


def _seeded(joint: Joint, candidates: BoolArray) -> Iterator[BoolArray]:
    """For each of the smallest sets of marks that hold the datum, the candidates that agree with it."""
    pair, marks = joint.pair, np.flatnonzero(candidates)
    size = 1 + (pair.defect > pair.shared.shape[1]) + (pair.defect > 5)
    most, random = MOST_SEEDS if len(marks) <= SMALL else MOST_SEEDS_IF_LARGE, np.random.default_rng(0)
    if comb(len(marks), size) <= most:
        seeds = [list(seed) for seed in combinations(marks.tolist(), size)]
    else:
        seeds = [random.choice(marks, size, replace=False).tolist() for _ in range(most)]
    ranks = pair.shared.sum(axis=1)
    for seed in seeds:
        group = np.zeros(len(candidates), bool)
        group[seed] = True
        if pair.holds_datum(group):
            tests = joint.tested(pair.movements(group), pair.cofactors(group), ranks)
            yield group | (candidates & (tests <= joint.critical[ranks]))


def _refined(joint: Joint, group: BoolArray, candidates: BoolArray) -> Fit | None:
    fit = joint.fit(group)
    while not fit.is_sound:
        group = fit.members & ~_worst(joint, fit)
        if not joint.pair.holds_datum(group):
            return None
        fit = joint.fit(group)
    while len(waiting := np.flatnonzero(candidates & ~fit.members & ~fit.moved)):
        waiting = waiting[np.argsort(fit.ratios[waiting], kind="stable")]
        if not (larger := _with_some(joint, fit, waiting.tolist())):
            break
        fit = larger
        if fit.members.sum() > 10 * SMALL:
            break
    return fit if fit.dof else None


def _worst(joint: Joint, fit: Fit) -> BoolArray:
    """The worst member. In a large group: all that moved, or else as many as account for the misfit."""
    members = np.flatnonzero(fit.members)
    members = members[np.argsort(-fit.ratios[members], kind="stable")]
    count = 1
    if len(members) > SMALL and not (count := int(fit.moved[members].sum())):
        relief = np.cumsum((fit.tests[members] - 1).clip(0) * joint.pair.shared[members].sum(axis=1))
        count = 1 + int(relief.searchsorted(1.5 * fit.dof * (fit.test_value - fit.critical_value)))
    return np.isin(np.arange(len(fit.members)), members[: min(count, max(len(members) // 2, 1))])


def _with_some(joint: Joint, fit: Fit, waiting: list[int]) -> Fit | None:
    """The group with all of these outsiders, or else with the better half, and so on."""
    while waiting:
        group = fit.members.copy()
        group[waiting] = True
        if (larger := joint.fit(group)).is_sound:
            return larger
        waiting = waiting[: len(waiting) // 2]
    return None
