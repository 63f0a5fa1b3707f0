"""What one row of a file says about a mark. The gate resolves these rows into the facts of `control.py`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.geodesy.ellipsoid import to_geocentric

Role = Literal["control", "approximate", "check"]
# In milligals. A smaller value is relative to some station or to a meter's own offset.
LEAST_GRAVITY = 970_000
# The plumb line leans by under two minutes even in the Himalaya.
LARGEST_DEFLECTION = math.radians(200 / 3600)


@dataclass(frozen=True, slots=True)
class Mark:
    """One row of coordinates, in metres and radians. A mark may have several rows, in several files.

    A mark that is control in only some coordinates has a control row with those alone.
    """

    name: str
    line: int
    role: Role = "control"
    xyz: tuple[float, float, float] | None = None
    latitude: float | None = None
    longitude: float | None = None
    ellipsoidal_height: float | None = None
    east: float | None = None
    north: float | None = None
    height: float | None = None
    sd_east: float | None = None
    sd_north: float | None = None
    sd_up: float | None = None
    gravity_mgal: float | None = None
    sd_gravity_mgal: float | None = None
    # Whether its plane coordinates, and its height, define the datum of a free network.
    datum_plane: bool | None = None
    datum_height: bool | None = None
    file: str = ""
    # The ellipsoidal height less the levelled one.
    geoid_height: float | None = None
    # The deflection of the vertical, north and east.
    xi: float | None = None
    eta: float | None = None
    # Where control holds only one direction of the position: 0 for east and 1 for north.
    held_along: int | None = None
    # The reference frame that the file names, and the epoch of the coordinates as a decimal year.
    frame: str = ""
    epoch: float | None = None
    # The UTM zone that the file names.
    zone: int | None = None
    # Whether that is south of the equator, where the format settles it.
    is_south: bool | None = None
    # The file names no unit for its eastings and northings.
    unit_is_assumed: bool = False
    # The ellipsoidal height stands under a bare h, which on a local site is simply the height.
    has_bare_h: bool = False
    # The latitude and longitude were not given, but computed from the easting and northing.
    from_grid: bool = False
    # Of `height`, where the file gives it apart from `sd_up`, which is then that of the ellipsoidal height alone.
    sd_height: float | None = None

    @property
    def depends_on_frame(self) -> bool:
        return any(
            value is not None for value in (self.xyz, self.latitude, self.east, self.ellipsoidal_height)
        )

    @property
    def is_on_earth(self) -> bool:
        """X, Y and Z may also be about a local origin."""
        return self.latitude is not None or (self.xyz is not None and 6.33e6 < math.hypot(*self.xyz) < 6.40e6)


def geocentric_of(rows: Sequence[Mark]) -> FloatArray:
    """For rows that are on Earth. A levelled height, or else zero, stands in for a missing ellipsoidal one."""
    geographic = np.array(
        [(row.latitude, row.longitude, row.ellipsoidal_height or row.height or 0) for row in rows], float
    )
    xyz = np.array([row.xyz or (None,) * 3 for row in rows], float).reshape(-1, 3)
    return np.where(np.isnan(xyz), to_geocentric(*geographic.reshape(-1, 3).T), xyz)
