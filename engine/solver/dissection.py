"""Groups the nodes into fronts (Helmert blocks) by nested dissection."""

import math
from typing import Any, NamedTuple

import numpy as np
import pymetis

from misclose.engine.basics.arrays import IntArray
from misclose.engine.basics.cores import in_process
from misclose.engine.basics.ordering import distinct

# Subtrees with fewer unknowns become one dense front: below this, calls cost more than arithmetic.
SMALL_FRONT = 72
# Dissecting this many nodes takes about 0.1 s.
LONG_DISSECTION = 12_000
# A network on the ground is cut in two at about the root of its size. Far more shows a poor cut.
WIDEST_CUT = 3


class Grouping(NamedTuple):
    """Each node's front, and each front's parent. Children come before their parents."""

    front_of: IntArray
    parents: list[int]


def dissect(count: int, edges: IntArray, dimension: int) -> Grouping:
    """A large graph is cut in two first, so that two cores can dissect it."""
    side = _sides(count, edges) if count > LONG_DISSECTION and len(edges) else None
    if side is None or np.count_nonzero(side < 0) > WIDEST_CUT * math.sqrt(count):
        return _dissect_whole(count, edges, dimension)

    def half(number: int) -> Grouping:
        is_own = side == number
        own_edges = edges[is_own.take(edges.T).all(axis=0)]
        return _dissect_whole(int(is_own.sum()), (np.cumsum(is_own) - 1).take(own_edges), dimension)

    with in_process(lambda: half(1), is_long=True) as other:
        halves = half(0), other()
    root = sum(len(one.parents) for one in halves) if (side < 0).any() else -1
    front_of = np.full(count, root)
    parents: list[int] = []
    for number, one in enumerate(halves):
        first = len(parents)
        front_of[side == number] = first + one.front_of
        parents += [first + parent if parent >= 0 else root for parent in one.parents]
    return Grouping(front_of, parents + [-1] * (root >= 0))


def _sides(count: int, edges: IntArray) -> IntArray:
    """Each node's half, 0 or 1. It is -1 in the separator, which has the busier end of each edge that is cut."""
    parts = pymetis.part_graph(
        2, _graph(count, edges), recursive=True, options=pymetis.Options(niter=2, ufactor=30)
    )[1]
    side = np.array(parts, np.intp)
    cut = edges[np.not_equal(*side.take(edges.T))]
    claim = 2 * np.bincount(cut.ravel(), minlength=count) + side
    side[np.where(np.greater(*claim.take(cut.T)), *cut.T)] = -1
    return side


def _dissect_whole(count: int, edges: IntArray, dimension: int) -> Grouping:
    order = np.arange(count)
    if len(edges):
        # One round of refinement finds separators as good as the usual ten.
        order = np.array(
            pymetis.nested_dissection(_graph(count, edges), options=pymetis.Options(niter=1))[1], np.intp
        )
    front_of, parents = _merge_into_fronts(
        _elimination_tree(count, order.take(edges.T)), SMALL_FRONT // dimension
    )
    return Grouping(front_of[order], parents)


def _graph(count: int, edges: IntArray) -> Any:
    start, end = edges.T
    nodes, neighbours = np.divmod(np.sort(np.concatenate([start * count + end, end * count + start])), count)
    starts, index_type = np.searchsorted(nodes, np.arange(count + 1)), pymetis.zero_copy_dtype()
    return pymetis.CSRAdjacency(starts.astype(index_type), neighbours.astype(index_type))


def regroup(earlier: Grouping, edges: IntArray) -> Grouping:
    """The same fronts for a changed graph, in which a new node has the front -1.

    A new node joins the front of its earliest neighbour. Where an edge then joins two branches of the tree, one of its
    ends moves up to where they meet, so that the branches stay apart.
    """
    is_new, summit = earlier.front_of < 0, len(earlier.parents)
    front_of = np.where(is_new, summit, earlier.front_of)
    at_new = edges[is_new.take(edges.T).any(axis=0)]
    new, neighbour = np.concatenate([at_new, at_new[:, ::-1]]).T
    while (reached := (front_of[new] == summit) & (front_of[neighbour] < summit)).any():
        np.minimum.at(front_of, new[reached], front_of[neighbour[reached]])
    parent = np.array([summit if one < 0 else one for one in earlier.parents])
    ends = front_of.take(edges.T)
    rows = np.flatnonzero(ends[0] != ends[1])
    low, high = ends.take(rows, axis=1).min(axis=0), (later := ends.max(axis=0)).take(rows)
    while len(rows):
        low = parent[low]
        low, high = np.minimum(low, high), np.maximum(low, high)
        is_met = low == high
        if len(crossing := np.flatnonzero(is_met & (high > later[rows]))):
            one, other = edges[rows[crossing]].T
            np.maximum.at(front_of, np.where(is_new[one], one, other), high[crossing])
        rows, low, high = rows[~is_met], low[~is_met], high[~is_met]
    number = np.cumsum(np.bincount(front_of) > 0) - 1
    ends = number[front_of].take(edges.T)
    return Grouping(number[front_of], _elimination_tree(number[-1] + 1, ends[:, ends[0] != ends[1]]))


def _elimination_tree(count: int, ends: IntArray) -> list[int]:
    """Each node's parent, or -1 (Liu 1990, with path compression). `ends` has a column for each edge."""
    earlier, later = ends.min(axis=0), ends.max(axis=0)
    # A node's later neighbours all become neighbours of the first of them. Most are so already, and those edges go.
    for _ in range(2):
        first = np.full(count, count)
        np.minimum.at(first, earlier, later)
        handed_on = np.where(later == first[earlier], earlier, first[earlier])
        later, earlier = np.divmod(distinct(later * count + handed_on), count)
    parent = [-1] * count
    ancestor = [-1] * count
    for top, node in zip(later.tolist(), earlier.tolist(), strict=True):
        while (above := ancestor[node]) != top:
            ancestor[node] = top
            if above < 0:
                parent[node] = top
                break
            node = above
    return parent


def _merge_into_fronts(parent: list[int], largest_leaf: int) -> tuple[IntArray, list[int]]:
    """Each node's front and each front's parent. A separator is one front; small subtrees share fronts."""
    count = len(parent)
    # The extra last entry stands for the parent of every root.
    size = [1] * (count + 1)
    for node, above in enumerate(parent):
        size[above] += size[node]
    parent_of, is_large = np.array(parent, np.intp), np.array(size[:count], np.intp) > largest_leaf
    large_children = np.bincount(parent_of[is_large] + 1, minlength=count + 1)[parent_of + 1]
    # Below the root of a small subtree, every node goes where that root does.
    is_decided = is_large | (parent_of < 0) | is_large[parent_of]
    leader = np.where(is_decided, np.arange(count), parent_of)
    while not is_decided[leader].all():
        leader = leader[leader]
    front_of = [-1] * (count + 1)
    parents: list[int] = []
    filled: list[int] = []
    open_leaf: dict[int, int] = {}

    def new_front(above: int) -> int:
        parents.append(above)
        filled.append(0)
        return len(parents) - 1

    decided = np.flatnonzero(is_decided)[::-1]
    for node, siblings in zip(decided.tolist(), large_children[decided].tolist(), strict=True):
        above = parent[node]
        front = upper = front_of[above]
        if size[node] > largest_leaf:
            if above < 0 or (siblings > 1 and filled[upper] >= largest_leaf // 2):
                front = new_front(upper)
            filled[front] += 1
        else:
            front = open_leaf.get(upper, -1)
            if front < 0 or filled[front] + size[node] > largest_leaf:
                front = open_leaf[upper] = new_front(upper)
            filled[front] += size[node]
        front_of[node] = front
    last = len(parents) - 1
    return last - np.array(front_of, np.intp)[leader], [
        last - above if above >= 0 else -1 for above in parents[::-1]
    ]
