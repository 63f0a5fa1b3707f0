"""Which blocks of the normal matrix are not zero, and where each is kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
from misclose.engine.basics.cores import in_threads
from misclose.engine.basics.ordering import distinct
from misclose.engine.solver.blocks import transposed
from misclose.engine.solver.dissection import Grouping, dissect, regroup
from misclose.engine.solver.fronts import find_boundaries, make_fronts
from misclose.engine.solver.halves import halve


class EarlierOrder(NamedTuple):
    """The fronts of an earlier pattern, with -1 for a new node, and the most work that a factor in that order may take."""

    grouping: Grouping
    most_work: float


class Pattern:
    """The upper triangle's blocks, in the order of elimination, and one spare block for held nodes.

    `cliques` are arrays (equations, nodes) of the nodes that each equation joins.
    """

    def __init__(
        self,
        unknown: BoolArray,
        cliques: Sequence[IntArray],
        dimension: int,
        earlier: EarlierOrder | None = None,
    ) -> None:
        self.dimension = dimension
        self.count = count = int(unknown.sum())
        self.place: IntArray = np.where(unknown, np.cumsum(unknown) - 1, -1)
        pairs = (self._keys(nodes, apart=1)[0].ravel() for nodes in cliques)
        keys = distinct(np.concatenate([np.empty(0, np.intp), *pairs]))
        start, end = np.divmod(keys[keys < count * count], max(count, 1))
        edges = np.stack([start[start != end], end[start != end]]).T
        self.is_fresh = True
        if earlier and count:
            kept = regroup(Grouping(earlier.grouping.front_of[unknown], earlier.grouping.parents), edges)
            self.is_fresh = not self._lay_out(unknown, edges, kept, earlier.most_work)
        if self.is_fresh:
            self._lay_out(unknown, edges, dissect(count, edges, dimension), math.inf)
        self._slots = list(in_threads(self._locate, cliques, sum(map(len, cliques))))

    def _lay_out(self, unknown: BoolArray, edges: IntArray, grouping: Grouping, most_work: float) -> bool:
        """Whether this grouping of the unknown nodes is good enough."""
        count, dimension = self.count, self.dimension
        order, self.fronts = make_fronts(*grouping)
        # An order that does not suit the graph at all shows in a huge front, before its boundaries fill the memory.
        if sum((dimension * front.own_count) ** 3 for front in self.fronts) > most_work:
            return False
        self.place[unknown] = order
        self.nodes = np.flatnonzero(unknown)[np.argsort(order)]
        start, end = order.take(edges.T)
        joined = np.minimum(start, end) * count + np.maximum(start, end)
        self.keys = np.sort(np.concatenate([joined, np.arange(count) * (count + 1)]))
        self.rows, self.columns = np.divmod(self.keys, max(count, 1))
        self.on_diagonal = np.flatnonzero(self.rows == self.columns)
        find_boundaries(self.fronts, self.rows, self.columns, dimension)
        self.halves = halve(self.fronts, dimension)
        return self.halves.work <= most_work

    def grouping(self) -> Grouping:
        """Of all the nodes. One that is held has the front -1."""
        by_place = np.repeat(np.arange(len(self.fronts)), [front.own_count for front in self.fronts])
        return Grouping(np.append(by_place, -1)[self.place], [front.parent for front in self.fronts])

    def zeros(self) -> FloatArray:
        return np.zeros((len(self.keys) + 1, self.dimension, self.dimension))

    def parts_of(self, matrices: FloatArray) -> FloatArray:
        """The upper blocks of one symmetric matrix an equation, for `scatter`. Diagonal blocks get half."""
        first, second = np.triu_indices(matrices.shape[1] // self.dimension)
        parts = self._as_blocks(matrices)[:, first, second]
        parts[:, first == second] /= 2
        return parts

    def scatter(self, blocks: FloatArray, clique: int, parts: FloatArray) -> None:
        """Adds the parts of a clique's equations. Finish with `symmetrise`."""
        slots, flipped = self._slots[clique]
        area = self.dimension**2
        parts[flipped] = transposed(parts[flipped])
        np.add.at(
            blocks.reshape(-1),
            (slots.ravel() * area + np.arange(area)[:, None]).ravel(),
            parts.reshape(-1, area).T.ravel(),
        )

    def symmetrise(self, blocks: FloatArray) -> None:
        own = blocks.take(self.on_diagonal, axis=0)
        blocks[self.on_diagonal] = own + transposed(own)

    def gather(self, blocks: FloatArray, clique: int) -> FloatArray:
        """The upper blocks among each equation's nodes."""
        slots, flipped = self._slots[clique]
        parts = blocks.take(slots, axis=0)
        parts[flipped] = transposed(parts[flipped])
        return parts

    def whole(self, parts: FloatArray, size: int) -> FloatArray:
        """From what `gather` gives, the symmetric matrix of each equation's `size` nodes."""
        matrices = np.empty((len(parts), size * self.dimension, size * self.dimension))
        first, second = np.triu_indices(size)
        self._as_blocks(matrices)[:, second, first] = transposed(parts)
        self._as_blocks(matrices)[:, first, second] = parts
        return matrices

    def lookup(self, blocks: FloatArray, pairs: IntArray) -> FloatArray:
        """The blocks of pairs of nodes that an equation joins, or of a node with itself."""
        keys, flipped = (column[:, 0] for column in self._keys(pairs, apart=1))
        found = blocks.take(self.keys.searchsorted(keys), axis=0)
        found[flipped] = transposed(found[flipped])
        return found

    def _as_blocks(self, matrices: FloatArray) -> FloatArray:
        size = matrices.shape[1] // self.dimension
        return matrices.reshape(-1, size, self.dimension, size, self.dimension).swapaxes(2, 3)

    def _keys(self, nodes: IntArray, apart: int = 0) -> tuple[IntArray, BoolArray]:
        """Of each pair of an equation's nodes. With `apart` = 1, no node is paired with itself."""
        places = self.place.take(nodes)
        first, second = (places[:, index] for index in np.triu_indices(nodes.shape[1], apart))
        low = np.minimum(first, second)
        return np.where(low < 0, self.count**2, low * self.count + np.maximum(first, second)), first > second

    def _locate(self, nodes: IntArray) -> tuple[IntArray, BoolArray]:
        keys, flipped = self._keys(nodes)
        return np.searchsorted(self.keys, keys), flipped
