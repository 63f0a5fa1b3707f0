"""Lengths and angles as instruments write them. A blank field was not measured."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.messages import CUT_OFF_RECORD

FOOT, US_FOOT = 0.3048, 1200 / 3937
# "dms" is packed as DDD.MMSS.
AngleUnit = Literal["dms", "degrees", "gon", "mil"]
_IN_A_CIRCLE = {"degrees": 360, "gon": 400, "mil": 6400}


@dataclass(frozen=True)
class Units:
    metres: float = 1.0
    angles: AngleUnit = "degrees"

    def length(self, text: str, what: str) -> float | None:
        return self.metres * number(text, what) if text.strip() else None

    def angle(self, text: str, what: str) -> float | None:
        if not text.strip():
            return None
        value = number(text, what)
        if self.angles != "dms":
            return value / _IN_A_CIRCLE[self.angles] * math.tau
        if packed := re.fullmatch(r"[+-]?([0-9]{0,3})(?:\.([0-9]*))?", text.strip()):
            digits = (packed[2] or "").ljust(4, "0")
            minutes, seconds = int(digits[:2]), float(f"{digits[2:4]}.{digits[4:]}")
            # Programs that round the seconds do print 60.
            if minutes < 60 and seconds <= 60:
                return math.copysign(math.radians(int(packed[1] or 0) + minutes / 60 + seconds / 3600), value)
        raise InputError(
            f"{what} is {quoted(text)}, which is not an angle as DDD.MMSS. Check the file's units."
        )


def from_horizon(elevation: float | None) -> float | None:
    """The zenith angle, for a vertical circle that reads 0 at the horizon on face one and 90 at the zenith."""
    if elevation is None or abs(elevation) > math.tau:
        return elevation
    return (math.pi / 2 - elevation) % math.tau


def cut_off() -> InputError:
    return InputError(CUT_OFF_RECORD)
