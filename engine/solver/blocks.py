"""Arithmetic on stacks of small matrices."""

from collections.abc import Callable

import numpy as np

from misclose.engine.basics.arrays import FloatArray


def transposed(matrices: FloatArray) -> FloatArray:
    return np.swapaxes(matrices, -1, -2)


def diagonal(matrices: FloatArray) -> FloatArray:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def apply(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    product: FloatArray = np.einsum("...ij,...j->...i", matrices, vectors)
    return product


def multiply(left: FloatArray, right: FloatArray) -> FloatArray:
    """Stacks of 3 x 3 matrices multiply several times more quickly where each term lies together in memory."""
    if left.ndim != 3 or right.ndim != 3 or max(*left.shape[1:], right.shape[2]) > 3:
        return left @ right
    product: FloatArray = np.einsum(
        "nij,njk->nik", np.asfortranarray(left), np.asfortranarray(right), order="F"
    )
    return product


def propagate(transform: FloatArray, covariance: FloatArray) -> FloatArray:
    """T C Tᵀ."""
    return multiply(multiply(transform, covariance), transposed(transform))


def each_alike(linear: Callable[[FloatArray], FloatArray], stack: FloatArray) -> FloatArray:
    """A linear function of each item of a stack, as one product with what it gives for the unit items."""
    size = stack[0].size
    images = linear(np.eye(size).reshape(size, *stack.shape[1:]))
    return (stack.reshape(-1, size) @ images.reshape(size, -1)).reshape(-1, *images.shape[1:])


def invert(matrices: FloatArray) -> FloatArray:
    """Inverses of symmetric matrices. For 3 x 3, cofactors are several times quicker than LAPACK."""
    if matrices.shape[-1] == 1:
        return 1 / matrices
    if matrices.shape[1:] != (3, 3):
        return np.linalg.inv(matrices)
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = np.moveaxis(matrices, 0, -1)
    a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    d, e, f = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
    inverse: FloatArray = np.array([[a, b, c], [b, d, e], [c, e, f]]) / (xx * a + xy * b + xz * c)
    return inverse.T
