"""The edges of a graph that no cycle passes through."""

import random

import numpy as np

from misclose.engine.basics.arrays import BoolArray, IntArray
from misclose.engine.solver.chaining import spanning_forest


def bridges(count: int, ends: IntArray) -> BoolArray:
    """Each edge outside a spanning forest gets a random label, and each edge inside the exclusive-or of those that
    span it. That is zero for a bridge, and for another edge once in 2⁶⁴ times.
    """
    in_forest = spanning_forest(count, ends)
    labels = np.frombuffer(random.Random(0).randbytes(8 * int((~in_forest).sum())), np.int64)
    at_node, edge_at = np.zeros((2, count), np.int64)
    np.bitwise_xor.at(at_node, ends[~in_forest], labels[:, None])
    np.bitwise_xor.at(edge_at, ends[in_forest], np.flatnonzero(in_forest)[:, None])
    degree = np.bincount(ends[in_forest].ravel(), minlength=count).tolist()
    label, edge_of, both_ends = at_node.tolist(), edge_at.tolist(), (ends[:, 0] ^ ends[:, 1]).tolist()
    found = np.zeros(len(ends), bool)
    # Leaves are peeled off, each handing its label to its parent.
    leaves = [node for node, edges in enumerate(degree) if edges == 1]
    for node in leaves:
        if degree[node]:
            edge = edge_of[node]
            parent = both_ends[edge] ^ node
            found[edge] = not label[node]
            label[parent] ^= label[node]
            edge_of[parent] ^= edge
            degree[parent] -= 1
            if degree[parent] == 1:
                leaves.append(parent)
    return found
