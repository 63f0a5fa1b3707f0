"""NGS's GNSS Vector Exchange format, GVX 1.0. Written from the schema; it has not met a real file."""

import datetime
import math
from dataclasses import dataclass, replace

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.readers import xml
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.covariances import Member, add_correlated, from_correlations
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.limits import check_group_size
from misclose.engine.readers.source import Source
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.observations import BASELINE


@dataclass(frozen=True)
class _Point:
    name: str
    frame: str
    epoch: float
    # How its position was found, in lower case.
    solution: str


Vector = tuple[Member, FloatArray]
_PARTS = (
    *("REFERENCE_SYSTEM", "POINT", "GNSS_VECTOR", "SESSION"),
    *("SOURCE_DATA", "PROJECT_INFORMATION", "EQUIPMENT", "SURVEY_SETUP", "REMARK"),
)


def read(source: Source, found: Collector) -> None:
    root = xml.parse(source, found)
    frames = {system.word("ID"): _frame(system) for system in root.all("REFERENCE_SYSTEM")}
    for element in root.children:
        if element.tag not in _PARTS:
            found.unsupported(element.line, f"The element {quoted(element.tag)}")
    points = {}
    for element in root.all("POINT"):
        with found.record(element.line):
            name = element.word("NAME") or element.word("ID")
            system = element.word("COORDINATES/REFERENCE_SYSTEM_ID")
            if system and system not in frames:
                raise InputError(f"The file lacks the reference system {quoted(system)}. Export it again.")
            frame = frames.get(system, "")
            if element.word("ID") in points:
                raise InputError(
                    f"The point ID {quoted(element.word('ID'))} is used twice. The first is kept."
                )
            epoch = element.number("COORDINATES/EPOCH", math.nan)
            points[element.word("ID")] = _Point(name, frame, epoch, element.word("POINT_TYPE").lower())
            found.add_mark(
                replace(_mark(name, element), frame=frame, epoch=None if math.isnan(epoch) else epoch)
            )
    vectors: dict[str, Vector] = {}
    for element in root.all("GNSS_VECTOR"):
        with found.record(element.line):
            key = element.word("ID")
            vector = _vector(element, points)
            if _is_usable(vector, points[element.word("TERMINAL_POINT_ID")], found):
                vectors[f"{key} {element.line}" if key in vectors else key] = vector
    for element in root.all("SESSION"):
        with found.record(element.line):
            _add_session(element, vectors, found)
    for member, covariance in vectors.values():
        add_correlated(found, BASELINE, [member], covariance)


def _frame(system: xml.Element) -> str:
    unit = system.word("LINEAR_UNIT/NAME") or system.word("LINEAR_UNIT")
    if unit.lower() not in ("", "m", "meter", "meters", "metre", "metres"):
        raise InputError(
            f"The unit is {quoted(unit)}, but GVX must be in metres. Export it in metres.", line=system.line
        )
    return system.word("NAME")


def _mark(name: str, point: xml.Element) -> Mark:
    path = "COORDINATES/GEOCENTRIC_COORDINATES"
    if any(point.word(f"{path}/{axis}") for axis in "XYZ"):
        x, y, z = (point.number(f"{path}/{axis}") for axis in "XYZ")
        return Mark(name, point.line, "approximate", xyz=(x, y, z))
    latitude, longitude, height = (
        point.number(f"COORDINATES/GEODETIC_COORDINATES/{tag}")
        for tag in ("LATITUDE", "LONGITUDE", "ELLIPSOIDAL_HEIGHT")
    )
    return Mark(
        name, point.line, "approximate", None, math.radians(latitude), math.radians(longitude), height
    )


def _vector(element: xml.Element, points: dict[str, _Point]) -> Vector:
    keys = [element.word("INITIAL_POINT_ID"), element.word("TERMINAL_POINT_ID")]
    for key in keys:
        if key not in points:
            raise InputError(
                f"The vector refers to the point {quoted(key)}, which the file lacks. Export it again."
            )
    start, end = (points[key] for key in keys)
    sd = [element.number(f"CORRELATION_MATRIX/SD{axis}") for axis in "XYZ"]
    correlations = [element.number(f"CORRELATION_MATRIX/P{axes}") for axes in ("XY", "XZ", "YZ")]
    about = {
        "date": _time(element.word("OBSERVATION_TIME/START")),
        "frame": start.frame,
        "epoch": start.epoch,
    }
    value = [element.number(f"ECEF_DELTAS/D{axis}") for axis in "XYZ"]
    return Member(element.line, [start.name, end.name], value, about), from_correlations(sd, correlations)


def _is_usable(vector: Vector, end: _Point, found: Collector) -> bool:
    """The type of its end tells how a vector was solved. That of its start tells only of the base's position."""
    member, covariance = vector
    subject = f"The vector {' to '.join(member.names)}"
    if end.solution in ("float", "code"):
        why = f"{subject} is a {end.solution} solution, and was left out. Process it again, or observe it again."
        found.leave_out(BASELINE, member.line, member.names, np.array(member.value), covariance, why)
        return False
    if end.solution == "partialfixed":
        found.report(member.line, f"{subject} is only partly fixed. Check or exclude it.", "warning")
    return True


def _time(text: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.fromisoformat(text).replace(tzinfo=None) if text else None
    except ValueError as error:
        raise InputError(f"The time {quoted(text)} is not like 2024-03-01T09:30:00. Correct it.") from error


def _add_session(session: xml.Element, vectors: dict[str, Vector], found: Collector) -> None:
    """Takes the session's vectors out of `vectors`, so that a fault here does not leave them uncorrelated."""
    matrix = session.find("CROSS_CORRELATION_MATRIX")
    blocks = list(matrix.all("CCM_BLOCK")) if matrix else []
    pairs = [[block.attributes.get(f"VECTOR_ID_{side}", "") for side in ("ROW", "COL")] for block in blocks]
    named = {key for pair in pairs for key in pair}
    keys = sorted(named & vectors.keys(), key=lambda key: vectors[key][0].line)
    members = [vectors.pop(key) for key in keys]
    total = session.attributes.get("TOTAL_VECTORS", "").strip()
    if total.isdecimal() and total not in ("0", "1") and total != str(len(named)):
        raise InputError(
            f"The session should have {total[:20]} vectors, but correlates {len(named)}, which were left out. "
            "Export it again."
        )
    if not (matrix and members):
        return
    check_group_size(3 * len(members))
    order = matrix.attributes.get("ORDER", "XYZ").upper()
    if sorted(order) != ["X", "Y", "Z"] or len(blocks) != math.comb(len(named), 2):
        raise InputError(
            "The session's correlations are incomplete, so its vectors were left out. Export it again."
        )
    axes = [order.index(axis) for axis in "XYZ"]
    place = {key: index for index, key in enumerate(keys)}
    sd = [np.sqrt(covariance.diagonal()) for _, covariance in members]
    whole = np.zeros((len(members), 3, len(members), 3))
    for index, (member, covariance) in enumerate(members):
        whole[index, :, index] = covariance
        member.optional["session"] = session.attributes.get("ID") or f"line {session.line}"
    for block, pair in zip(blocks, pairs, strict=True):
        terms = [number(term, "A correlation") for term in block.word("CORRELATIONS").split(",")]
        if len(terms) != 9 or pair[0] == pair[1]:
            raise InputError(
                "This block does not have the nine correlations between two vectors. Export it again.",
                line=block.line,
            )
        if pair[0] in place and pair[1] in place:
            row, column = place[pair[0]], place[pair[1]]
            whole[row, :, column] = np.reshape(terms, (3, 3))[np.ix_(axes, axes)] * np.outer(
                sd[row], sd[column]
            )
            whole[column, :, row] = whole[row, :, column].T
    add_correlated(found, BASELINE, [member for member, _ in members], whole.reshape(3 * len(members), -1))
