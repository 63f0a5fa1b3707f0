"""Coordinate systems and reference frames from the EPSG database. PROJ is loaded only when one is asked for."""

import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from misclose.engine.basics.problems import InputError

if TYPE_CHECKING:
    from pyproj import CRS

# The IGS aligns each of its frames to an ITRF, with no shift, rotation or scale between the two.
_ITRF_OF_IGS = {
    "97": "ITRF97",
    "00": "ITRF2000",
    "05": "ITRF2005",
    "08": "ITRF2008",
    "14": "ITRF2014",
    "20": "ITRF2020",
}


@dataclass(frozen=True)
class Frame:
    """A geocentric system, and the epoch of coordinates in it as a decimal year."""

    code: str
    name: str
    epoch: float | None = None

    @property
    def crs(self) -> "CRS":
        return system(self.code, "")

    @property
    def is_dynamic(self) -> bool:
        """Whether the ground moves in this frame, so that coordinates need an epoch."""
        return "Dynamic" in getattr(self.crs.datum, "type_name", "")

    @property
    def is_global(self) -> bool:
        return self.name.startswith(("ITRF", "WGS 84"))


@cache
def system(code: str, origin: str) -> "CRS":
    """The coordinate system of an EPSG code.

    Only codes are taken, since a PROJ string could name files. `origin` is where the code was written.
    """
    import pyproj

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        if number := re.fullmatch(r"\s*(?:EPSG:?\s*)?(\d{4,6})\s*", code, re.IGNORECASE):
            return pyproj.CRS.from_epsg(number[1])
    except pyproj.exceptions.CRSError:
        pass
    raise InputError(
        f'"{code[:40]}" is not a system in the EPSG database. Write a code such as "EPSG:5186".', origin
    )


def parse_frame(text: str, origin: str) -> Frame:
    """The frame of a code such as "EPSG:7842@2020.0"."""
    code, _, epoch = text.partition("@")
    crs = system(code, origin)
    if (frame := named_frame(crs.geodetic_crs.name) if crs.geodetic_crs else None) is None:
        raise InputError(
            f"{crs.name} has no geocentric frame to carry baselines to. Choose a system that has one.", origin
        )
    if epoch and not re.fullmatch(r"(19|20)\d\d(\.\d*)?", epoch.strip()):
        raise InputError(f'"{epoch[:40]}" is not an epoch. Write a year, as in "EPSG:7842@2020.0".', origin)
    return Frame(frame.code, frame.name, float(epoch) if epoch else None)


def named_frame(name: str) -> Frame | None:
    """The frame of a name such as ITRF2014, IGb14 or NAD 83(2011)."""
    plain = _plain(name)
    if short := re.fullmatch(r"(?:IG[SBC]|ITRF)(\d\d)", plain):
        plain = _ITRF_OF_IGS.get(short[1], plain)
    return _frames().get(plain)


@cache
def _frames() -> dict[str, Frame]:
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    return {
        _plain(info.name): Frame(f"EPSG:{info.code}", info.name)
        for info in query_crs_info("EPSG", PJType.GEOCENTRIC_CRS)
    }


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).upper()
