"""Observed coordinates and coordinate differences: baselines, positions, heights and height differences."""

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.survey.observations import Observations

# Nodes, Jacobian and misclosure.
Linearised = tuple[IntArray, FloatArray, FloatArray]


def difference(table: Observations, coordinates: FloatArray) -> Linearised:
    """A value with fewer components than the coordinates is of the last ones: a height among east, north and up."""
    own = slice(-table.kind.component_count, None)
    identity = np.eye(coordinates.shape[1])[own]
    start, end = coordinates[:, own].take(table.stations.T, axis=0)
    computed = end - start
    return table.stations, _for_every_row(np.hstack([-identity, identity]), table), table.value - computed


def coordinate(table: Observations, coordinates: FloatArray) -> Linearised:
    own = slice(-table.kind.component_count, None)
    jacobian = _for_every_row(np.eye(coordinates.shape[1])[own], table)
    return table.stations, jacobian, table.value - coordinates[table.stations[:, 0], own]


def _for_every_row(jacobian: FloatArray, table: Observations) -> FloatArray:
    return np.broadcast_to(jacobian, (len(table), *jacobian.shape))
