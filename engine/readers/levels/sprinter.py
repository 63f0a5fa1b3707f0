"""Leica Sprinter: the field book report (a sheet) and the ASCII listing. Both come in titled blocks.

Headings are in the user's language, so columns are known by their place.
"""

import math
import re
from collections.abc import Mapping
from itertools import islice
from typing import Literal

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.levels.level_run import LevelRun, StaffReading
from misclose.engine.readers.source import Source
from misclose.engine.readers.tables.units import LENGTHS

Side = Literal["back", "intermediate", "fore"]

REPORT_COLUMNS, LISTING_COLUMNS = 11, 13
SIDES: dict[str, Side] = {"B": "back", "I": "intermediate", "F": "fore"}
BFFB = ["back", "fore", "fore", "back"]
# In metres: what rounding explains in a mean.
MEAN_TOLERANCE = 0.0002
_INVERTED = re.compile(r"inver|umgek|omgek|revers|rovesc", re.IGNORECASE)
_UNIT = re.compile(r"\[(.+)\]")


def read(source: Source, found: Collector) -> None:
    rows = {line: list(map(str.strip, text.split("\t"))) for line, text in enumerate(source.lines, 1)}
    read_rows({line: cells for line, cells in rows.items() if any(cells)}, found)


def is_report(rows: Mapping[int, list[str]]) -> bool:
    """A title that names the instrument, over a row that gives the unit in brackets."""
    top = list(islice(rows.values(), 5))
    return bool(top) and top[0][0].startswith("Sprinter") and any(_unit_in(cells) for cells in top)


def read_rows(rows: Mapping[int, list[str]], found: Collector) -> None:
    block = _Block(found)
    for line, cells in islice(rows.items(), 1, None):
        if unit := _unit_in(cells):
            if unit not in LENGTHS:
                raise InputError(f"The unit {quoted(unit)} is not supported. Export in metres.", line=line)
            block.scale = LENGTHS[unit]
        elif not any(cells[1:]) and not cells[0].isdigit():
            block.start(cells[0])
        elif not any(re.match(r"-?\d", cell) for cell in cells):
            block.headings = list(filter(None, cells))
        else:
            try:
                block.add(line, cells)
            except InputError as error:
                found.report(line, error.problem.message)
                block.finish()
    block.finish()


def _unit_in(cells: list[str]) -> str | None:
    return next((unit[1].lower() for cell in cells[1:3] if (unit := _UNIT.fullmatch(cell))), None)


class _Block:
    def __init__(self, found: Collector) -> None:
        self.scale = 1.0
        self.headings: list[str] = []
        self._title = ""
        self._back_height = math.nan
        self._found = found
        self._run: LevelRun | None = None
        # The readings of a BFFB set-up, which count only once the instrument has given their mean.
        self._pending: list[tuple[Side, StaffReading]] = []

    def start(self, title: str) -> None:
        self.finish()
        self._title = title

    def add(self, line: int, cells: list[str]) -> None:
        if len(self.headings) == LISTING_COLUMNS:
            self._add_listed(line, cells)
        elif len(self.headings) == REPORT_COLUMNS and len(cells) >= REPORT_COLUMNS:
            self._add_reported(line, cells)
        else:
            self._found.unsupported(line, "A Sprinter measurement outside a level line", "warning")

    def finish(self) -> None:
        self._abandon(len(self._pending))
        if self._run:
            self._run.finish()
        self._run = None

    def _add_listed(self, line: int, cells: list[str]) -> None:
        if len(cells) < LISTING_COLUMNS:
            raise InputError("The record is cut off, and was left out. Copy the file again.")
        name, height, distance, kind = cells[1], cells[2], cells[3], cells[6]
        if kind.startswith("BFFB"):
            self._accept(line, cells[12])
        elif kind in SIDES:
            self._sight(SIDES[kind], self._reading(name, height, distance, cells[4], line), cells[8])
        else:
            self._found.unsupported(line, f"The Sprinter measurement {quoted(kind)}", "warning")

    def _add_reported(self, line: int, cells: list[str]) -> None:
        name, mean, elevation = cells[0], cells[5], cells[6]
        sights = {
            side: self._reading(name, cells[1 + column], cells[7 + column], cells[10], line)
            for column, side in enumerate(SIDES.values())
            if cells[1 + column]
        }
        if not sights:
            self._accept(line, mean)
        elif len(sights) == 1:
            self._sight(*sights.popitem(), elevation)
        elif self._title != "BFFB" or "intermediate" in sights:
            raise InputError(
                "This row has several sights outside a BFFB block. Export the ASCII listing instead."
            )
        elif elevation:
            # The first row is named for the back point, and the second for the fore point.
            self._abandon(len(self._pending))
            self._pending = [("back", sights["back"]), ("fore", sights["fore"])]
        elif len(self._pending) == 2:
            (_, back), (_, fore) = self._pending
            readings = [
                back,
                fore._replace(name=name),
                sights["fore"],
                sights["back"]._replace(name=back.name),
            ]
            self._pending = list(zip(("back", "fore", "fore", "back"), readings, strict=True))
        else:
            raise InputError("The first row of this set-up is missing, so it was left out. Export it again.")

    def _reading(self, name: str, height: str, distance: str, staff: str, line: int) -> StaffReading:
        value = self._metres(height, "The staff reading")
        if value > 0 and _INVERTED.match(staff):
            raise InputError(
                "The staff is inverted but its reading is positive, so it was left out. "
                "If the staff hung upside down, give the reading a minus sign."
            )
        metres = self._metres(distance, "The distance") if distance else math.nan
        return StaffReading(name, value, metres, line)

    def _metres(self, cell: str, what: str) -> float:
        return number(cell.replace(",", "."), what) * self.scale

    def _sight(self, side: Side, reading: StaffReading, elevation: str) -> None:
        if self._title == "BFFB":
            self._pending.append((side, reading))
            return
        self._run = self._run or LevelRun(self._found, reading.line)
        height = self._metres(elevation, "The elevation") if elevation else math.nan
        # The listing writes zero where the instrument gave no elevation.
        stated = (height or math.nan) - self._back_height
        if side == "intermediate":
            self._run.check_intermediate(reading, stated)
            self._run.add_intermediate(reading)
            return
        self._run.add(side, reading)
        if side == "back":
            self._back_height = height
        else:
            self._run.state_dh(stated)

    def _accept(self, line: int, mean: str) -> None:
        stated = self._metres(mean, "The mean height difference")
        if [side for side, _ in self._pending[-4:]] != BFFB:
            raise InputError(
                "This mean does not follow four readings, so its set-up was left out. Export it again."
            )
        self._abandon(len(self._pending) - 4)
        (back, fore, second_fore, second_back), self._pending = [each for _, each in self._pending], []
        first, second = back.value - fore.value, second_back.value - second_fore.value
        if abs((first + second) / 2 - stated) > MEAN_TOLERANCE:
            message = (
                f"The readings give {(first + second) / 2:+.5f} m, and the instrument's mean is {stated:+.5f} m. "
                "The readings were used. Check whether the file was edited."
            )
            self._found.report(line, message, "warning")
        self._run = self._run or LevelRun(self._found, back.line, readings_per_staff=2)
        for back_reading, fore_reading in ((back, fore), (second_back, second_fore)):
            self._run.add("back", back_reading)
            self._run.add("fore", fore_reading)
        self._run.close_setup()

    def _abandon(self, count: int) -> None:
        if count:
            message = (
                f"{counted(count, 'reading')} from here had no mean from the instrument, and went unused as "
                "an unfinished set-up. If the file was cut off, export it again."
            )
            self._found.report(self._pending[0][1].line, message, "warning")
            del self._pending[:count]
