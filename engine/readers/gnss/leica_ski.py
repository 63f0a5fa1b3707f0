"""Leica SKI-ASCII baselines. Written from descriptions; it has not met a real file."""

import datetime
import re
from collections.abc import Iterator

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import numbers, quoted
from misclose.engine.readers.source import Source
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.observations import BASELINE, from_upper_triangle

_NAME_WIDTH = 16
_REQUIRED = {"unit": "m", "coordinate type": "cartesian"}
# Point accuracy and text, ellipses, antenna heights (vectors are mark to mark) and times.
_PASSED_OVER = "&E:;*123456789"

# A baseline's records by their type character, each with its line.
Records = dict[str, tuple[int, str]]


def read(source: Source, found: Collector) -> None:
    baselines = list(_baselines(source, found))
    heights = (records[code] for records in baselines for code in ":;" if code in records)
    if line := next((line for line, text in heights if re.search("[1-9]", text)), None):
        message = (
            "The vectors are taken to run from mark to mark, so these antenna heights are not applied again."
        )
        found.report(line, message, "note")
    for records in baselines:
        with found.record(records["+"][0]):
            _add_baseline(records, source, found)


def _baselines(source: Source, found: Collector) -> Iterator[Records]:
    current: Records = {}
    for line, text in enumerate(map(str.strip, source.lines), 1):
        code, rest = text[1:2], text[2:]
        if not text:
            continue
        if not text.startswith("@") or code not in ("%", "#", "+", "-", "=", *_PASSED_OVER):
            found.unsupported(line, f"The record {quoted(text[:2])}")
        elif code == "%":
            key, _, value = (part.strip() for part in rest.lower().partition(":"))
            if value != _REQUIRED.get(key, value):
                raise InputError(
                    f"The {key} is {quoted(value)}. Export Cartesian coordinates in metres.", line=line
                )
            if key == "reference ellipsoid" and not re.match(r"wgs\W*(19)?84|grs\W*(19)?80|$", value):
                raise InputError(
                    f"The ellipsoid is {quoted(value)}, so the vectors may be in a local datum. Export them in WGS 1984.",
                    line=line,
                )
        elif code == "#":
            current = {}
            with found.record(line):
                _add_mark(line, rest, found)
        elif code == "+":
            yield (current := {"+": (line, rest)})
        elif code in "-=" and (not current or code in current):
            found.report(
                line, "This record has no @+ record before it, and was left out. Export the file again."
            )
            current = {}
        elif current:
            current[code] = line, rest


def _name_and_xyz(text: str) -> tuple[str, list[float]]:
    """The name has 16 columns and may hold spaces, but some writers leave out the padding."""
    name, rest = text[:_NAME_WIDTH], text[_NAME_WIDTH:]
    splits_a_word = name[-1:].strip() and rest[:1] not in " -"
    if splits_a_word or re.search(r"\s-?\d+\.\d{3}", name):
        loose = re.match(r"(.+?)\s+(-?\d+\.\d{3}.*)", text)
        name, rest = loose.groups() if loose else (name, rest)
    return name, numbers(rest.split()[:3], "XYZ")


def _add_mark(line: int, text: str, found: Collector) -> str:
    name, (x, y, z) = _name_and_xyz(text)
    found.add_mark(Mark(name, line, "approximate", xyz=(x, y, z)))
    return name


def _add_baseline(records: Records, source: Source, found: Collector) -> None:
    if "-" not in records or "=" not in records:
        raise InputError("The baseline lacks its @- or @= record, and was left out. Export the file again.")
    start = _add_mark(*records["+"], found)
    end, vector = _name_and_xyz(records["-"][1])
    line, text = records["="]
    source.require_whole(line, text.split()[1:])
    unit_error, *cofactors = numbers(text.split(), ["m0", "xx", "xy", "xz", "yy", "yz", "zz"])
    covariance = unit_error * unit_error * from_upper_triangle(cofactors)
    found.add(BASELINE, records["+"][0], [start, end], vector, covariance, date=_date(records, found))


def _date(records: Records, found: Collector) -> datetime.datetime | None:
    if "*" not in records:
        return None
    line, text = records["*"]
    for form in ("%d.%m.%Y %H:%M:%S", "%m/%d/%y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%d.%m.%Y", "%m/%d/%y"):
        try:
            return datetime.datetime.strptime(" ".join(text.split()[:2]), form)
        except ValueError:
            continue
    found.report(line, f"The date {quoted(text)} is not dd.mm.yyyy, so the baseline has none.", "warning")
    return None
