"""Angles, distances and directions: single sights, sets from DB to DE, and traverses from TB to TE."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.projects.starnet.options import Options
from misclose.engine.readers.projects.starnet.records import DASHED_ANGLE, Record
from misclose.engine.readers.projects.starnet.values import FREE, Value, parse_value, parse_values
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.observations import Kind
from misclose.engine.survey.reading import Planned

_AS_AZIMUTH = (
    "An angle from a fixed bearing is used as an azimuth. Without a standard error of its own, "
    "it is weighted by terrestrial.azimuth_sec."
)


class Sights:
    def __init__(self, found: Collector, options: Options, planning: bool) -> None:
        self._found, self._options, self._planning = found, options, planning
        self._set: tuple[str, int] | None = None
        # In a traverse: the station or the bearing behind, and the leg that waits for the next station's name.
        self._back: str | float | None = None
        self._leg: tuple[Record, list[Value]] | None = None
        self._free: list[int] = []

    def add(self, record: Record) -> None:
        code, options = record.code, self._options
        if code in ("DB", "DE"):
            self._set = None
        if code == "DE":
            return
        if code == "TB":
            self._end_traverse()
        if not record.words:
            raise InputError(f"The {code} record names no station. Correct it.")
        if code == "DB":
            self._set = record.words[0], self._found.new_set()
        elif code == "TB":
            self._back = self._station_or_bearing(record.words[0])
        elif code in ("T", "TE"):
            self._traverse(record)
        elif code in ("DN", "DM"):
            if self._set is None:
                raise InputError("This direction is in no set. Put a DB record before it.")
            self._add(record.line, self._values(record), "", self._set[0], record.words[0])
        elif code in ("A", "M", "SS"):
            first, second, fore = options.names(record, 3)
            back, at = (first, second) if options.from_at_to else (second, first)
            self._add(record.line, self._values(record), back, at, fore)
        else:
            self._add(record.line, self._values(record), "", *options.names(record, 2))

    def plan(self, kind: Kind, line: int, names: Sequence[str]) -> None:
        cleaned = tuple(map(clean_name, names))
        if len(set(cleaned) - {""}) < len(cleaned):
            raise InputError(
                "An observation needs two different marks, and an angle needs three. Correct the names."
            )
        self._found.planned.append(Planned(kind, line, cleaned, None, None))

    def finish(self) -> None:
        self._end_traverse()
        if self._free:
            message = f"From here on, {counted(len(self._free), 'observation')} that the file marks as free went unused."
            self._found.report(self._free[0], message, "note")

    def _kinds(self, code: str) -> list[Kind]:
        options = self._options
        is_3d = options.is_3d or code == "DV"
        distance = kinds.SLOPE_DISTANCE if is_3d and not options.delta else kinds.DISTANCE
        vertical = kinds.HEIGHT_DIFFERENCE if options.delta else kinds.ZENITH_ANGLE
        lengths = [distance, vertical] if is_3d else [distance]
        return {
            **{name: [kinds.ANGLE] for name in ("A", "TE")},
            **{name: [kinds.ANGLE, *lengths] for name in ("M", "SS", "T")},
            "B": [kinds.AZIMUTH],
            "BM": [kinds.AZIMUTH, *lengths],
            "D": [distance],
            "DM": [kinds.DIRECTION, *lengths],
            "DN": [kinds.DIRECTION],
            "DV": lengths,
            "V": [vertical],
        }[code]

    def _values(self, record: Record) -> list[Value]:
        if not self._options.admits(record):
            return []
        if self._planning:
            return list(map(Value, self._kinds(record.code)))
        record.require_decimal_points()
        return parse_values(self._kinds(record.code), record.words[1:], self._options)

    def _station_or_bearing(self, word: str) -> str | float:
        is_bearing = DASHED_ANGLE.fullmatch(word) or re.fullmatch(r"[NS]\d+\.\d+[EW]", word)
        return parse_value(kinds.AZIMUTH, word, self._options) if is_bearing else word

    def _end_traverse(self) -> None:
        if self._leg and self._leg[1]:
            self._found.report(
                self._leg[0].line, "The traverse has no TE record, so this leg was left out. Add one."
            )
        self._back = self._leg = None

    def _traverse(self, record: Record) -> None:
        here, leg, back = record.words[0], self._leg, self._back
        if back is None:
            if self._options.admits(record):
                raise InputError(
                    "This record is in no traverse. Begin one with TB and a backsight or a bearing."
                )
            return
        if leg:
            with self._found.record(leg[0].line):
                self._add(leg[0].line, leg[1], back, leg[0].words[0], here)
            back = leg[0].words[0]
        if record.code == "T":
            # A leg whose values are at fault still gives the next one its backsight.
            self._back, self._leg = back, (record, [])
            self._leg = record, self._values(record)
            return
        self._back = self._leg = None
        if self._planning and len(record.words) == 2:
            self._add(record.line, self._values(record), back, here, record.words[1])
        elif len(record.words) == 2:
            raise InputError("The closing angle needs the station or bearing that it is turned to. Add it.")
        elif record.words[1:]:
            _, angle, closing, *errors = record.words
            values = self._values(replace(record, words=[here, angle, *errors]))
            self._add(record.line, values, back, here, self._station_or_bearing(closing))

    def _add(self, line: int, values: Sequence[Value], back: str | float, at: str, fore: str | float) -> None:
        for one in values:
            kind, value, ends = (
                one.kind,
                one.value,
                [back, at, fore] if one.kind == kinds.ANGLE else [at, fore],
            )
            if kind == kinds.ANGLE and isinstance(back, float):
                kind, value, ends = kinds.AZIMUTH, (back + value) % math.tau, [at, fore]
            elif kind == kinds.ANGLE and isinstance(fore, float):
                kind, value, ends = kinds.AZIMUTH, (fore - value) % math.tau, [at, back]
            names = [end for end in ends if isinstance(end, str)]
            if len(names) < len(ends):
                raise InputError("The traverse has no leg between its two bearings. Add its T records.")
            if self._planning:
                self.plan(kind, line, names)
            elif one.sd == FREE:
                self._free.append(line)
            else:
                if kind != one.kind and one.sd is None:
                    self._found.report(line, _AS_AZIMUTH, "note")
                own_set = self._set[1] if kind == kinds.DIRECTION and self._set else None
                self._found.add(
                    kind,
                    line,
                    names,
                    value,
                    one.sd and one.sd * abs(one.sd),
                    set=own_set,
                    rise=one.rise,
                    target_height=one.target_height,
                )
