"""The fronts of a factor: the nodes that are eliminated together, and where their blocks lie."""

from itertools import pairwise

import numpy as np

from misclose.engine.basics.arrays import IntArray
from misclose.engine.basics.ordering import distinct, stable_order

_NONE: IntArray = np.empty(0, np.intp)


class Front:
    """Nodes that are eliminated together. All numbers count in the order of elimination."""

    def __init__(self, start: int, stop: int, parent: int) -> None:
        self.own = slice(start, stop)
        self.own_count = self.node_count = stop - start
        self.parent = parent  # -1 for a root; otherwise later in the list
        self.children: list[int] = []
        # The unknowns of the boundary: the later nodes that eliminating these will join to each other.
        self.outer = _NONE
        # Where the boundary's unknowns stand in the parent's matrix.
        self.in_parent = _NONE
        # This front's blocks of the normal matrix, and the place of each in the front's own matrix.
        self.blocks = slice(0)
        self.block_rows = self.block_columns = _NONE


def make_fronts(front_of: IntArray, parents: list[int]) -> tuple[IntArray, list[Front]]:
    """Each node's place in the order of elimination, and the fronts."""
    place = np.empty(len(front_of), np.intp)
    place[stable_order(front_of)] = np.arange(len(front_of))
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
        front.outer, front.in_parent = outer[unknowns], in_parent[unknowns]
        front.node_count += last - first
