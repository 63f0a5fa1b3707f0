"""The B-file: names and approximate positions of the marks that a G-file knows by serial number."""

import math
import re
from dataclasses import replace

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.gnss.bluebook.columns import columns, serial, whole_number
from misclose.engine.readers.source import Source
from misclose.engine.survey.marks import Mark

# Record types from 30 to 69 hold angles and distances.
_TERRESTRIAL = re.compile(r"\*(2[0-2]|[3-6]\d)\*")


def read(source: Source, found: Collector) -> None:
    marks: dict[str, Mark] = {}
    for line, text in enumerate(source.lines, 1):
        code = columns(text, 7, 10)
        with found.record(line):
            if code == "*80*":
                name, number = columns(text, 15, 44).strip(), serial(text, 11)
                latitude, longitude = _angle(text, 45, 2, "NS"), _angle(text, 57, 3, "EW")
                marks[number] = Mark(name, line, "approximate", latitude=latitude, longitude=longitude)
            elif code == "*86*" and (number := serial(text, 11)) in marks:
                marks[number] = replace(
                    marks[number], height=_height(text, 17), ellipsoidal_height=_height(text, 46)
                )
            elif code == "*81*":
                found.unsupported(line, "A mark in grid coordinates (*81*)", "warning")
            elif code == "*90*":
                found.unsupported(line, "Holding a mark by its *90* record", "note")
            elif _TERRESTRIAL.fullmatch(code):
                found.unsupported(line, f"The record {code}")
    taken = set()
    for number, mark in marks.items():
        name = f"{mark.name} {number}".strip() if mark.name in taken or not mark.name else mark.name
        taken.add(name)
        found.name_serial(number, name)
        found.add_mark(replace(mark, name=name))


def _angle(text: str, first: int, degree_digits: int, sides: str) -> float:
    minutes_at = first + degree_digits
    side = columns(text, minutes_at + 9, minutes_at + 9)
    if not side or side not in sides:
        raise InputError(f"The position lacks its {sides[0]} or {sides[1]}. Correct it in the file.")
    spans = (first, minutes_at - 1), (minutes_at, minutes_at + 1), (minutes_at + 2, minutes_at + 8)
    degrees, minutes, seconds = (whole_number(text, *span, "The position") for span in spans)
    return math.radians(degrees + minutes / 60 + seconds / 3.6e8) * (1 if side == sides[0] else -1)


def _height(text: str, first: int) -> float | None:
    return (
        whole_number(text, first, first + 6, "A height") / 1000
        if columns(text, first, first + 6).strip()
        else None
    )
