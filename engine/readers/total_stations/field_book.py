"""What every total station records, whatever its format, and how that becomes observations."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from misclose.engine.basics.problems import InputError, Severity
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.messages import NAMELESS_STATION
from misclose.engine.readers.total_stations.sets import (
    ANGLES_AGREE,
    LENGTHS_AGREE,
    ON_THE_MARKS,
    Heights,
    Set,
    Sight,
    Value,
    reduced,
    split_where_circle_moved,
)
from misclose.engine.readers.total_stations.stored_points import add_stored_points
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.observations import DIRECTION, DISTANCE, SLOPE_DISTANCE, ZENITH_ANGLE, Kind

# In metres: on a short sight, pointing this far beside the prism's centre is a large angle.
POINTING = 0.003


class FieldBook:
    def __init__(self, found: Collector, station_record: str) -> None:
        """`station_record` tells the user how this format names a station."""
        self.current: Set | None = None
        self.points: dict[str, Mark] = {}
        self._found = found
        self._sets: list[Set] = []
        self._no_station = (
            f"Sights with no known station were left out. Begin each set-up with {station_record}."
        )
        self._remarks: dict[tuple[str, Severity], list[int]] = defaultdict(list)

    def start_set(self, station: str) -> Set:
        self.current = None
        if not station:
            raise InputError(NAMELESS_STATION)
        self.current = Set(station)
        self._sets.append(self.current)
        return self.current

    def orient(self, line: int, target: str, circle: float | None) -> None:
        if self.current and target not in ("", self.current.station) and circle is not None:
            self.current.backsight = Sight(line, target, circle, None, None).checked()

    def add(self, sight: Sight) -> None:
        if self.current:
            self.current.sights.append(sight.checked())
        else:
            self.remark(sight.line, self._no_station, "error")

    def heights(self, line: int, instrument: float | None, target: float | None) -> Heights:
        """A height is None where the file has given none, and NaN where its record could not be read."""
        for what, height in ("instrument", instrument), ("target", target):
            if height is None and self.current:
                message = f"The file gives no {what} height, so it was taken as 0. Enter it in the file."
                self.remark(line, message, "warning")
        return Heights(instrument or 0.0, target or 0.0)

    def store(
        self, line: int, name: str, east: float | None, north: float | None, height: float | None
    ) -> None:
        """A later record replaces an earlier one, as it does in the instrument."""
        if east is None or north is None:
            east = north = None
        if not all(abs(value or 0) < 1e8 for value in (east, north, height)):
            raise InputError("The coordinates are impossibly large, and were not used. Correct them.")
        if name and (east is not None or height is not None):
            self.points[name] = Mark(name, line, "approximate", east=east, north=north, height=height)

    def remark(self, line: int, message: str, severity: Severity = "note") -> None:
        """Reports a message once, at its first line, with a count of the lines that it applies to."""
        self._remarks[message, severity].append(line)

    def finish(self) -> None:
        sets = [part for whole in self._sets if whole.sights for part in self._parts(whole)]
        visits: Counter[str] = Counter()
        first_lines: dict[tuple[object, ...], int] = {}
        for one in sets:
            visits[one.station] += 1
            self._add_set(one, f"{one.station}/{visits[one.station]}")
            line = one.sights[0].line
            readings = (one.station, *(replace(sight, line=0) for sight in one.sights))
            if (first := first_lines.setdefault(readings, line)) != line and len(one.sights) > 1:
                message = f"This set is identical to that of line {first}. Both are used: remove it if it is a copy."
                self._found.report(line, message, "warning")
        add_stored_points(self.points, sets, self._found)
        for (message, severity), lines in self._remarks.items():
            more = f" This applies to {counted(len(lines), 'line')}, starting here." if lines[1:] else ""
            self._found.report(min(lines), message + more, severity)

    def _parts(self, whole: Set) -> list[Set]:
        parts = split_where_circle_moved(whole)
        for part in parts[1:]:
            self.remark(part.sights[0].line, "The circle was moved between rounds, so a new set starts.")
        return parts

    def _add_set(self, one: Set, session: str) -> None:
        """The session keeps equal means of two sets, or of two target heights, from being taken for copies."""
        number = self._found.new_set()
        by_target = defaultdict(list)
        for sight in one.sights:
            by_target[sight.target].append(sight)
        if (back := one.backsight) and all(
            sight.direction is None for sight in by_target.get(back.target, ())
        ):
            by_target = defaultdict(list, {back.target: []} | by_target)
            by_target[back.target].append(back)
        for target, sights in by_target.items():
            length = max(sight.slope or sight.horizontal or 0 for sight in sights) or math.inf
            pairs = list(dict.fromkeys(sight.heights for sight in sights))
            for (kind, heights), values in _by_kind(sights).items():
                limit = ANGLES_AGREE + POINTING / length if kind.is_angle else LENGTHS_AGREE
                mean, strays = reduced(values, limit, kind.is_angle)
                optional = (
                    {"set": number}
                    if kind == DIRECTION
                    else {"rise": heights.rise, "target_height": heights.target}
                )
                label = f"{session}.{pairs.index(heights) + 1}" if heights in pairs[1:] else session
                for value in (mean, *strays):
                    self._found.add(
                        kind, value.line, (one.station, target), value.size, session=label, **optional
                    )
                for stray in strays:
                    message = (
                        f"Readings from {one.station} to {target} disagree within a set, and are adjusted apart "
                        "from their mean. Check the target's name, or remove the wrong reading."
                    )
                    if stray.line not in self._remarks[message, "warning"]:
                        self.remark(stray.line, message, "warning")


def _by_kind(sights: list[Sight]) -> dict[tuple[Kind, Heights], list[Value]]:
    """Zenith angles and slope distances are repeats only under the same heights."""
    values = defaultdict(list)
    for sight in sights:
        for kind, heights, size in _measured(sight):
            if size is not None:
                values[kind, heights].append(Value(sight.line, size, sight.face_two))
    return values


def _measured(sight: Sight) -> Iterator[tuple[Kind, Heights, float | None]]:
    yield DIRECTION, ON_THE_MARKS, sight.direction
    yield ZENITH_ANGLE, sight.heights, sight.zenith
    yield (
        (SLOPE_DISTANCE, sight.heights, sight.slope)
        if sight.slope
        else (DISTANCE, ON_THE_MARKS, sight.horizontal)
    )
