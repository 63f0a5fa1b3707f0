"""Gravimeter readings as they were taken."""

import datetime
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class GravityReading:
    name: str
    line: int
    time: datetime.datetime
    # In milligals, or in turns of the dial.
    value: float
    meter: str = ""
    is_dial: bool = False
    # Whether the value has the earth tide taken out. None: the file does not say, and its time may not be UTC.
    tide_applied: bool | None = None
    # Of the sensor above the mark, in metres.
    height: float = 0.0
    sd: float | None = None
    # In degrees; good enough for the tide.
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True)
class Calibration:
    """A LaCoste & Romberg meter's table, in rising order of the counter."""

    counter: tuple[float, ...]
    mgal: tuple[float, ...]
    factor: tuple[float, ...]
