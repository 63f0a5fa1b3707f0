"""NGS OPUS solutions, as the e-mailed report or as XML. Each is one weighted position."""

import contextlib
import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np

from misclose.engine.basics.problems import InputError
from misclose.engine.geodesy.systems import parse_frame
from misclose.engine.readers import xml
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number
from misclose.engine.readers.gnss.point_solutions import PointSolution, located
from misclose.engine.readers.gnss.rinex_names import mark_named_by
from misclose.engine.readers.messages import NO_ANTENNA_HEIGHT, SECOND_SOLUTION
from misclose.engine.readers.recognition import OPUS_TITLE, root_tag, unquoted
from misclose.engine.readers.source import Source

_FRAME = re.compile(r"(\S+?) ?\(EPOCH: *([\d.]+)\)")
_VALUE_AND_ACCURACY = re.compile(r"([^ ()]+(?: \d+ [\d.]+)?)(?:\(m\))? ([^ ()]+)\(m\)")
_NUMBERED_MESSAGE = re.compile(r"(\d{4}) +(\D.*)")
_ROWS = ("X", "Y", "Z", "LAT", "E LON", "EL HGT")
# Accuracies are rounded to the millimetre, and so can be printed as zero.
_LEAST_ACCURACY = 0.001


@dataclass
class _Report:
    file: str
    start: datetime.datetime | None
    are_ranges: bool
    # One solution, in each of its frames.
    columns: list[PointSolution] = field(default_factory=list)
    # Figures of merit by their names in the text report, each with its line.
    figures: dict[str, tuple[int, float]] = field(default_factory=dict)


def read(source: Source, found: Collector) -> None:
    with located(1):
        report = (_from_xml if root_tag(source) == "OPUS_SOLUTION" else _from_text)(source, found)
    wants_global = _is_survey_global(source)
    solution = min(report.columns, key=lambda one: one.frame.startswith(("ITRF", "IG")) != wants_global)
    name = mark_named_by(report.file, PurePosixPath(source.path).stem, solution.line, found)
    solution.add_to(found, name, report.start)
    weights = "Its peak-to-peak ranges serve as standard deviations. " * report.are_ranges
    message = (
        f"{name} is read in {solution.frame} at {solution.epoch:.2f}. {weights}"
        "The orthometric height comes from a geoid model, and is not used."
    )
    found.report(solution.line, message, "note")
    _judge(report.figures, found)


def _is_survey_global(source: Source) -> bool:
    # A faulty frame is reported where the settings are applied.
    with contextlib.suppress(InputError):
        return bool(source.settings.frame and parse_frame(source.settings.frame, "").is_global)
    return False


def _judge(figures: dict[str, tuple[int, float]], found: Collector) -> None:
    limits = {
        "OBS USED": (90, math.inf, "Only {:g} % of the observations were used, where 90 % is usual"),
        "FIXED AMB": (50, math.inf, "Only {:g} % of the ambiguities were fixed, where over 50 % is usual"),
        "OVERALL RMS": (0, 0.03, "The RMS is {:g} m, where under 0.03 m is usual"),
        "NORMALIZED RMS": (0, 1, "The normalized RMS is {:g}, where under 1 is usual"),
    }
    for key, (least, most, fault) in limits.items():
        if key in figures and not least <= figures[key][1] <= most:
            line, value = figures[key]
            found.report(line, f"{fault.format(value)}. Check it against a second session.", "warning")
    if (height := figures.get("ARP HEIGHT")) and height[1] == 0:
        found.report(
            height[0],
            NO_ANTENNA_HEIGHT,
            "note",
        )


def _from_text(source: Source, found: Collector) -> _Report:
    lines = list(enumerate(map(unquoted, source.lines), 1))
    title, *others = [line for line, text in lines if re.fullmatch(OPUS_TITLE, text)]
    if others:
        raise InputError(SECOND_SOLUTION, line=others[0])
    _pass_on_messages(lines[:title], found)

    def first(pattern: str) -> tuple[int, str]:
        matches = ((line, match[1]) for line, text in lines if (match := re.search(pattern, text)))
        return next(matches, (0, ""))

    report = _Report(
        file=first(r"^FILE: (.+?)(?: (?:OP|TR)?\d+)?$")[1] or first(r"^RINEX FILE: (\S+)")[1],
        start=_time(first(r"START: (\S+ \S+)")[1].replace("/", "-")),
        are_ranges=not first("(1-sigma)")[0]
        and (first("(peak-to-peak)")[0] > 0 or "-RS" not in lines[title - 1][1]),
    )
    for key in ("OBS USED", "FIXED AMB", "OVERALL RMS", "NORMALIZED RMS", "ARP HEIGHT"):
        line, text = first(rf"{key}: ?(?:\d+ ?/ ?\d+ ?: ?)?(-?\d+(?:\.\d+)?)")
        if line:
            report.figures[key] = line, float(text)
    frame_line, text = first("^REF FRAME:(.*)")
    if not (frames := _FRAME.findall(text)):
        raise InputError("The report names no frame and epoch. Save the whole e-mail again.", line=title)
    rows = {}
    for key in _ROWS:
        line, text = first(f"^{key}:(.*)")
        rows[key] = _VALUE_AND_ACCURACY.findall(text)
        if len(rows[key]) != len(frames):
            raise InputError(
                f"The row {key} is missing or cut short. Save the whole e-mail again.",
                line=line or frame_line,
            )
    with located(frame_line):
        for index, (frame, epoch) in enumerate(frames):
            values, accuracies = zip(*(rows[key][index] for key in _ROWS), strict=True)
            sd = [number(text, "An accuracy") for text in accuracies[3:]]
            report.columns.append(_column(frame_line, frame, number(epoch, "The epoch"), values, sd))
    return report


def _pass_on_messages(lines: list[tuple[int, str]], found: Collector) -> None:
    """OPUS numbers its notes and warnings, and repeats the number on each of their lines."""
    messages: dict[str, list[tuple[int, str]]] = {}
    for line, text in lines:
        if match := _NUMBERED_MESSAGE.fullmatch(text):
            messages.setdefault(match[1], []).append((line, match[2]))
    for code, parts in messages.items():
        text = " ".join(text for _, text in parts)
        if re.search(r"warning|error|caution", text, re.IGNORECASE):
            message = f'OPUS gives warning {code}: "{text[:600]}" Check it against a second session.'
            found.report(parts[0][0], message, "warning")
        elif "note" in text.lower():
            found.report(parts[0][0], f'OPUS gives note {code}: "{text[:600]}"', "note")


def _from_xml(source: Source, found: Collector) -> _Report:
    root = xml.parse(source, found)
    span = root.find("OBSERVATION_TIME")
    report = _Report(
        root.word("DATA_SOURCES/RINEX_FILE"), _time(span.attributes.get("START", "") if span else ""), True
    )
    for key, path in {
        "OBS USED": "DATA_QUALITY/PERCENT_OBS_USED",
        "FIXED AMB": "DATA_QUALITY/PERCENT_AMB_FIXED",
        "OVERALL RMS": "DATA_QUALITY/RMS",
        "ARP HEIGHT": "DATA_SOURCES/ANTENNA/ARP_HEIGHT",
    }.items():
        if (element := root.find(path)) and element.text.strip():
            report.figures[key] = element.line, number(element.text, element.tag)
    sd = [root.number(f"DATA_QUALITY/ACCURACY/{tag}") for tag in ("LAT", "LONG", "EL_HEIGHT")]
    for position in root.all("POSITION"):
        rectangular = position.find("COORD_SET/RECT_COORD")
        xyz = {one.attributes.get("AXIS"): one.text for one in rectangular.children} if rectangular else {}
        angles = [
            " ".join(
                position.word(f"COORD_SET/ELLIP_COORD/{tag}/{part}")
                for part in ("DEGREES", "MINUTES", "SECONDS")
            )
            for tag in ("LAT", "EAST_LONG")
        ]
        values = [
            *(xyz.get(axis, "") for axis in "XYZ"),
            *angles,
            position.word("COORD_SET/ELLIP_COORD/EL_HEIGHT"),
        ]
        frame = position.word("REF_FRAME").partition("(EPOCH")[0].strip()
        with located(position.line):
            report.columns.append(_column(position.line, frame, position.number("EPOCH"), values, sd))
    if not report.columns:
        raise InputError("The solution has no POSITION. Save it again.", line=root.line)
    return report


def _column(line: int, frame: str, epoch: float, values: Sequence[str], sd: list[float]) -> PointSolution:
    if min(sd) < 0:
        raise InputError("An accuracy is negative. Save the solution again.", line=line)
    return PointSolution.of(line, frame, epoch, values, np.diag(np.maximum(sd, _LEAST_ACCURACY) ** 2))


def _time(text: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return None
