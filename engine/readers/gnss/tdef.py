"""Trimble Data Exchange Format: GNSS vectors, levelled height differences and stations."""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number
from misclose.engine.readers.source import Source
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.observations import BASELINE, HEIGHT_DIFFERENCE, from_upper_triangle

# By the unit's name in lower case, without spaces or punctuation.
METRES_PER_UNIT = {
    **dict.fromkeys(["meters", "metres", "meter", "metre", "m"], 1.0),
    **dict.fromkeys(["kilometers", "kilometres", "km"], 1000.0),
    **dict.fromkeys(["feet", "foot", "ft", "internationalfeet", "internationalfoot", "ift"], 0.3048),
    **dict.fromkeys(["ussurveyfeet", "ussurveyfoot", "surveyfeet", "usfeet", "usft", "sft"], 1200 / 3937),
}


@dataclass(frozen=True)
class _Record:
    line: int
    # A missing value is an empty field.
    fields: list[str]
    is_unterminated: bool

    def text(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def require(self, count: int, noun: str) -> None:
        if len(self.fields) < count:
            raise InputError(
                f"This {noun} is cut off after {counted(len(self.fields), 'field')}, so it was left out. "
                "Export the file again."
            )

    def value(self, index: int, what: str) -> float:
        if not self.text(index):
            raise InputError(
                f"{what} is missing for {self.text(2)} to {self.text(3)}, which was left out. "
                "Export it again with all its values."
            )
        return number(self.text(index), what)

    def optional(self, index: int, what: str, scale: float = 1) -> float | None:
        return number(self.text(index), what) * scale if self.text(index) else None


def read(source: Source, found: Collector) -> None:
    entries = list(_entries(source))
    header = _Header({})
    for line, section, key, text in entries:
        if section == "general":
            first = header.entries.setdefault(key, (line, text))[1]
            if first != text and (
                key.endswith("units") or key in ("gpsvectors", "separator", "missingvalue")
            ):
                raise InputError(
                    "A second export starts here, with other settings. Keep each in a file of its own.",
                    line=line,
                )
    reference = header.text("gpsvectors")
    is_mark_to_mark = reference.lower() in ("", "marktomark")
    if not is_mark_to_mark and any(key == "vector" for _, _, key, _ in entries):
        found.report(
            header.entries["gpsvectors"][0],
            f'The vectors are "{reference[:40]}", not MarkToMark, and were left out. Export them from mark to mark.',
        )
    separator, missing = header.text("separator") or ":", header.text("missingvalue") or "?"
    unsupported: dict[str, list[int]] = defaultdict(list)
    stations, keyed_in = [], []
    for line, section, key, text in entries:
        # A record is known by its key, even where the title of its section is lost.
        is_setting = section == "general" and key not in ("vector", "levelobs", "station", "llcoord")
        if is_setting or (key == "vector" and not is_mark_to_mark):
            continue
        fields = [field.strip() for field in text.split(separator)]
        record = _Record(
            line, ["" if field == missing else field for field in fields], line == len(source.lines)
        )
        with found.record(line):
            if key == "vector":
                _read_vector(record, header, found)
            elif key == "levelobs":
                _read_height_difference(record, header, found)
            elif key == "station":
                stations.append(record)
            elif key == "llcoord":
                keyed_in.append(record)
            else:
                unsupported[section].append(line)
    _read_stations(stations, keyed_in, header, found)
    for section, lines in unsupported.items():
        # Coordinates in an export are only approximate, so no measurement is lost with them.
        found.report(
            lines[0],
            f"{counted(len(lines), 'record')} of an unsupported type in [{section.title()[:40]}] could not "
            "be used. Vector, LevelObs, Station and LLCoord records are read.",
            "note" if "coordinates" in section else "error",
        )


def _entries(source: Source) -> Iterator[tuple[int, str, str, str]]:
    """Each record's line, section, key and text."""
    section = ""
    for line, text in enumerate(source.lines, 1):
        text = text.strip(" \t\x1a")
        if text.startswith("[") and text.endswith("]"):
            section = text[1:-1].strip().lower()
        elif text:
            key, _, rest = text.partition("=")
            yield line, section, key.strip().lower(), rest


@dataclass(frozen=True)
class _Header:
    entries: dict[str, tuple[int, str]]

    def text(self, key: str) -> str:
        return self.entries.get(key, (0, ""))[1].strip()

    def metres_per_unit(self, key: str) -> float:
        unit = self.text(key.lower()) or self.text("coordinateunits") or "meters"
        try:
            return METRES_PER_UNIT[re.sub("[^a-z]", "", unit.lower())]
        except KeyError:
            raise InputError(
                f'{key} is "{unit[:40]}", which is not a known unit, so this record was left out. '
                "Export in meters, feet or US survey feet."
            ) from None


def _is_disabled(record: _Record, status: int, noun: str, found: Collector) -> bool:
    if disabled := record.text(status).upper() == "D":
        message = f"The {noun} {record.text(2)} to {record.text(3)} is disabled in the file and was not used."
        found.report(record.line, message, "note")
    return disabled


def _read_vector(record: _Record, header: _Header, found: Collector) -> None:
    # The field after the covariance shows that the covariance's last digits are there.
    # A cut must not hide the flag that disables a record.
    record.require(25 if record.is_unterminated else 14, "vector")
    if _is_disabled(record, 23, "baseline", found):
        return
    unit = header.metres_per_unit("CoordinateUnits")
    value = [record.value(index, what) * unit for index, what in enumerate(["dX", "dY", "dZ"], 4)]
    covariance = None
    if any(record.fields[7:13]):
        # In square metres, whatever the unit of the vector.
        terms = enumerate(["xx", "xy", "xz", "yy", "yz", "zz"], 7)
        covariance = from_upper_triangle([record.value(index, f"Covariance {term}") for index, term in terms])
    found.add(BASELINE, record.line, record.fields[2:4], value, covariance, date=_start_time(record, found))
    if loose := re.search("float|code|dgps|autonomous", record.text(26).lower()):
        message = f"The baseline {record.text(2)} to {record.text(3)} is not fixed, but {loose[0]}. Check or exclude it."
        found.report(record.line, message, "warning")


def _start_time(record: _Record, found: Collector) -> datetime.datetime | None:
    if not record.text(19):
        return None
    try:
        day, month, year = map(int, record.text(19).split())
        hours, minutes, seconds = map(float, (record.text(20) or "0 0 0").split())
        time = datetime.timedelta(hours=hours, minutes=minutes, seconds=int(seconds))
        return datetime.datetime(year, month, day) + time
    except (ValueError, OverflowError):
        start = f"{record.text(19)} {record.text(20)}"[:40]
        message = f'The start "{start}" is not "dd mm yyyy hh mm ss". The baseline was used without a date.'
        found.report(record.line, message, "warning")
        return None


def _read_height_difference(record: _Record, header: _Header, found: Collector) -> None:
    record.require(11 if record.is_unterminated else 9, "height difference")
    if _is_disabled(record, 10, "height difference", found):
        return
    dh = record.value(4, "The height difference") * header.metres_per_unit("ElevationHeightUnits")
    sd = record.optional(5, "The standard deviation", 0.001)
    length = record.optional(7, "The length", header.metres_per_unit("DistanceUnits"))
    variance = sd * sd if sd else None
    found.add(HEIGHT_DIFFERENCE, record.line, record.fields[2:4], dh, variance, length=length)


def _read_stations(
    stations: list[_Record], keyed_in: list[_Record], header: _Header, found: Collector
) -> None:
    """A keyed-in position serves only where the station has none."""
    marks: dict[str, Mark] = {}
    for index, record in enumerate(stations + keyed_in):
        with found.record(record.line):
            is_station = index < len(stations)
            record.require(10 if is_station else 7, "station")
            earlier = marks.get(name := record.text(2))
            if not name or (earlier and earlier.latitude is not None):
                continue
            unit = header.metres_per_unit("ElevationHeightUnits")
            elevation = record.optional(8, "The elevation", unit) if is_station else None
            mark = earlier or Mark(name, record.line, "approximate", height=elevation)
            latitude, longitude = _angle(record.text(3), "NS", 90), _angle(record.text(4), "EW", 360)
            if latitude is not None and longitude is not None:
                height = record.optional(5, "The height", unit)
                mark = replace(mark, latitude=latitude, longitude=longitude, ellipsoidal_height=height)
            marks[name] = mark
    if held := [record for record in stations if "1" in record.fields[9:12]]:
        message = (
            f"The file marks {counted(len(held), 'station')} as control, but its coordinates serve only as "
            "approximate ones. To hold a mark, give it in a table of control."
        )
        found.report(held[0].line, message, "note")
    for mark in marks.values():
        if mark.latitude is not None or mark.height is not None:
            found.add_mark(mark)


def _angle(text: str, hemispheres: str, limit: int) -> float | None:
    """Radians from decimal degrees with a trailing hemisphere, of which the second is negative."""
    if not text:
        return None
    what = "The latitude" if hemispheres == "NS" else "The longitude"
    letter = text[-1].upper()
    degrees = number(text[:-1] if letter in hemispheres else text, what)
    if abs(degrees) > limit:
        raise InputError(
            f'{what} is "{text[:40]}", beyond {limit} degrees. Export angles in decimal degrees.'
        )
    return math.radians(-degrees if letter == hemispheres[1] else degrees)
