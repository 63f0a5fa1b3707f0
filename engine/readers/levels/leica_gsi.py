"""Leica digital levels, in GSI-8 and GSI-16."""

import math
import re
from dataclasses import dataclass
from itertools import zip_longest

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import not_a_number, quoted
from misclose.engine.readers.levels.level_run import HEIGHT_TOLERANCE, LevelRun, StaffReading, Totals
from misclose.engine.readers.messages import broken_word
from misclose.engine.readers.recognition import GSI_STAFF_WORD
from misclose.engine.readers.source import Source

METRES_PER_UNIT = {"0": 1e-3, "6": 1e-4, "8": 1e-5, "1": 0.3048e-3, "7": 0.3048e-4}
BACKSIGHTS, FORESIGHTS, INTERMEDIATE = ("331", "335"), ("332", "336"), "333"
NAME, CODE, DISTANCE, HEIGHT, RUNNING_LENGTH = "11", "41", "32", "83", "574"
PLAIN_READINGS, ANGLES = {"330", "334"}, {"21", "22"}
# By method: BF, BFFB, aBF and aBFFB.
READINGS_PER_STAFF = {"1": 1, "2": 2, "3": 1, "4": 2}
COLLIMATION_CHECK = "10"


@dataclass(frozen=True)
class _Word:
    flags: str
    data: str  # with its sign

    @property
    def text(self) -> str:
        return self.data[1:].strip().lstrip("0") or "0"

    @property
    def unit(self) -> float:
        if self.flags[-1] not in METRES_PER_UNIT:
            raise InputError(f"The word {quoted(self.flags)} has no unit of length. Export the file again.")
        return METRES_PER_UNIT[self.flags[-1]]

    @property
    def metres(self) -> float:
        if not re.fullmatch(r"[+-][0-9]+", self.data):
            raise not_a_number(self.data, f"Word {self.flags[:3].rstrip('.')}")
        return int(self.data) * self.unit


@dataclass(frozen=True)
class _Block:
    line: int
    words: dict[str, _Word]  # empty where the block could not be read

    @property
    def name(self) -> str:
        return self.words[NAME].text if NAME in self.words else ""

    @property
    def staff(self) -> str | None:
        return next(
            (index for index in (*BACKSIGHTS, *FORESIGHTS, INTERMEDIATE) if index in self.words), None
        )

    @property
    def is_result(self) -> bool:
        return RUNNING_LENGTH in self.words and HEIGHT in self.words


def read(source: Source, found: Collector) -> None:
    if not re.search(GSI_STAFF_WORD, source.text):
        raise InputError(
            "This GSI file has neither staff readings nor sights. Export the measurements, or a CSV file.",
            line=1,
        )
    method, start = "", 0
    blocks: list[_Block] = []
    for line, text in enumerate(source.lines, 1):
        try:
            words = _words(text.strip(" \t\x1a\x00"))
        except InputError as error:
            found.report(line, error.problem.message)
            blocks.append(_Block(line, {}))
            continue
        if CODE in words and (heading := re.fullmatch(r"\?\.*0*(\d+)", words[CODE].text)):
            _read_blocks(blocks, method, start, found)
            method, start, blocks = heading[1], line, []
        elif words:
            blocks.append(_Block(line, words))
    if not start and (first := next((block for block in blocks if block.staff), None)):
        message = "The file has no line start, so its readings were not used. Export a job of level lines."
        raise InputError(message, line=first.line)
    _read_blocks(blocks, method, start, found)


def _read_blocks(blocks: list[_Block], method: str, start: int, found: Collector) -> None:
    """Those from one start of a program to the next. Before the first start there is no method."""
    results = [index for index, block in enumerate(blocks) if block.is_result]
    readings = [block for block in blocks if block.staff]
    if method in ("", COLLIMATION_CHECK):
        if _is_collimation_check(blocks):
            _note_collimation_check(readings, found)
        elif readings:
            message = (
                f"{counted(len(readings), 'reading')} outside any level line could not be used. "
                "Measure them within a line, or enter them in a level book."
            )
            found.report(readings[0].line, message)
        for block in blocks:
            _pass_over(block, found)
        return
    if method not in READINGS_PER_STAFF and not results:
        if readings:
            message = (
                f"Method {quoted(method)} is not known and has no heights to check it by, so its readings "
                "were left out. Enter them in a level book."
            )
            found.report(start, message)
        return
    # The instrument gives a result for each set-up of a line, and none for a check made afterwards.
    after = [block for block in blocks[results[-1] + 1 :] if block.staff] if results else []
    if _is_collimation_check(after) and after[0].name != blocks[results[-1]].name:
        _note_collimation_check(after, found)
        blocks = [block for block in blocks if block.line < after[0].line or not block.staff]
    level_line = _Line(found, start, READINGS_PER_STAFF.get(method, 2))
    for block, following in zip_longest(blocks, blocks[1:]):
        try:
            level_line.add(block, following)
        except InputError as error:
            found.report(block.line, error.problem.message)
            level_line.run.note_unreadable_record()
    level_line.run.finish()


def _is_collimation_check(blocks: list[_Block]) -> bool:
    """It reads two staffs from two places, and gives no heights."""
    staffs = [block.staff for block in blocks if block.staff]
    is_plain = INTERMEDIATE not in staffs and not any(block.is_result for block in blocks)
    return bool(staffs) and len(staffs) % 4 == 0 and is_plain


def _note_collimation_check(readings: list[_Block], found: Collector) -> None:
    message = (
        f"A likely collimation check, {counted(len(readings), 'reading')} outside the lines, was not used."
    )
    found.report(readings[0].line, message, "note")


def _pass_over(block: _Block, found: Collector) -> None:
    if plain := block.words.keys() & PLAIN_READINGS:
        found.unsupported(block.line, f"The plain or setting-out reading (word {min(plain)})", "note")
    elif block.words.keys() & ANGLES and not block.staff:
        found.unsupported(block.line, "An angle in a level's file", "warning")


def _words(text: str) -> dict[str, _Word]:
    """Cut by width, since text may hold blanks."""
    width = 24 if text.startswith("*") else 16
    text = text.removeprefix("*")
    words = {}
    for start in range(0, len(text), width):
        word = text[start : start + width]
        index = word[:2] if word[:2] in (NAME, CODE) else word[:3].rstrip(".")
        is_free_text = index[:1] in ("4", "7") and index != CODE
        if not is_free_text and (len(word) < width - 1 or word[6] not in "+-" or word[width - 1 :].strip()):
            raise InputError(broken_word(word))
        words[index] = _Word(word[:6], word[6 : width - 1])
    return words


class _Line:
    def __init__(self, found: Collector, line: int, readings_per_staff: int) -> None:
        self.run = LevelRun(found, line, readings_per_staff)
        self._found = found
        # By the instrument: the heights of the start, the latest point, and the backsight point before it.
        self._start_height = self._height = self._back_height = math.nan
        self._resolution = 0.0
        # A plain reading came after the backsight, so the level may have been moved.
        self._is_interrupted = False

    def add(self, block: _Block, following: _Block | None) -> None:
        words = block.words
        if not words:
            self.run.note_unreadable_record()
            self._height = math.nan
        elif block.staff:
            self._add_reading(block, block.staff, following)
        elif block.is_result:
            self._add_result(block)
        elif HEIGHT in words and not self.run.is_started:
            self._start_height = self._height = words[HEIGHT].metres
            self._resolution = words[HEIGHT].unit
        else:
            self._is_interrupted |= "330" in words
            _pass_over(block, self._found)

    def _add_result(self, block: _Block) -> None:
        height = block.words[HEIGHT]
        self.run.state_dh(height.metres - self._height)
        self._back_height, self._height = self._height, height.metres
        dh = height.metres - self._start_height
        # Heights above 1000 m lose a digit in GSI-8.
        resolution = max(self._resolution, height.unit)
        length = block.words[RUNNING_LENGTH].metres
        self.run.state_totals(
            Totals(block.line, None if math.isnan(dh) else dh, length, resolution=resolution)
        )

    def _add_reading(self, block: _Block, staff: str, following: _Block | None) -> None:
        words = block.words
        distance = words[DISTANCE].metres if DISTANCE in words else math.nan
        reading = StaffReading(block.name, words[staff].metres, distance, block.line)
        self._resolution = max(self._resolution, words[staff].unit)
        self.run.curved |= words[staff].flags[4] in "25"
        if staff == INTERMEDIATE:
            with self._found.record(block.line):
                self._add_intermediate(reading, following)
        else:
            self._is_interrupted = False
            self.run.add("back" if staff in BACKSIGHTS else "fore", reading)

    def _add_intermediate(self, reading: StaffReading, following: _Block | None) -> None:
        stated = math.nan
        if following and following.words.keys() == {NAME, HEIGHT} and following.name == reading.name:
            back_height = self._back_height if self.run.is_between_setups else self._height
            stated = following.words[HEIGHT].metres - back_height
        if self._is_interrupted and not abs(self.run.backsight - reading.value - stated) <= HEIGHT_TOLERANCE:
            raise InputError(
                "This intermediate sight follows a plain reading, so its backsight is uncertain and it was "
                "left out. Enter it in a level book."
            )
        self.run.check_intermediate(reading, stated)
        self.run.add_intermediate(reading)
