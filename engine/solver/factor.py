"""Multifrontal Cholesky factorisation, with solutions and the selected inverse."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.cores import in_process, shared_zeros
from misclose.engine.basics.memory import require_memory
from misclose.engine.basics.ordering import distinct
from misclose.engine.solver.fronts import Front
from misclose.engine.solver.pattern import Pattern

# A pivot this small beside its diagonal term has lost all but three of its digits.
SMALLEST_PIVOT = 1e-13


class SingularError(Exception):
    def __init__(self, node: int) -> None:
        super().__init__(f"node {node} is not determined")
        self.node = node


class Factor:
    """N = L Lᵀ. Each front keeps the inverse of its own triangle, and that times its boundary columns."""

    def __init__(self, pattern: Pattern, blocks: FloatArray, smallest_pivot: float = SMALLEST_PIVOT) -> None:
        self.pattern = pattern
        dimension, halves = pattern.dimension, pattern.halves
        sizes = [dimension**2 * front.own_count * front.node_count for front in pattern.fronts]
        largest = max((front.node_count for front in pattern.fronts), default=0)
        require_memory(8 * (sum(sizes) + 8 * (dimension * largest) ** 2), "Solving this network")
        self._inverse_roots: list[FloatArray] = []
        self._couplings: list[FloatArray] = []
        memory, start = shared_zeros(sum(sizes), halves.is_long), 0
        for front, size in zip(pattern.fronts, sizes, strict=True):
            own = front.own_count * dimension
            # LAPACK works in place on a matrix that is stored by columns.
            self._inverse_roots.append(memory[start : start + own * own].reshape(own, own).T)
            self._couplings.append(memory[start + own * own : start + size].reshape(own, -1))
            start += size
        floor = smallest_pivot * np.diagonal(blocks[pattern.on_diagonal], axis1=1, axis2=2).ravel()
        with in_process(lambda: self._eliminate(halves.second, blocks, floor, {}), halves.is_long) as second:
            updates = self._eliminate(halves.first, blocks, floor, {}) | second()
        self._eliminate(halves.top, blocks, floor, updates)

    def _eliminate(
        self, indexes: Sequence[int], blocks: FloatArray, floor: FloatArray, updates: dict[int, FloatArray]
    ) -> dict[int, FloatArray]:
        """Factors these fronts, children first. `updates` holds what each leaves for its parent, and is returned."""
        fronts, dimension = self.pattern.fronts, self.pattern.dimension
        for index in indexes:
            front, root, coupling = fronts[index], self._inverse_roots[index], self._couplings[index]
            own, size = len(root), front.node_count * dimension
            # A leaf has nothing below its own rows.
            matrix = np.zeros((size if front.children else own, size))
            self._by_nodes(matrix)[front.block_rows, front.block_columns] = blocks[front.blocks]
            for child in front.children:
                places = fronts[child].in_parent
                np.subtract.at(
                    matrix.ravel(), (places[:, None] * size + places).ravel(), updates.pop(child).ravel()
                )
            root.T[:] = matrix[:own, :own]
            failed_at = dpotrf(root, 1, 1, 1)[1]
            first = front.own.start * dimension
            weak = root.diagonal() ** 2 <= floor[first : first + own]
            if failed_at or np.count_nonzero(weak):
                weak[failed_at - 1] |= bool(failed_at)
                raise SingularError(int(self.pattern.nodes[(first + int(weak.argmax())) // dimension]))
            dtrtri(root, 1, 0, 1)
            np.matmul(root, matrix[:own, own:], coupling)
            # With its sign reversed.
            update = updates[index] = coupling.T @ coupling
            if front.children:
                update -= matrix[own:, own:]
        return updates

    def solve(self, right: FloatArray) -> FloatArray:
        """N⁻¹ times an array (nodes, dimension, columns). Held nodes get zero."""
        pattern, dimension = self.pattern, self.pattern.dimension
        work = right[pattern.nodes].reshape(-1, right.shape[2])
        # numpy indexes a plain vector several times more quickly.
        flat = work[:, 0] if right.shape[2] == 1 else work
        steps = [
            (
                flat[front.own.start * dimension : front.own.stop * dimension],
                front.outer,
                self._inverse_roots[index],
                self._couplings[index],
            )
            for index, front in enumerate(pattern.fronts)
        ]
        for own, outer, inverse_root, coupling in steps:
            own[:] = inverse_root.dot(own)
            flat[outer] -= coupling.T.dot(own)
        for own, outer, inverse_root, coupling in reversed(steps):
            own[:] = inverse_root.T.dot(own - coupling.dot(flat[outer]))
        solution = np.zeros(right.shape)
        solution[pattern.nodes] = work.reshape(-1, *right.shape[1:])
        return solution

    def selected_inverse(self) -> FloatArray:
        """The blocks of N⁻¹ at the places of the pattern: Takahashi's recurrence, from the root down."""
        pattern, halves = self.pattern, self.pattern.halves
        count = len(pattern.keys) + 1
        blocks = shared_zeros(count * pattern.dimension**2, halves.is_long).reshape(
            count, pattern.dimension, -1
        )
        handed_down: dict[int, FloatArray] = {}
        self._invert(halves.top, handed_down, blocks)
        with in_process(lambda: self._invert(halves.second, handed_down, blocks), halves.is_long) as second:
            self._invert(halves.first, handed_down, blocks)
            second()
        return blocks

    def _invert(self, indexes: Sequence[int], handed_down: dict[int, FloatArray], blocks: FloatArray) -> None:
        """`handed_down` holds, for each front whose parent is done, the inverse among its boundary."""
        fronts = self.pattern.fronts
        for index in reversed(indexes):
            front, inverse_root = fronts[index], self._inverse_roots[index]
            outer = handed_down.pop(index) if front.parent >= 0 else np.empty((0, 0))
            own = len(inverse_root)
            size = own + len(outer)
            inverse = np.empty((size if front.children else own, size))
            multiplier = (-inverse_root.T) @ self._couplings[index]
            cross = np.matmul(multiplier, outer, inverse[:own, own:])
            inner = cross @ multiplier.T
            inner += inverse_root.T @ inverse_root
            # Rounding leaves `inner` slightly unsymmetric, and the recurrence would amplify that part.
            inner *= 0.5
            np.add(inner, inner.T, inverse[:own, :own])
            blocks[front.blocks] = self._by_nodes(inverse)[front.block_rows, front.block_columns]
            if front.children:
                inverse[own:, :own] = cross.T
                inverse[own:, own:] = outer
            for child in front.children:
                places = fronts[child].in_parent
                handed_down[child] = inverse.take(places, 0).take(places, 1)

    def quadratic_form(
        self, nodes: IntArray, columns: IntArray, values: FloatArray, count: int
    ) -> FloatArray:
        """Bᵀ N⁻¹ B for a sparse B of `count` columns, given as entries (node, column, values).

        A column of L⁻¹B is zero off the paths from its nodes to the root, so each front works on few columns.
        """
        pattern = self.pattern
        order = np.argsort(pattern.place[nodes], kind="stable")
        places, columns, values = pattern.place[nodes][order], columns[order], values[order]
        limits = np.searchsorted(places, [0, *(front.own.stop for front in pattern.fronts)]).tolist()
        form = np.zeros((count, count))
        passed_up: dict[int, tuple[Front, IntArray, FloatArray]] = {}
        for index, front in enumerate(pattern.fronts):
            entries = slice(limits[index], limits[index + 1])
            children = [passed_up.pop(child) for child in front.children if child in passed_up]
            if entries.start == entries.stop and not children:
                continue
            active = distinct(np.concatenate([columns[entries], *(child[1] for child in children)]))
            work = np.zeros((len(active), front.node_count, pattern.dimension))
            where = (active.searchsorted(columns[entries]), places[entries] - front.own.start)
            np.add.at(work, where, values[entries])
            flat = work.reshape(len(active), -1)
            for child, child_columns, update in children:
                flat[active.searchsorted(child_columns)[:, None], child.in_parent] += update
            own = front.own_count * pattern.dimension
            reduced = flat[:, :own] @ self._inverse_roots[index].T
            form[active[:, None], active] += reduced @ reduced.T
            passed_up[index] = front, active, flat[:, own:] - reduced @ self._couplings[index]
        return form

    def _by_nodes(self, matrix: FloatArray) -> FloatArray:
        dimension = self.pattern.dimension
        return matrix.reshape(len(matrix) // dimension, dimension, -1, dimension).swapaxes(1, 2)
