"""DNA 3 station and measurement files."""

import re
from collections.abc import Iterator

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.covariances import Member
from misclose.engine.readers.fields import degrees, number, quoted
from misclose.engine.readers.projects.dynadjust import records, scalars
from misclose.engine.readers.source import Source

# A measurement's first line and those that continue it, each with its number.
Record = list[tuple[int, str]]
_STRAY_LINE = "This line belongs to no measurement. Export the file again."


def read(source: Source, found: Collector) -> None:
    (_, title), *lines = [
        (n, text) for n, text in enumerate(source.lines, 1) if text.strip() and text[0] != "*"
    ]
    if not title.split()[1].startswith("3"):
        raise InputError("Only version 3 of the DNA format is read. Export it again with dnaimport.", line=1)
    if later := [line for line, text in lines if text.startswith("!#=DNA")]:
        raise InputError("A second file starts here. Keep each in a file of its own.", line=later[0])
    if tabbed := [line for line, text in lines if "\t" in text[:62].rstrip()]:
        raise InputError(
            "This line has a tab, but the DNA format has fixed columns. Replace tabs with spaces.",
            line=tabbed[0],
        )
    width, found.combines = _width(title), "sights"
    if " STN" in title:
        for line, text in lines:
            with found.record(line):
                values = [*_fields(text, 27, width, 3), _zone(text[27 + 3 * width :])]
                records.add_station(
                    found,
                    line,
                    text[:20],
                    text[20:23].upper(),
                    text[24:27],
                    values,
                    title[29:43].strip(),
                    title[43:57].strip(),
                )
        return
    for record in _measurements(lines, found):
        line, text = record[0]
        code = text[0].upper()
        with found.record(line):
            if code == " ":
                raise InputError(
                    "The line is indented, so its measurement was left out. Start it in column 1."
                )
            if text[1:2] == "*":
                found.report(line, records.IGNORED, "note")
            elif code in records.CLUSTER_KINDS:
                _add_cluster(record, title, found)
            elif code == "D":
                _add_set(record, found)
            elif code in scalars.KINDS:
                scalars.add(found, code, _scalar(line, text, [text[2:22], text[22:42], text[42:62]]))
                if record[1:]:
                    found.report(record[1][0], _STRAY_LINE)
            else:
                found.unsupported(line, f"The measurement type {quoted(code)}")


def _width(title: str) -> int:
    """Of a coordinate, a covariance term, a frame or an epoch. A scale has half as many columns."""
    return 14 if title.split()[1] in ("3", "3.0", "3.00") else 20


def _zone(text: str) -> str:
    """It has three columns, before the description. A hemisphere's letter may push it one further."""
    return text[:4] if re.match(r" [NS]\d\d", text) else text[:3]


def _scalar(line: int, text: str, names: list[str]) -> scalars.Scalar:
    code = text[0].upper()
    if scalars.KINDS[code].is_angle:
        parts = text[76:80], text[80:82], text[82:90]
        for part in parts:
            number(part, "A part of the angle")
        value = degrees(" ".join(parts), "The angle")
    else:
        value = number(text[62:76], "The value")
    sd = number(text[90:99], "The standard deviation")
    if code not in scalars.SLOPING or not text[99:113].strip():
        return scalars.Scalar(line, names, value, sd)
    instrument, target = (
        number(text[99:106], "The instrument height"),
        number(text[106:113], "The target height"),
    )
    return scalars.Scalar(line, names, value, sd, instrument, target)


def _add_set(record: Record, found: Collector) -> None:
    (first, opening), *others = record
    directions = [_scalar(first, opening, [opening[2:22], opening[22:42]])]
    ignored = [line for line, text in others if text[1:2] == "*"]
    directions += [
        _scalar(line, "D" + text[1:], [opening[2:22], text[42:62]])
        for line, text in others
        if line not in ignored
    ]
    scalars.add_set(found, directions, ignored, number(opening[42:62], "The count"))


def _measurements(lines: Record, found: Collector) -> Iterator[Record]:
    """One record a measurement. A cluster's later members have a code, but neither a count nor scales."""
    current: Record = []
    for line, text in lines:
        continues = not text[:22].strip(" *") or (
            current and text[0].upper() == current[0][1][0].upper() in "XY" and not text[42:90].strip()
        )
        if current and text[0].upper() == current[0][1][0].upper() == "D":
            continues = not text[2:42].strip()
        if not continues:
            if current:
                yield current
            current = [(line, text)]
        elif current:
            current.append((line, text))
        else:
            found.report(line, _STRAY_LINE)
    if current:
        yield current


def _fields(text: str, start: int, width: int, count: int) -> list[str]:
    """Numbers stand at the right of their fields, so a line that stops inside the last one was cut."""
    if len(text) < start + width * count:
        raise InputError("The line is cut short, so its record was left out. Copy the file again.")
    return [text[first : first + width] for first in range(start, start + width * count, width)]


def _add_cluster(record: Record, title: str, found: Collector) -> None:
    _, opening = record[0]
    code = opening[0].upper()
    if any(text[1:2] == "*" for _, text in record):
        raise InputError(
            "Only some of the cluster is marked as ignored, so all of it was left out. Mark all or none."
        )
    width = _width(title)
    scales = [
        number(opening[first : first + width // 2].strip() or "1", "A scale")
        for first in range(62, 62 + 2 * width, width // 2)
    ]
    frame = opening[62 + 2 * width : 62 + 3 * width].strip() or title[29:43].strip()
    epoch = opening[62 + 3 * width : 62 + 4 * width].strip() or title[43:57].strip()
    cluster = records.Cluster(code, scales, frame, epoch, opening[22:42].strip() if code == "Y" else "XYZ")
    starts = [index for index, (_, text) in enumerate(record) if text[0] != " "]
    for start, end in zip(starts, [*starts[1:], len(record)], strict=True):
        (member_line, text), rows = record[start], [text for _, text in record[start + 1 : end]]
        if not rows or len(rows) % 3:
            raise InputError(
                "The measurement is incomplete, and was left out. Export it again.", line=member_line
            )
        words, own = _own_rows(rows[:3], width)
        cross = [
            number(field, "A covariance") for row in rows[3:] for field in _fields(row, 62 + width, width, 3)
        ]
        cluster.members.append(
            Member(
                member_line, [text[2:22]] if code == "Y" else [text[2:22], text[22:42]], cluster.value(words)
            )
        )
        cluster.blocks.append([own, *np.reshape(cross, (-1, 3, 3))])
    cluster.add_to(found, 1 if code == "G" else number(opening[42:62], "The count"))


def _own_rows(rows: list[str], width: int) -> tuple[list[str], FloatArray]:
    """Each row has one component and its part of the lower triangle."""
    value, covariance = [], np.zeros((3, 3))
    for axis, row in enumerate(rows):
        component, *terms = _fields(row, 62, width, axis + 2)
        value.append(component)
        covariance[axis, : axis + 1] = covariance[: axis + 1, axis] = [
            number(term, "A value") for term in terms
        ]
    return value, covariance
