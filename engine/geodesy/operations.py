"""The published operation between two systems that suits a place. Latitudes and longitudes are in degrees."""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.geodesy.ellipsoid import to_geocentric, to_geographic
from misclose.engine.geodesy.systems import Frame, system

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

# A latitude and a longitude.
Place = tuple[float, float]
# West, south, east and north. An area that crosses the 180th meridian has east below west.
Area = tuple[float, float, float, float]
EVERYWHERE: Area = (-180, -90, 180, 90)
# What EPSG states for WGS 84 as a whole, in metres. Its realisations follow the ITRF.
WGS84_ACCURACY = 2.0


@dataclass(frozen=True)
class Operation:
    name: str
    accuracy: float  # metres
    area: Area
    transformer: "Transformer"

    @property
    def needs_epoch(self) -> bool:
        return "t_epoch" in self.transformer.definition

    @property
    def description(self) -> str:
        return f"{self.name} ({f'good to {self.accuracy:g} m; ' * (self.accuracy > 0)}{versions()})"

    def apply(self, points: FloatArray, epoch: ArrayLike, inverse: bool = False) -> FloatArray:
        """Rows of three coordinates, longitude or X first. NaN where the operation does not reach."""
        x, y, z = points.T.tolist()
        years = np.broadcast_to(epoch, len(points)).tolist()
        moved = np.transpose(
            self.transformer.transform(x, y, z, years, direction="INVERSE" if inverse else "FORWARD")[:3]
        )
        return np.where(np.isfinite(moved), moved, np.nan)


def versions() -> str:
    from pyproj import proj_version_str
    from pyproj.database import get_database_metadata

    return f"PROJ {proj_version_str}, EPSG {get_database_metadata('EPSG.VERSION')}"


def degrees_outside(area: Area, latitude: ArrayLike, longitude: ArrayLike) -> FloatArray:
    """How far positions lie beyond an area, in degrees of arc. It is 0 inside, and infinite for NaN."""
    west, south, east, north = area
    across, along = (east - west) % 360 or 360, np.subtract(longitude, west) % 360
    sideways = np.minimum(along - across, 360 - along) * np.cos(np.radians(latitude))
    beyond = np.maximum.reduce([np.subtract(south, latitude), np.subtract(latitude, north), sideways])
    return np.asarray(np.nan_to_num(np.maximum(beyond, 0), nan=np.inf))


def operation(source: "CRS", target: "CRS", place: Place) -> Operation:
    """The most accurate operation that is published for the place and can be run here, never a ballpark one."""
    from pyproj import Transformer

    names = {source.name, target.name}
    if "WGS 84" in names and all(name.startswith(("ITRF", "WGS 84")) for name in names):
        own = f"{source.name} taken as {target.name}"
        return Operation(own, WGS84_ACCURACY, EVERYWHERE, _without_shift(source, target))
    usable, missing = _candidates(
        source, target, math.floor(place[0]), math.floor((place[1] + 180) % 360) - 180
    )
    here = [one for one in usable if not degrees_outside(_area(one), *place)]
    if best := min(here, key=lambda one: one.accuracy, default=None):
        steps = [step for step in best.description.split(" + ") if not step.startswith(_BOOKKEEPING)]
        # A transformer of a group must stay in its thread, and one made from its pipeline need not.
        return Operation(
            " + ".join(steps), best.accuracy, _area(best), Transformer.from_pipeline(best.definition)
        )
    route = f"from {source.name} to {target.name}"
    for one in missing:
        if one.grids and not degrees_outside(_area(one), *place):
            raise InputError(
                f"The transformation {route} needs the grid file {one.grids[0].short_name}, and without it can be "
                "metres out. Install that file for PROJ."
            )
    raise InputError(
        f"No transformation {route} is published for this place, and an approximate one can be metres out."
        + " ETRS89 is a family of frames: name one of them, such as EPSG:7930." * ("ETRS89" in names)
    )


def to_wgs84(code: str, epoch: float | None, degrees: FloatArray) -> FloatArray:
    """Rows of longitude and latitude, from the geodetic system of that code."""
    source, known = system(code, ""), ~np.isnan(degrees[:, 0])
    if not known.any() or Frame(code, source.name).is_global:
        return degrees
    longitude, latitude = np.radians(degrees[known].T)
    xyz = to_geocentric(latitude, longitude, 0)
    shift = operation(source, system("4326", ""), middle_of(xyz))
    if shift.needs_epoch and epoch is None:
        raise InputError(
            f'The transformation from {source.name} to WGS 84 changes with time. Give frame an epoch, as in "{code}@2020.0".'
        )
    own = (
        xyz
        if source.is_geocentric
        else np.column_stack([in_own_angles(source, degrees[known]), 0 * latitude])
    )
    moved = degrees.copy()
    moved[known] = shift.apply(own, epoch or 0)[:, :2]
    return moved


def middle_of(xyz: FloatArray) -> Place:
    """The place of the point nearest to the median, which one stray point does not move."""
    ordered = xyz[np.lexsort(xyz.T)]
    latitude, longitude, _ = to_geographic(
        ordered[np.abs(ordered - np.median(xyz, axis=0)).sum(axis=1).argmin()]
    )
    return math.degrees(latitude), math.degrees(longitude)


def in_own_angles(crs: "CRS", degrees: FloatArray, inverse: bool = False) -> FloatArray:
    """Rows of longitude and latitude in a system's own unit and from its own meridian, such as grads from Paris."""
    unit, meridian = math.degrees(crs.axis_info[0].unit_conversion_factor), crs.prime_meridian
    origin = np.array(
        [math.degrees(meridian.longitude * float(meridian.unit_conversion_factor)) if meridian else 0, 0]
    )
    return np.asarray(degrees * unit + origin if inverse else (degrees - origin) / unit)


_BOOKKEEPING = ("Conversion from", "Inverse of Conversion from", "axis order", "Null geographic")


def _without_shift(source: "CRS", target: "CRS") -> "Transformer":
    from pyproj import Transformer

    steps = "+proj=noop"
    if source.is_geocentric and not target.is_geocentric:
        steps = "+inv +proj=cart +ellps=GRS80 +step +proj=unitconvert +xy_in=rad +xy_out=deg"
    return Transformer.from_pipeline(f"+proj=pipeline +step {steps}")


@lru_cache(maxsize=256)
def _candidates(source: "CRS", target: "CRS", south: int, west: int) -> tuple[list[Any], list[Any]]:
    """The operations that touch a cell of one degree: those that can be run, and those that lack a grid file."""
    from pyproj.transformer import AreaOfInterest, TransformerGroup

    cell = AreaOfInterest(west, min(south, 89), west + 1, min(south + 1, 90))
    try:
        with warnings.catch_warnings(action="ignore"):
            group = TransformerGroup(
                source.to_3d(), target.to_3d(), always_xy=True, allow_ballpark=False, area_of_interest=cell
            )
    except IndexError:
        # pyproj raises this where the best operation cannot be run and names no grid file.
        return [], []
    sound = [
        one for one in group.transformers if one.accuracy >= 0 and "ballpark" not in one.description.lower()
    ]
    return sound, list(group.unavailable_operations)


def _area(published: Any) -> Area:
    return published.area_of_use.bounds if published.area_of_use else EVERYWHERE
