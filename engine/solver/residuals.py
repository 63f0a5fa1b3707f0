"""Residuals, their covariance, and what each observation contributes to the fit."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.cores import in_threads
from misclose.engine.solver.batches import Batch, Equations
from misclose.engine.solver.blocks import apply, diagonal, multiply, transposed
from misclose.engine.solver.normal_equations import NormalEquations


class Residuals:
    """Arrays with one row an observation, padded with zeros to the widest kind's components.

    With P the weights: Qvv = C − J Q Jᵀ, `weighted` is P v, and `sensitivity` is the observation's own
    block of P Qvv P. An excluded observation has its `v`, and zero for the rest.
    """

    def __init__(self, kinds: Sequence[Equations], normals: NormalEquations, shifts: FloatArray) -> None:
        self.normals = normals
        self.width = max(equations.misclosure.shape[1] for equations in kinds)
        self.v = np.zeros((sum(len(equations.nodes) for equations in kinds), self.width), order="F")
        first = 0
        for equations in kinds:
            rows, width = equations.misclosure.shape
            moved = apply(equations.jacobian, shifts.take(equations.nodes, axis=0).reshape(rows, -1))
            self.v[first : first + rows, :width] = moved - equations.misclosure
            first += rows
        self.weighted, self.vtpv = self._weigh(self.v)
        self.dof = sum(batch.misclosure.size for batch in normals.batches) - normals.unknown_count

    @cached_property
    def _statistics(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """They need the selected inverse, so a solution that is wanted for its fit alone never makes them."""
        own_weight = np.zeros_like(self.v)
        covariance, redundancy, sensitivity = (
            np.zeros((*self.v.shape, self.width), order="F") for _ in range(3)
        )

        def fill(index: int) -> None:
            batch = self.normals.batches[index]
            whole = batch.covariance - self.normals.adjusted_covariance(index)
            shared = multiply(whole, batch.weight)
            own_weight[batch.places] = diagonal(batch.weight)
            _keep_own_blocks(covariance, batch, whole)
            _keep_own_blocks(redundancy, batch, shared)
            _keep_own_blocks(sensitivity, batch, multiply(batch.weight, shared))

        # Made before the threads start, since they all need it.
        _ = self.normals.inverse
        list(in_threads(fill, range(len(self.normals.batches)), len(self.v)))
        return own_weight, covariance, redundancy, sensitivity

    @property
    def own_weight(self) -> FloatArray:
        return self._statistics[0]

    @property
    def covariance(self) -> FloatArray:
        return self._statistics[1]

    @property
    def redundancy(self) -> FloatArray:
        """Own blocks of Qvv P, whose diagonals are the redundancy numbers."""
        return self._statistics[2]

    @property
    def sensitivity(self) -> FloatArray:
        return self._statistics[3]

    @property
    def variance_factor(self) -> float | None:
        return self.vtpv / self.dof if self.dof > 0 else None

    def after_correcting(
        self, numbers: IntArray, blunders: FloatArray
    ) -> tuple[FloatArray, FloatArray, float]:
        """The further shifts, P v and vᵀPv, were these blunders taken off these observations."""
        v = self.v.copy()
        v[numbers] += blunders
        batches = self.normals.batches
        shifts = self.normals.shifts(-v[batch.places] for batch in batches)
        for batch in batches:
            v[batch.places] += apply(batch.jacobian, batch.at_nodes(shifts))
        return shifts, *self._weigh(v)

    def joint_sensitivity(self, numbers: IntArray) -> FloatArray:
        """The rows and columns of P Qvv P for these observations, `width` of them each."""
        size = len(numbers) * self.width
        weights = np.zeros((size, size))
        entries: list[tuple[IntArray, IntArray, FloatArray]] = []
        first_column = np.full(len(self.v), -1)
        first_column[numbers] = np.arange(0, size, self.width)
        for index in np.unique(self._batch_of[numbers]).tolist():
            batch = self.normals.batches[index]
            sets, rows = np.nonzero(first_column[batch.observation] >= 0)
            columns = first_column[batch.observation[sets, rows]] + batch.component[rows]
            one, other = np.nonzero(sets[:, None] == sets)
            weights[columns[one], columns[other]] = batch.weight[sets[one], rows[one], rows[other]]
            if len(batch.nodes) == 1:
                pulls = batch.weight[0, rows] @ batch.jacobian[0]
            else:
                pulls = apply(transposed(batch.jacobian[sets]), batch.weight[sets, rows])
            nodes = batch.nodes[sets]
            entries.append((nodes.ravel(), np.repeat(columns, nodes.shape[1]), pulls.reshape(nodes.size, -1)))
        nodes, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        return weights - self.normals.quadratic_form(nodes, columns, values, size)

    @cached_property
    def _batch_of(self) -> IntArray:
        batch_of = np.full(len(self.v), -1)
        for index, batch in enumerate(self.normals.batches):
            batch_of[batch.observation] = index
        return batch_of

    def _weigh(self, v: FloatArray) -> tuple[FloatArray, float]:
        weighted = np.zeros_like(v)
        for batch in self.normals.batches:
            weighted[batch.places] = apply(batch.weight, v[batch.places])
        return weighted, float(np.einsum("ij,ij->", weighted, v))


def _keep_own_blocks(blocks: FloatArray, batch: Batch, matrices: FloatArray) -> None:
    members = batch.observation[0]
    if members[0] == members[-1]:
        blocks[
            batch.observation[:, 0] if batch.rows is None else batch.rows, : len(members), : len(members)
        ] = matrices
    else:
        rows, columns = np.nonzero(members[:, None] == members)
        blocks[members[rows], batch.component[rows], batch.component[columns]] = matrices[0, rows, columns]
