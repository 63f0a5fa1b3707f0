"""What to add to a levelled difference, since level surfaces are not parallel. Metres, milligals and radians."""

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.geodesy.ellipsoid import EARTH_RADIUS, FREE_AIR_GRADIENT, normal_gravity

# From the surface to the mean gravity along the plumb line, and the attraction of a plate of rock, a metre.
HELMERT_GRADIENT, BOUGUER_GRADIENT = 0.0424, 0.1119


def anomalies(gravity: FloatArray, latitude: FloatArray, height: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The free-air and Bouguer anomalies."""
    free_air = gravity - normal_gravity(latitude) + FREE_AIR_GRADIENT * height
    return free_air, free_air - BOUGUER_GRADIENT * height


def helmert(start_height: FloatArray, dh: FloatArray, gravity: FloatArray) -> FloatArray:
    """Helmert's orthometric correction.

    Exact for heights H = C / (g + 0.0424 H). `gravity` has a column for each end.
    """
    start, end = gravity.T
    geopotential = start_height * (start + HELMERT_GRADIENT * start_height) + (start + end) / 2 * dh
    end_height = 2 * geopotential / (end + np.sqrt(end**2 + 4 * HELMERT_GRADIENT * geopotential))
    return np.asarray(end_height - start_height - dh)


def normal(start_height: FloatArray, dh: FloatArray, latitude: FloatArray) -> FloatArray:
    """The normal orthometric correction, from the change of normal gravity with latitude alone."""
    northward = (latitude[:, 1] - latitude[:, 0]) * EARTH_RADIUS / 1000
    return np.asarray(-0.83e-6 * np.sin(latitude.sum(axis=1)) * northward * (start_height + dh / 2))


def strang_van_hees(
    start_height: FloatArray, dh: FloatArray, gravity: FloatArray, latitude: FloatArray
) -> FloatArray:
    """Strang van Hees's orthometric correction.

    Latitude enters twice and all but cancels, so where it is not known the ends are put on one parallel.
    """
    latitude = np.where(np.isnan(latitude).any(axis=1, keepdims=True), np.pi / 4, latitude)
    _, bouguer = anomalies(gravity, latitude, np.stack([start_height, start_height + dh], axis=1))
    mean = start_height + dh / 2
    return np.asarray(
        0.114e-6 * mean * dh
        - 1.02e-6 * (bouguer[:, 1] - bouguer[:, 0]) * mean
        + normal(start_height, dh, latitude)
    )
