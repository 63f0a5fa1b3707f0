"""Sorting of integers. numpy sorts values many times more quickly than it finds their order."""

import numpy as np

from misclose.engine.basics.arrays import IntArray


def distinct(values: IntArray) -> IntArray:
    """Sorted, each once. Quicker than np.unique, which hashes integers before it sorts them."""
    values = np.sort(values, axis=None)
    first = np.ones(len(values), bool)
    first[1:] = values[1:] != values[:-1]
    return values[first]


def stable_order(keys: IntArray) -> IntArray:
    """As a stable np.argsort. Each key carries its position in its lowest bits, where it has room for that."""
    bits = len(keys).bit_length()
    if int(np.abs(keys).max(initial=0)).bit_length() + bits > 62:
        return np.argsort(keys, kind="stable")
    return np.sort(keys.astype(np.int64) << bits | np.arange(len(keys))) & ((1 << bits) - 1)
