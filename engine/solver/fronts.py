"""Orders the nodes by nested dissection and groups them into fronts (Helmert blocks)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pymetis

from misclose.engine.basics.arrays import IntArray

# Subtrees with fewer unknowns become one dense front: below this, calls cost more than arithmetic.
SMALL_FRONT = 72


_NONE: IntArray = np.empty(0, np.intp)


class Front:
    """Nodes that are eliminated together. All numbers count in the order of elimination."""

    def __init__(self, start: int, stop: int, parent: int) -> None:
        self.own = slice(start, stop)
        self.own_count = self.node_count = stop - start
        self.parent = parent  # -1 for a root; otherwise later in the list
        self.children: list[int] = []
        # The later nodes that eliminating these will join to each other, and their unknowns.
        self.boundary = self.outer = _NONE
        # Where the boundary's unknowns stand in the parent's matrix.
        self.in_parent = _NONE
        # This front's blocks of the normal matrix, and the place of each in the front's own matrix.
        self.blocks = slice(0)
        self.block_rows = self.block_columns = _NONE


class Grouping(NamedTuple):
    """Each node's front, and each front's parent. Children come before their parents."""

    front_of: IntArray
    parents: list[int]


def dissect(count: int, edges: IntArray, dimension: int) -> Grouping:
    order = _nested_dissection(count, edges)
    front_of, parents = _merge_into_fronts(
        _elimination_tree(count, order.take(edges.T)), SMALL_FRONT // dimension
    )
    return Grouping(front_of[order], parents)


def regroup(earlier: IntArray, edges: IntArray) -> Grouping:
    """The same fronts for a changed graph. A new node, whose front is -1, joins that of its earliest neighbour."""
    unknown = earlier.max() + 1
    front_of = np.where(earlier < 0, unknown, earlier)
    at_new = edges[(earlier.take(edges.T) < 0).any(axis=0)]
    new, neighbour = np.concatenate([at_new, at_new[:, ::-1]]).T
    while (reached := (front_of[new] == unknown) & (front_of[neighbour] < unknown)).any():
        np.minimum.at(front_of, new[reached], front_of[neighbour[reached]])
    number = np.cumsum(np.bincount(front_of) > 0) - 1
    ends = number[front_of].take(edges.T)
    return Grouping(number[front_of], _elimination_tree(number[-1] + 1, ends[:, ends[0] != ends[1]]))


def make_fronts(grouping: Grouping) -> tuple[IntArray, list[Front]]:
    """Each node's place in the order of elimination, and the fronts."""
    front_of, parents = grouping
    place = np.empty(len(front_of), np.intp)
    place[np.argsort(front_of, kind="stable")] = np.arange(len(front_of))
    stops = np.cumsum(np.bincount(front_of)).tolist()
    fronts = list(map(Front, [0, *stops], stops, parents))
    for index, front in enumerate(fronts):
        if front.parent >= 0:
            fronts[front.parent].children.append(index)
    return place, fronts


def find_boundaries(fronts: list[Front], rows: IntArray, columns: IntArray, dimension: int) -> None:
    """Fills in each front's layout, from the upper triangle's blocks, sorted by row."""
    if not fronts:
        return
    count = fronts[-1].own.stop
    stops, parents = (
        np.array(column) for column in zip(*((one.own.stop, one.parent) for one in fronts), strict=True)
    )
    own_counts = np.diff(stops, prepend=0)
    starts, front_of = stops - own_counts, np.repeat(np.arange(len(fronts)), own_counts)
    holder = front_of[rows]
    # A key is a front and a node of its boundary. A node stays on the boundary up the tree, until it is the front's own.
    beyond = columns >= stops[holder]
    rounds = [distinct(holder[beyond] * count + columns[beyond])]
    while len(rounds[-1]):
        below, nodes = np.divmod(rounds[-1], count)
        above = parents[below]
        rounds.append(distinct((above * count + nodes)[nodes >= stops[above]]))
    keys = distinct(np.concatenate(rounds))
    owner, boundary = np.divmod(keys, count)
    firsts = owner.searchsorted(np.arange(len(fronts) + 1))

    def place_in(front: IntArray, node: IntArray) -> IntArray:
        on_boundary = keys.searchsorted(front * count + node) - firsts[front] + own_counts[front]
        return np.asarray(np.where(node < stops[front], node - starts[front], on_boundary))

    block_rows, block_columns = rows - starts[holder], place_in(holder, columns)
    outer, in_parent = (
        (nodes[:, None] * dimension + np.arange(dimension)).ravel()
        for nodes in (boundary, place_in(parents[owner], boundary))
    )
    limits = rows.searchsorted(np.append(0, stops)).tolist()
    for front, blocks, (first, last) in zip(fronts, pairwise(limits), pairwise(firsts.tolist()), strict=True):
        front.blocks, unknowns = slice(*blocks), slice(first * dimension, last * dimension)
        front.block_rows, front.block_columns = block_rows[front.blocks], block_columns[front.blocks]
        front.boundary, front.outer, front.in_parent = (
            boundary[first:last],
            outer[unknowns],
            in_parent[unknowns],
        )
        front.node_count += last - first


def distinct(values: IntArray) -> IntArray:
    """Sorted, each once. Quicker than np.unique, which hashes integers before it sorts them."""
    values = np.sort(values, axis=None)
    first = np.ones(len(values), bool)
    first[1:] = values[1:] != values[:-1]
    return values[first]


def _nested_dissection(count: int, edges: IntArray) -> IntArray:
    """Each node's place."""
    if len(edges) == 0:
        return np.arange(count)
    start, end = edges.T
    nodes, neighbours = np.divmod(np.sort(np.concatenate([start * count + end, end * count + start])), count)
    index_type = pymetis.zero_copy_dtype()
    starts = np.searchsorted(nodes, np.arange(count + 1))
    graph = pymetis.CSRAdjacency(starts.astype(index_type), neighbours.astype(index_type))
    # One round of refinement finds separators as good as the usual ten.
    _, place = pymetis.nested_dissection(graph, options=pymetis.Options(niter=1))
    return np.array(place, np.intp)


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
