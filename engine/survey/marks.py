"""What files say about a mark, apart from observing it."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["control", "approximate", "check"]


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
    file: str = ""
