"""The G-file: groups of vectors, each with its whole correlation or covariance matrix."""

import datetime
import math
import re

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.covariances import Member, add_correlated
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.gnss.bluebook.columns import columns, serial, whole_number
from misclose.engine.readers.limits import check_group_size
from misclose.engine.readers.source import Source
from misclose.engine.survey.observations import BASELINE

# Columns of a component in each vector record, and of a value in each matrix record.
_COMPONENT_WIDTH = {"C": 11, "F": 13}
_TERM_WIDTH = {"D": 9, "E": 12}
_UNIT = 1e-4

Records = list[tuple[int, str]]


def read(source: Source, found: Collector) -> None:
    groups: list[Records] = []
    for line, text in enumerate(source.lines, 1):
        if text.startswith("B"):
            groups.append([(line, text)])
        elif text.startswith(("C", "D", "E", "F")) and groups:
            groups[-1].append((line, text))
        elif text.strip() and text[0] not in "AGHI":
            found.unsupported(line, f"The record {quoted(text[0])}")
    for records in groups:
        with found.record(records[0][0]):
            _add_group(records, records is groups[-1] and not source.text.endswith("\n"), found)


def _add_group(records: Records, may_be_cut: bool, found: Collector) -> None:
    first_line, opening = records[0]
    vectors = [(line, text) for line, text in records if text[0] in _COMPONENT_WIDTH]
    if (stated := whole_number(opening, 26, 27, "The count of vectors")) not in (0, len(vectors)):
        raise InputError(
            f"The group should have {stated} vectors but has {len(vectors)}. It was left out; export it again."
        )
    check_group_size(3 * len(vectors))
    code = columns(opening, 52, 53).strip()
    about = {"date": _start(opening), "session": f"line {first_line}", "frame": code and f"NGS frame {code}"}
    if re.fullmatch(r"\w\w(?:[SD]DFL|TD..)", solution := columns(opening, 91, 96).ljust(6)):
        message = f"The group is a float solution ({solution.strip()}). Check or exclude its vectors."
        found.report(first_line, message, "warning")
    members: list[Member | None] = [None] * len(vectors)
    sd = np.ones((len(vectors), 3))
    for index, (line, text) in enumerate(vectors):
        with found.record(line):
            width = _COMPONENT_WIDTH[text[0]]
            starts = [10 + axis * (width + 5) for axis in range(4)]
            if len(text) < starts[3] - 1:
                raise InputError("The vector is cut short, and was left out. Copy the file again.")
            value = [
                _UNIT * whole_number(text, start, start + width - 1, "A component") for start in starts[:3]
            ]
            sd[index] = [_UNIT * whole_number(text, start - 5, start - 1, "A sigma") for start in starts[1:]]
            names = [serial(text, 2), serial(text, 6)]
            for name, end in zip(names, (starts[3] + 10, starts[3] + 20), strict=True):
                found.name_serial(name, columns(text, end - 3, end))
            if columns(text, starts[3], starts[3]) in ("R", "O", "F"):
                found.report(line, "The file marks this vector as rejected, so it is not used.", "note")
            else:
                members[index] = Member(line, names, value, about)
    add_correlated(found, BASELINE, members, _covariance(records, sd.ravel(), may_be_cut, found))


def _start(opening: str) -> datetime.datetime | None:
    spans = ((2, 5), (6, 7), (8, 9), (10, 11), (12, 13))
    year, month, day, hour, minute = (whole_number(opening, *span, "The date") for span in spans)
    try:
        return datetime.datetime(year, month, day, hour, minute)
    except ValueError:
        return None


def _covariance(records: Records, sd: FloatArray, may_be_cut: bool, found: Collector) -> FloatArray:
    covariance = np.diag(sd**2)
    given = set()
    for line, text in records:
        if not (width := _TERM_WIDTH.get(text[0])):
            continue
        for start in range(2, min(len(text.rstrip()), 76 if text[0] == "D" else 73), width + 6):
            try:
                row, column = (
                    whole_number(text, first, first + 2, "An index") - 1 for first in (start, start + 3)
                )
                term = whole_number(text, start + 6, start + 5 + width, "A matrix term")
            except InputError as error:
                raise InputError(f"{error.problem.message} The group was left out.", line=line) from error
            if row == column == -1 or (
                may_be_cut and line == records[-1][0] and len(text) < start + 5 + width
            ):
                continue
            if not (0 <= row < len(sd) and 0 <= column < len(sd)):
                raise InputError(
                    "An index lies outside the group, which was left out. Export it again.", line=line
                )
            value = term * 1e-7 * sd[row] * sd[column] if text[0] == "D" else term * 1e-8
            covariance[row, column] = covariance[column, row] = value
            given |= {(min(row, column), max(row, column))} if row != column else set()
    if missing := math.comb(len(sd), 2) - len(given):
        if may_be_cut:
            raise InputError(
                "The file is cut off in this group, which was left out. Copy it again.", line=records[-1][0]
            )
        found.report(
            records[0][0], f"The group lacks {missing} of its correlations. They count as zero.", "warning"
        )
    return covariance
