"""The normal equations of batches of observations, with some directions of some nodes held."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.solver.batches import Batch
from misclose.engine.solver.blocks import apply, each_alike, transposed
from misclose.engine.solver.factor import SMALLEST_PIVOT, Factor
from misclose.engine.solver.pattern import EarlierOrder, Pattern


class NormalEquations:
    """`freedom` (nodes, dimension, dimension) projects each node's shift onto the directions it may take.

    Pass the `pattern` of an earlier iteration, or the order of an earlier run, to save ordering the nodes again.
    """

    def __init__(
        self,
        batches: Sequence[Batch],
        freedom: FloatArray,
        pattern: Pattern | EarlierOrder | None = None,
        smallest_pivot: float = SMALLEST_PIVOT,
    ) -> None:
        self.batches = batches
        self.freedom = freedom
        self.dimension = dimension = freedom.shape[1]
        free_directions = np.rint(np.trace(freedom, axis1=1, axis2=2)).astype(int)
        self.unknown_count = int(free_directions.sum())
        if not isinstance(pattern, Pattern):
            pattern = Pattern(free_directions > 0, [batch.nodes for batch in batches], dimension, pattern)
        self.pattern = pattern
        self._partly_held = (free_directions < dimension)[self.pattern.nodes]
        self.factor = Factor(self.pattern, self._assemble(), smallest_pivot)

    def shifts(self, misclosures: Iterable[FloatArray]) -> FloatArray:
        """The least-squares shifts (nodes, dimension), for one array of misclosures a batch."""
        right = np.zeros(self.freedom.shape[:2])
        for batch, misclosure in zip(self.batches, misclosures, strict=True):
            terms = apply(transposed(batch.jacobian), apply(batch.weight, misclosure))
            places = batch.nodes[:, :, None] * self.dimension + np.arange(self.dimension)
            np.add.at(right.reshape(-1), places.ravel(), terms.ravel())
        return self.solve(right[:, :, None])[:, :, 0]

    def solve(self, right: FloatArray) -> FloatArray:
        """The unknowns' covariance Q times an array (nodes, dimension, columns)."""
        solution = self.factor.solve(self._freed(np.array(right, float)))
        return self._freed(solution)

    def _freed(self, values: FloatArray) -> FloatArray:
        nodes = self.pattern.nodes[self._partly_held]
        values[nodes] = self.freedom[nodes] @ values[nodes]
        return values

    def quadratic_form(
        self, nodes: IntArray, columns: IntArray, values: FloatArray, count: int
    ) -> FloatArray:
        """Bᵀ Q B, for a sparse B given as entries (node, column, values)."""
        return self.factor.quadratic_form(nodes, columns, apply(self.freedom[nodes], values), count)

    def covariance_between(self, pairs: IntArray) -> FloatArray:
        """Blocks of Q, for pairs of nodes that an observation joins or for a node with itself."""
        return self.pattern.lookup(self.inverse, pairs)

    def adjusted_covariance(self, index: int) -> FloatArray:
        """J Q Jᵀ for one batch."""
        batch = self.batches[index]
        jacobian = batch.jacobian[0] if batch.has_one_jacobian else batch.jacobian

        def carried(parts: FloatArray) -> FloatArray:
            return (
                jacobian
                @ self.pattern.whole(parts, batch.nodes.shape[1])
                @ np.ascontiguousarray(transposed(jacobian))
            )

        parts = self.pattern.gather(self.inverse, index)
        return each_alike(carried, parts) if batch.has_one_jacobian else carried(parts)

    @cached_property
    def inverse(self) -> FloatArray:
        """The blocks of Q at the places of the pattern."""
        blocks = self.factor.selected_inverse()
        self._project(blocks)
        return blocks

    def _assemble(self) -> FloatArray:
        pattern = self.pattern
        blocks = pattern.zeros()
        for index, batch in enumerate(self.batches):
            pattern.scatter(blocks, index, self._normal_parts(batch))
        pattern.symmetrise(blocks)
        # A held direction keeps its row, with a diagonal term alone, of the size of the node's others.
        own = pattern.on_diagonal[self._partly_held]
        size = np.trace(blocks[own], axis1=1, axis2=2)[:, None, None]
        self._project(blocks)
        held = np.eye(self.dimension) - self.freedom[pattern.nodes[self._partly_held]]
        blocks[own] += held * np.where(size > 0, size, 1)
        return blocks

    def _normal_parts(self, batch: Batch) -> FloatArray:
        """Of Jᵀ P J."""
        jacobian = batch.jacobian[0] if batch.has_one_jacobian else batch.jacobian

        def parts(weight: FloatArray) -> FloatArray:
            return self.pattern.parts_of(np.ascontiguousarray(transposed(jacobian)) @ (weight @ jacobian))

        return each_alike(parts, batch.weight) if batch.has_one_jacobian else parts(batch.weight)

    def _project(self, blocks: FloatArray) -> None:
        if not self._partly_held.any():
            return
        pattern = self.pattern
        touched = np.flatnonzero(self._partly_held[pattern.rows] | self._partly_held[pattern.columns])
        left, right = (self.freedom[pattern.nodes[side[touched]]] for side in (pattern.rows, pattern.columns))
        blocks[touched] = left @ blocks[touched] @ right
