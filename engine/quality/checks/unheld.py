"""What the observations alone say of the control marks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.networks.datum import Datum
from misclose.engine.networks.solution import Solution, solve_tables
from misclose.engine.solver.blocks import apply, transposed


class Unheld(NamedTuple):
    """The free network. Its coordinates and covariance hold at the control marks, in some datum."""

    vtpv: float
    dof: int
    coordinates: FloatArray
    motions: FloatArray
    # As `NormalEquations.quadratic_form`.
    covariance: Callable[[IntArray, IntArray, FloatArray, int], FloatArray]


def solved_again(solution: Solution, free: Datum) -> Unheld:
    again = solve_tables(solution.model, free, solution.tables[: len(solution.model.tables)])
    fit = again.residuals
    return Unheld(fit.vtpv, fit.dof, again.coordinates, again.free_motions, again.normals.quadratic_form)


def can_release(solution: Solution, nodes: Sequence[int]) -> bool:
    """Whether the equations are linear, and these marks, wholly fixed, are all that holds the network."""
    freedom = solution.datum.freedom
    held = np.flatnonzero(np.einsum("nii->n", freedom) < freedom.shape[1] - 0.5)
    return (
        solution.model.is_linear
        and not (solution.datum.observations or solution.datum.defect)
        and held.tolist() == sorted(nodes)
        and bool(np.abs(freedom[held]).max() < 1e-9)
    )


def released(solution: Solution, free: Datum, nodes: Sequence[int]) -> Unheld:
    """The same without a second factor: the normal equations are reduced to the fixed marks, and solved there."""
    normals, residuals = solution.normals, solution.residuals
    dimension, size = normals.dimension, len(nodes) * normals.dimension
    index = np.full(len(solution.coordinates), -1)
    index[list(nodes)] = np.arange(len(nodes))
    gradient = np.zeros((len(nodes), dimension))
    entries = []
    for batch in normals.batches:
        sets, ends = np.nonzero(index[batch.nodes] >= 0)
        if not len(sets):
            continue
        # One correlated group may reach many marks, and is not copied for each.
        jacobian, weight = (
            one if len(batch.nodes) == 1 else one[sets] for one in (batch.jacobian, batch.weight)
        )
        own = batch.jacobian.reshape(*batch.jacobian.shape[:2], -1, dimension)[sets, :, ends]
        marks = index[batch.nodes[sets, ends]]
        np.add.at(gradient, marks, apply(transposed(own), residuals.weighted[batch.places][sets]))
        # For each mark's unknown, its row of the normal matrix, node by node.
        rows = (transposed(own) @ weight @ jacobian).reshape(len(sets), dimension, -1, dimension)
        columns = marks[:, None, None] * dimension + np.arange(dimension)[:, None]
        reached, columns = np.broadcast_arrays(batch.nodes[sets][:, None], columns)
        entries.append((reached.ravel(), columns.ravel(), rows.reshape(-1, dimension)))
    reached, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))

    def at_marks(nodes: IntArray, columns: IntArray, values: FloatArray, count: int) -> FloatArray:
        matrix, is_mark = np.zeros((count, len(gradient), dimension)), index[nodes] >= 0
        np.add.at(matrix, (columns[is_mark], index[nodes[is_mark]]), values[is_mark])
        return matrix.reshape(count, size)

    reduced = at_marks(reached, columns, values, size) - normals.quadratic_form(
        reached, columns, values, size
    )
    motions = solution.model.motions(solution.coordinates) @ free.free_motions
    datum = np.linalg.qr(motions[list(nodes)].reshape(size, free.defect))[0]
    covariance = np.linalg.inv(reduced + reduced.diagonal().mean() * datum @ datum.T)
    shifts = -covariance @ gradient.ravel()
    coordinates = solution.coordinates.copy()
    coordinates[list(nodes)] += shifts.reshape(-1, dimension)

    def form(nodes: IntArray, columns: IntArray, values: FloatArray, count: int) -> FloatArray:
        matrix = at_marks(nodes, columns, values, count)
        return matrix @ covariance @ matrix.T

    vtpv = max(residuals.vtpv + float(gradient.ravel() @ shifts), 0)
    return Unheld(vtpv, residuals.dof - size + free.defect, coordinates, motions, form)
