"""The S-transformation: from whichever coordinates were held, to the datum of a free network."""

import numpy as np
from scipy.linalg.lapack import dgeqp3

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
from misclose.engine.solver.blocks import transposed
from misclose.engine.solver.normal_equations import NormalEquations


def hold_minimum(freedom: FloatArray, motions: FloatArray) -> FloatArray:
    """`freedom` with one more direction held for each free motion, each where that motion is largest."""
    freedom = freedom.copy()
    _, dimension, defect = motions.shape
    if not defect:
        return freedom
    # A pivoted QR takes the largest row, removes its motion from the others, and goes on. It works 32 rows at a time.
    rows = motions.reshape(-1, defect)
    pivots = dgeqp3(rows.T, lwork=(min(defect, 32) + 2) * (len(rows) + 1))[1] - 1
    for row in pivots[:defect].tolist():
        node, axis = divmod(row, dimension)
        direction = freedom[node, axis] / np.linalg.norm(freedom[node, axis])
        freedom[node] -= np.outer(direction, direction)
    return freedom


def best_fit(motions: FloatArray, defining: BoolArray) -> FloatArray:
    """H = W G (Gᵀ W G)⁻¹: Hᵀ times a field of shifts is the motion that fits it best at the defining nodes."""
    weighted = motions * defining[:, :, None]
    return np.tensordot(
        weighted, np.linalg.inv(np.tensordot(weighted, motions, axes=([0, 1], [0, 1]))), axes=1
    )


def without_motion(shifts: FloatArray, motions: FloatArray, defining: BoolArray) -> FloatArray:
    """The shifts, less the motion that fits them best at the defining nodes."""
    rows = motions[defining]
    amounts = np.linalg.solve(rows.T @ rows, rows.T @ shifts[defining])
    remaining: FloatArray = shifts - np.tensordot(motions, amounts, axes=1)
    return remaining


def on_datum(columns: FloatArray, motions: FloatArray, defining: BoolArray) -> FloatArray:
    """The same for each column of an array (nodes, dimension, columns)."""
    if not motions.size:
        return columns
    return np.asarray(
        columns - motions @ np.tensordot(best_fit(motions, defining), columns, axes=([0, 1], [0, 1]))
    )


class DatumCovariance:
    """Blocks of S Q Sᵀ, where S = I − G Hᵀ. With no defect that is Q itself."""

    def __init__(self, normals: NormalEquations, motions: FloatArray, defining: BoolArray) -> None:
        self._normals = normals
        self._motions = motions
        self._spread = np.zeros(motions.shape)
        if motions.size:
            fit = best_fit(motions, defining)
            solved = normals.solve(fit)
            self._spread = solved - motions @ np.tensordot(fit, solved, axes=([0, 1], [0, 1])) / 2

    def between(self, pairs: IntArray) -> FloatArray:
        """For pairs of nodes that an observation joins, or for a node with itself."""
        first, second = pairs.T
        blocks = self._normals.covariance_between(pairs)
        if self._motions.size:
            blocks -= self._motions[first] @ transposed(self._spread[second])
            blocks -= self._spread[first] @ transposed(self._motions[second])
        return blocks

    def of_difference(self, start: int, end: int) -> FloatArray:
        """The covariance of one node's coordinates less another's, for any two nodes."""
        dimension = self._motions.shape[1]
        identity = np.eye(dimension)
        columns = np.tile(np.arange(dimension), 2)
        nodes = np.repeat([start, end], dimension)
        covariance = self._normals.quadratic_form(nodes, columns, np.vstack([-identity, identity]), dimension)
        carried = (self._motions[end] - self._motions[start]) @ (self._spread[end] - self._spread[start]).T
        return np.asarray(covariance - carried - carried.T)
