"""Geocentric and geographic coordinates on GRS80, which is WGS 84 to 0.1 mm. Metres and radians."""

import numpy as np
from numpy.typing import ArrayLike

from misclose.engine.basics.arrays import FloatArray

SEMIMAJOR_AXIS = 6378137.0
ECCENTRICITY_SQUARED = 0.00669438002290
EARTH_RADIUS = 6371000.0
# The heights between which all land lies, with a margin: the Dead Sea is at -430 m.
GROUND = (-600.0, 9000.0)
FREE_AIR_GRADIENT = 0.3086  # mGal a metre


def prime_vertical_radius(latitude: ArrayLike) -> FloatArray:
    return np.asarray(SEMIMAJOR_AXIS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2))


def to_geocentric(latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike) -> FloatArray:
    """X, Y and Z on the last axis."""
    radius = prime_vertical_radius(latitude)
    from_axis = np.add(radius, height) * np.cos(latitude)
    z = np.add(radius * (1 - ECCENTRICITY_SQUARED), height) * np.sin(latitude)
    return np.stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), z], axis=-1)


def to_geographic(xyz: ArrayLike) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Latitude, longitude and height, by Bowring (1976): good to a micrometre within 10 km of the surface."""
    x, y, z = np.moveaxis(np.asarray(xyz, float), -1, 0)
    from_axis = np.hypot(x, y)
    axis_ratio = np.sqrt(1 - ECCENTRICITY_SQUARED)
    reduced = np.arctan2(z, from_axis * axis_ratio)
    bulge = ECCENTRICITY_SQUARED * SEMIMAJOR_AXIS
    sine, cosine = np.sin(reduced), np.cos(reduced)
    latitude = np.arctan2(
        z + bulge / axis_ratio * sine * sine * sine, from_axis - bulge * cosine * cosine * cosine
    )
    height = (
        from_axis * np.cos(latitude)
        + z * np.sin(latitude)
        - SEMIMAJOR_AXIS**2 / prime_vertical_radius(latitude)
    )
    return latitude, np.arctan2(y, x), height


def local_axes(latitude: ArrayLike, longitude: ArrayLike) -> FloatArray:
    """Rotations whose rows are the unit vectors east, north and up, in geocentric axes."""
    sin_lat, cos_lat, sin_lon, cos_lon = (
        np.sin(latitude),
        np.cos(latitude),
        np.sin(longitude),
        np.cos(longitude),
    )
    east = [-sin_lon, cos_lon, np.zeros_like(sin_lon)]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    # Each term lies together in memory, which `multiply` is quickest with.
    return np.moveaxis(np.array([*zip(east, north, up, strict=True)]), (1, 0), (-2, -1))


def local_axes_at(xyz: ArrayLike) -> FloatArray:
    return local_axes(*to_geographic(xyz)[:2])


def near_surface(xyz: ArrayLike) -> bool:
    """Whether these can be geocentric coordinates of marks: the Earth's radius is 6,357 to 6,378 km."""
    return bool(6.33e6 < np.median(np.linalg.norm(np.asarray(xyz, float), axis=-1)) < 6.40e6)


def normal_gravity(latitude: ArrayLike) -> FloatArray:
    """On the ellipsoid, in milligals, by Somigliana's formula."""
    square = np.sin(latitude) ** 2
    return np.asarray(
        978032.67715 * (1 + 0.001931851353 * square) / np.sqrt(1 - ECCENTRICITY_SQUARED * square)
    )
