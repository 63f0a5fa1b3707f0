"""Observed coordinates and coordinate differences: baselines, positions, heights and height differences."""

import numpy as np

from misclose.engine.arrays import FloatArray, IntArray
from misclose.engine.survey.observations import Observations

# Nodes, Jacobian and misclosure.
Linearised = tuple[IntArray, FloatArray, FloatArray]


def difference(table: Observations, coordinates: FloatArray) -> Linearised:
    identity = np.eye(coordinates.shape[1])
    computed = coordinates[table.stations[:, 1]] - coordinates[table.stations[:, 0]]
    return table.stations, _for_every_row(np.hstack([-identity, identity]), table), table.value - computed


def coordinate(table: Observations, coordinates: FloatArray) -> Linearised:
    jacobian = _for_every_row(np.eye(coordinates.shape[1]), table)
    return table.stations, jacobian, table.value - coordinates[table.stations[:, 0]]


def _for_every_row(jacobian: FloatArray, table: Observations) -> FloatArray:
    return np.broadcast_to(jacobian, (len(table), *jacobian.shape))
