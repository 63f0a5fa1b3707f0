"""Which stations are connected, and coordinates carried along a spanning tree."""

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray


def chain(count: int, ends: IntArray, differences: FloatArray) -> tuple[IntArray, FloatArray]:
    """For each station, the lowest-numbered one it is connected to, and its coordinates from there."""
    return _grow(count, ends, differences)[:2]


def spanning_forest(count: int, ends: IntArray) -> BoolArray:
    return _grow(count, ends, np.empty((len(ends), 0)))[2]


def _grow(count: int, ends: IntArray, differences: FloatArray) -> tuple[IntArray, FloatArray, BoolArray]:
    """Trees hook onto their lowest neighbour and are then flattened, so rounds grow as the logarithm of size."""
    in_forest = np.zeros(len(ends), bool)
    root = np.arange(count)
    offset = np.zeros((count, differences.shape[1]))
    edges = np.arange(len(ends))
    while True:
        start, end = root.take(ends.take(edges, axis=0).T)
        apart = start != end
        if not apart.any():
            return root, offset, in_forest
        edges, start, end = edges[apart], start[apart], end[apart]
        unhooked = count * len(ends)
        best = np.full(count, unhooked)
        np.minimum.at(best, np.maximum(start, end), np.minimum(start, end) * len(ends) + edges)
        hooked = np.flatnonzero(best < unhooked)
        lower, edge = np.divmod(best[hooked], len(ends))
        one, other = ends.take(edge, axis=0).T
        gap = offset.take(one, axis=0) + differences.take(edge, axis=0) - offset.take(other, axis=0)
        offset[hooked] = np.where((root[one] == lower)[:, None], gap, -gap)
        root[hooked], in_forest[edge] = lower, True
        while (root != (above := root.take(root))).any():
            offset += offset.take(root, axis=0)
            root = above


def components(count: int, ends: IntArray) -> IntArray:
    return chain(count, ends, np.empty((len(ends), 0)))[0]
