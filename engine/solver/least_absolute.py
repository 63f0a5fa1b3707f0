"""The L1 adjustment, by reweighting. Unlike least squares it leaves a blunder in its own observation."""

from dataclasses import replace

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.solver.batches import Batch
from misclose.engine.solver.blocks import apply, diagonal
from misclose.engine.solver.factor import SingularError
from misclose.engine.solver.normal_equations import NormalEquations
from misclose.engine.solver.residuals import Residuals

MOST_ITERATIONS = 30
# Iteration ends when the sum of the sizes falls by less than this share.
SETTLED = 2e-4
# A residual below this share of the usual size counts as that, which keeps the weights finite.
FLOOR = 0.01


def absolute_residuals(residuals: Residuals) -> FloatArray:
    """The size of each observation's residual, in standard deviations, when the sum of those sizes is least."""
    normals, v = residuals.normals, residuals.v.copy()
    sizes = _sizes(normals, v)
    floor = FLOOR * max(float(np.median(sizes[sizes > 0])), 1e-6) if sizes.any() else 1
    for _ in range(MOST_ITERATIONS):
        batches = [_reweighted(batch, np.maximum(sizes, floor)) for batch in normals.batches]
        try:
            reweighted = NormalEquations(batches, normals.freedom, normals.pattern)
        except SingularError:
            break
        shifts = reweighted.shifts(-v[batch.places] for batch in batches)
        for batch in batches:
            v[batch.places] += apply(batch.jacobian, batch.at_nodes(shifts))
        before, sizes = sizes.sum(), _sizes(normals, v)
        if before - sizes.sum() < SETTLED * before:
            break
    return sizes


def _sizes(normals: NormalEquations, v: FloatArray) -> FloatArray:
    """In a correlated group each component is measured by its own standard deviation."""
    squares = np.zeros(len(v))
    for batch in normals.batches:
        own = v[batch.places]
        is_group = batch.observation[0, 0] != batch.observation[0, -1]
        np.add.at(
            squares,
            batch.observation,
            own**2 / diagonal(batch.covariance) if is_group else own * apply(batch.weight, own),
        )
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


def _reweighted(batch: Batch, sizes: FloatArray) -> Batch:
    root = sizes[batch.observation] ** -0.5
    return replace(batch, weight=batch.weight * root[:, :, None] * root[:, None, :])
