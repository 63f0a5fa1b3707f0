"""Trimble and Zeiss DiNi digital levels, in the M5 layout."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.levels.level_run import HEIGHT_TOLERANCE, LevelRun, StaffReading, Totals
from misclose.engine.readers.recognition import DINI_M5_RECORD
from misclose.engine.readers.source import Source

METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048, "in": 0.0254}
GERMAN_TYPES = {"Lr": "Rb", "Lv": "Rf", "Lz": "Rz", "E": "HD"}
LENGTH_TYPES = {"Rb", "Rf", "Rz", "HD", "Z", "Sh", "Db", "Df"}
POINT_BLOCK_WIDTH = 27
# A blank field, a reading's standard deviation, and the collimation error.
HARMLESS_TYPES = {"", "sR", "c_"}

_STAFF_READING = re.compile(r"\|(?:R[bfz]|L[rvz]) +-?\d")
_START = re.compile(r"start-line|zugbeginn", re.IGNORECASE)
_CONTINUE = re.compile(r"cont-line|zugfort", re.IGNORECASE)
_END = re.compile(r"end-line|zugende", re.IGNORECASE)
_ONE_READING_METHOD = re.compile(r"\sa?(?:BF|FB|RV|VR)\b")


@dataclass(frozen=True)
class Record:
    line: int
    is_text: bool
    # The point or text block: name, code, time or count, and the number of the level line.
    block: str
    values: Mapping[str, float]
    resolution: float
    # The types of its other values, such as R for a single measurement.
    others: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return self.block[:8].strip()

    @property
    def line_number(self) -> str:
        return self.block[-4:].strip()

    def reading(self, value_type: str) -> StaffReading:
        return StaffReading(self.name, self.values[value_type], self.values.get("HD", math.nan), self.line)


def read(source: Source, found: Collector) -> None:
    job = Job(found)
    for line, text in enumerate(source.lines, 1):
        if not text.strip(" \t\x1a\x00"):
            continue
        try:
            if "#####" in text:
                job.reject(is_backsight="|Rb" in text or "|Lr" in text)
            else:
                job.add(_record(line, text, found))
        except InputError as error:
            found.report(line, error.problem.message)
            job.note_unreadable_record()
    job.finish()


def _record(line: int, text: str, found: Collector) -> Record:
    fields = text.split("|")
    if not re.match(DINI_M5_RECORD, text) or len(fields) != 7:
        raise InputError("This record is cut off or is not in the M5 layout. Export the file again.")
    is_text, block = not fields[2].startswith("KD"), fields[2][4:]
    if is_text and _STAFF_READING.search(text):
        raise InputError(
            f'This staff reading is in a record of type "{fields[2][:3].strip()}", not KD1, so its point is '
            "uncertain and it was left out. Export the file again."
        )
    if is_text:
        return Record(line, True, block, {}, 0)
    if len(block) != POINT_BLOCK_WIDTH:
        raise InputError(
            f'The point field "{block.strip()[:40]}" is {len(block)} characters wide, not '
            f"{POINT_BLOCK_WIDTH}, so its name is uncertain. Keep the columns in line when editing."
        )
    if flag := fields[6].strip(" \t\x1a\x00"):
        found.report(line, f'The instrument flagged this record with "{flag[:10]}". Check it.', "warning")
    values, resolution, others = {}, 0.0, set()
    for field in fields[3:6]:
        value_type = GERMAN_TYPES.get(field[:2].strip(), field[:2].strip())
        if value_type not in LENGTH_TYPES:
            others.add(value_type)
            continue
        digits, _, unit = field[2:].strip().rpartition(" ")
        if unit not in METRES_PER_UNIT:
            raise InputError(
                f'"{field.strip()[:40]}" is not a length in m, ft or in. Correct it in the file.'
            )
        values[value_type] = number(digits, value_type) * METRES_PER_UNIT[unit]
        if value_type == "Sh":
            resolution = METRES_PER_UNIT[unit] * 0.1 ** len(digits.strip().partition(".")[2])
    return Record(line, False, block, values, resolution, frozenset(others))


@dataclass
class _Line:
    run: LevelRun
    line: int
    # Where the line began in another file, the instrument's totals cover more than is here.
    is_whole: bool
    is_ended: bool = False
    totals: Totals | None = None
    # By the instrument: the height of the latest point, and of the backsight point before it.
    height: float = math.nan
    back_height: float = math.nan
    backsight_rejected: bool = False
    # Foresights since the latest height. Some files record no height after a set-up.
    fores: int = 0


class Job:
    """The lines of one file. An ended line can be continued, even after other lines."""

    def __init__(self, found: Collector) -> None:
        self._curved = False
        self._found = found
        self._lines: list[_Line] = []
        self._by_number: dict[str, _Line] = {}
        self._current: _Line | None = None
        self._stray_sights: list[int] = []

    def add(self, record: Record) -> None:
        values = record.values
        if record.is_text:
            self._follow_text(record)
        elif "Rb" in values or "Rf" in values:
            self._add_reading(self._current or self._start(record, is_whole=False), record)
        elif record.others - HARMLESS_TYPES and not values.keys() & {"Rz", "Sh", "Db"}:
            self._pass_over(record)
        elif self._current is None:
            if "Rz" in values:
                self._stray_sights.append(record.line)
        elif "Rz" in values:
            with self._found.record(record.line):
                self._add_intermediate(self._current, record)
        elif "Sh" in values or "Db" in values:
            self._add_totals(self._current, record)
        elif values.keys() == {"Z"}:
            self._add_height(self._current, values["Z"])
        elif values:
            self._found.unsupported(record.line, "A DiNi record without a staff reading", "note")

    def reject(self, is_backsight: bool) -> None:
        if self._current and is_backsight:
            self._current.backsight_rejected = True

    def note_unreadable_record(self) -> None:
        if self._current:
            self._current.run.note_unreadable_record()

    def finish(self) -> None:
        for line in self._lines:
            if line.run.is_started and not line.is_ended:
                message = (
                    "This line has no end record, so it was abandoned or the file is cut off. "
                    "Its complete set-ups were used."
                )
                self._found.report(line.line, message, "warning")
            line.run.finish()
        if self._stray_sights:
            self._found.report(
                self._stray_sights[0],
                f"{counted(len(self._stray_sights), 'intermediate sight')} outside any level line could not "
                "be used. Measure them within a line, or enter them in a table of height differences.",
            )

    def _pass_over(self, record: Record) -> None:
        types = record.others - HARMLESS_TYPES
        if types <= {"R", "dz"}:
            self._found.unsupported(record.line, "A single or setting-out measurement", "note")
        else:
            self._found.unsupported(
                record.line, f"The DiNi value {quoted(min(types - {'R', 'dz'}))}", "warning"
            )

    def _add_height(self, line: _Line, height: float) -> None:
        line.run.state_dh(height - line.height if line.fores <= line.run.readings_per_staff else math.nan)
        line.back_height, line.height, line.fores = line.height, height, 0

    def _follow_text(self, record: Record) -> None:
        if setting := re.match(r"\s*Curva\w* (ON|OFF)", record.block):
            self._curved = setting[1] == "ON"
        if _START.match(record.block):
            self._start(record, is_whole=True)
        elif _CONTINUE.match(record.block):
            self._current = self._by_number.get(record.line_number) or self._start(record, is_whole=False)
        elif _END.match(record.block) and self._current:
            self._current.is_ended = True
            self._current = None

    def _start(self, record: Record, is_whole: bool) -> _Line:
        # Where the method is unknown, the height record after each set-up closes it.
        readings = 1 if _ONE_READING_METHOD.search(record.block[:-4]) and record.is_text else 2
        line = _Line(LevelRun(self._found, record.line, readings), record.line, is_whole)
        line.run.curved = self._curved
        if not is_whole:
            message = "The start of this line is not in the file, so its totals could not be checked."
            self._found.report(record.line, message, "warning")
        self._lines.append(line)
        self._current = self._by_number[record.line_number] = line
        return line

    def _add_reading(self, line: _Line, record: Record) -> None:
        line.is_ended = False
        if "Rb" in record.values:
            line.run.add("back", record.reading("Rb"))
            line.backsight_rejected = False
        else:
            line.run.add("fore", record.reading("Rf"))
            line.fores += 1
        if "Z" in record.values:
            line.height = math.nan

    def _add_intermediate(self, line: _Line, record: Record) -> None:
        back_height = line.back_height if line.run.is_between_setups else line.height
        stated = math.nan if line.fores else record.values.get("Z", math.nan) - back_height
        gap = abs(line.run.backsight - record.values["Rz"] - stated)
        if line.backsight_rejected and not gap <= HEIGHT_TOLERANCE:
            raise InputError("The backsight of this intermediate sight was rejected, so it was left out.")
        line.run.check_intermediate(record.reading("Rz"), stated)
        line.run.add_intermediate(record.reading("Rz"))

    def _add_totals(self, line: _Line, record: Record) -> None:
        values = record.values
        if "Sh" in values:
            line.totals = Totals(record.line, dh=values["Sh"], resolution=record.resolution)
        else:
            count = record.block[8:-4].strip()
            line.totals = replace(
                line.totals or Totals(record.line),
                length=values["Db"] + values.get("Df", math.nan),
                setups=int(count) if count.isdecimal() else None,
            )
        line.is_ended = True
        if line.is_whole:
            line.run.state_totals(line.totals)
