"""Nikon RAW, version 2. Its units are in its comments."""

import re
from dataclasses import replace

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.source import Source
from misclose.engine.readers.total_stations.field_book import FieldBook
from misclose.engine.readers.total_stations.sets import ANGLES_AGREE, Set, Sight, turn
from misclose.engine.readers.total_stations.units import (
    FOOT,
    US_FOOT,
    AngleUnit,
    Units,
    cut_off,
    from_horizon,
)

POINTS = ("MP", "MC", "UP", "CC", "RE")
# Where the target's height stands. The distance, the direction and the vertical angle follow it.
SIGHTS = {"SS": 2, "F1": 2, "F2": 2, "CP": 3, "SO": 3}
# Options and their values are compared in lower case, and by their letters alone.
METRES = {"metres": 1.0, "meters": 1.0, "feet": FOOT}
METRES |= dict.fromkeys(("feetus", "usfeet", "usft", "ussurveyfeet"), US_FOOT)
METRES |= dict.fromkeys(("feetint", "intfeet", "feetinternational", "internationalfeet", "ift"), FOOT)
ANGLES: dict[str, AngleUnit] = {"dddmmss": "dms", "decdegrees": "degrees", "gons": "gon", "mils": "mil"}
OPTIONS = {
    "distunits": tuple(METRES),
    "angleunits": tuple(ANGLES),
    "zerova": ("zenith", "horizon", "horizontal", "compass"),
    "coordorder": ("nez", "enz"),
    "harawdata": ("azimuth", "hazerotobs", "zerotobs"),
}


def read(source: Source, found: Collector) -> None:
    job = _Job(found)
    for line, text in enumerate(source.lines, 1):
        fields = [field.strip() for field in text.strip("\x1a").split(",")]
        if fields[0] == "CO":
            job.comment(line, ",".join(fields[1:]))
        elif any(fields):
            units = job.units(line)
            with found.record(line):
                job.add(line, fields, units, is_last=line == len(source.lines))
    job.book.finish()


def _letters(text: str) -> str:
    return re.sub("[^a-z]", "", text.lower())


class _Job:
    def __init__(self, found: Collector) -> None:
        self.book = FieldBook(found, "an ST record")
        self._found = found
        self._options: dict[str, str] = {}
        self._instrument: float | None = None
        self._backsight = ""
        # For pointings from before the circle was set.
        self._unoriented: Set | None = None

    def comment(self, line: int, text: str) -> None:
        label, _, value = text.partition(":")
        if (option := _letters(label)) in OPTIONS:
            if _letters(value) not in OPTIONS[option]:
                raise InputError(
                    f"{label} is {quoted(value)}, which is not known. Export the job with another setting.",
                    line=line,
                )
            self._options[option] = _letters(value)
        elif label == "O/S MSR":
            self.book.remark(line, "The sight before an O/S MSR comment was computed from an offset shot.")

    def units(self, line: int) -> Units:
        if not self._options.keys() >= {"distunits", "angleunits", "zerova"}:
            raise InputError(
                "The comments Dist Units, Angle Units and Zero VA must come first. Export the job again.",
                line=line,
            )
        return Units(METRES[self._options["distunits"]], ANGLES[self._options["angleunits"]])

    def add(self, line: int, fields: list[str], units: Units, is_last: bool) -> None:
        code = fields[0]
        if code in ("ST", "*ST"):
            self._station(line, fields, units)
        elif code.startswith("*"):
            self.book.remark(line, "Records with a star were observed again, and were left out.")
        elif code in SIGHTS:
            # Without the time after it, the vertical angle may have lost digits.
            if is_last and len(fields) <= SIGHTS[code] + 4:
                raise cut_off()
            self._sight(line, fields, units)
        elif code in POINTS:
            if len(fields) < 6 or "coordorder" not in self._options:
                raise InputError("A point needs three coordinates, and the comment Coord Order. Correct it.")
            first, second, height = (units.length(field, "A coordinate") for field in fields[3:6])
            east, north = (first, second) if self._options["coordorder"] == "enz" else (second, first)
            self.book.store(line, fields[1], east, north, height)
        else:
            # It may have been a station.
            self.book.current = None
            self._found.unsupported(line, f"The record {quoted(code)}")

    def _station(self, line: int, fields: list[str], units: Units) -> None:
        self.book.current = self._unoriented = None
        if len(fields) < 8:
            raise InputError("An ST record needs eight fields. Correct it.")
        self._instrument, self._backsight = units.length(fields[5], "The instrument's height"), fields[3]
        has_azimuths = self._options.get("harawdata") == "azimuth"
        circle = units.angle(fields[6 if has_azimuths else 7], "The direction to the backsight")
        self.book.start_set(fields[1])
        self.book.orient(line, self._backsight, circle)

    def _sight(self, line: int, fields: list[str], units: Units) -> None:
        start, is_pointing = SIGHTS[fields[0]], fields[0] in ("F1", "F2")
        if len(fields) < start + 4 or any(field.isdecimal() for field in fields[start + 4 : start + 5]):
            raise InputError("The fields of this sight are too few or out of order. Correct it.")
        height, distance, circle, vertical = fields[start : start + 4]
        if not (target := fields[1] or self._backsight * is_pointing) and is_pointing:
            self.book.remark(line, "A pointing at a backsight with no name was not used.")
            return
        zenith = units.angle(vertical, "The vertical angle")
        if self._options["zerova"] == "compass" and fields[0] == "F2":
            raise InputError("Face two cannot be read with Zero VA as Compass. Export the job with Zenith.")
        sight = Sight(
            line,
            target,
            units.angle(circle, "The direction"),
            zenith if self._options["zerova"] == "zenith" else from_horizon(zenith),
            units.length(distance, "The distance"),
            face_two=fields[0] == "F2",
        )
        heights = self.book.heights(line, self._instrument, units.length(height, "The target's height"))
        self._add(replace(sight, heights=heights), is_pointing)

    def _add(self, sight: Sight, is_pointing: bool) -> None:
        """Pointings that miss the backsight's direction were read on another circle, and form their own set."""
        own = self.book.current
        if own and is_pointing:
            back, direction = own.backsight, sight.checked().direction
            expected = back.direction if back and back.target == sight.target else None
            miss = 0.0 if expected is None or direction is None else abs(turn(expected, direction))
            if miss > ANGLES_AGREE and not self._unoriented:
                self._unoriented = self.book.start_set(own.station)
            self.book.current = self._unoriented or own
        try:
            self.book.add(sight)
        finally:
            self.book.current = own
