"""Angles in radians."""

import numpy as np

from misclose.engine.basics.arrays import FloatArray


def wrapped(radians: FloatArray) -> FloatArray:
    """The angle, brought between minus and plus half a circle."""
    return np.asarray((radians + np.pi) % (2 * np.pi) - np.pi)
