"""Divides the tree of fronts into two halves of equal work, which share nothing, and the few fronts above them."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

from misclose.engine.solver.fronts import Front

# The calls for one front take as long as this many multiplications.
OVERHEAD = 2e6
# Work that takes longer than starting a process: about 0.1 s.
LONG = 2.5e9
MOST_SPLITS = 20


@dataclass(frozen=True)
class Halves:
    """Indexes of fronts. Each list has every subtree in one run, children first, so that few updates wait at a time."""

    first: list[int]
    second: list[int]
    top: list[int]
    work: float

    @property
    def is_long(self) -> bool:
        return self.work > LONG


def halve(fronts: Sequence[Front], dimension: int) -> Halves:
    work = [OVERHEAD + dimension**3 * front.own_count * front.node_count**2 for front in fronts]
    for index, front in enumerate(fronts):
        if front.parent >= 0:
            work[front.parent] += work[index]
    roots = [(-work[index], index) for index, front in enumerate(fronts) if front.parent < 0]
    total = -sum(size for size, _ in roots)
    heapq.heapify(roots)
    top: list[int] = []
    choices = []
    # The heaviest subtree is split again and again, and the division that finishes soonest is kept.
    while True:
        loads, shares = [0.0, 0.0], (list[int](), list[int]())
        for size, index in sorted(roots):
            lighter = loads[1] < loads[0]
            loads[lighter] -= size
            shares[lighter].append(index)
        choices.append((total - min(loads), shares, sorted(top)))
        if total <= LONG or len(top) == MOST_SPLITS or not roots:
            break
        top.append(heapq.heappop(roots)[1])
        for child in fronts[top[-1]].children:
            heapq.heappush(roots, (-work[child], child))
    _, (first, second), top = min(choices)
    return Halves(_subtrees(fronts, first), _subtrees(fronts, second), top, total)


def _subtrees(fronts: Sequence[Front], roots: list[int]) -> list[int]:
    downwards = []
    while roots:
        downwards.append(roots.pop())
        roots += fronts[downwards[-1]].children
    return downwards[::-1]
