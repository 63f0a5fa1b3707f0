"""Leica total stations, in GSI-8 and GSI-16."""

import math
import re
from dataclasses import dataclass

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import not_a_number, quoted
from misclose.engine.readers.messages import broken_word
from misclose.engine.readers.source import Source
from misclose.engine.readers.total_stations.field_book import FieldBook
from misclose.engine.readers.total_stations.sets import Set, Sight
from misclose.engine.readers.total_stations.units import FOOT, US_FOOT, AngleUnit, Units, cut_off

NAME, DIRECTION, ZENITH, SLOPE, HORIZONTAL, VERTICAL = "11", "21", "22", "31", "32", "33"
CODE, CODE_NAME, CODE_HEIGHT, STATION_CODE = "41", "42", "43", "21"
TARGET_HEIGHT, INSTRUMENT_HEIGHT = "87", "88"
TARGET, STATION = ("81", "82", "83"), ("84", "85", "86")
# Serial numbers and times, the circle's orientation, codes and remarks, and corrections that are applied already.
HARMLESS = re.compile(r"1[2-9]|25|[457][0-9]+")
# The origin of a value that a program on board worked out, as for a free station.
COMPUTED = "4"
METRES = {"0": 1e-3, "6": 1e-4, "8": 1e-5}
FEET = {"1": 1e-3, "7": 1e-4}
ANGLES: dict[str, tuple[AngleUnit, int]] = {
    "2": ("gon", 5),
    "3": ("degrees", 5),
    "4": ("dms", 5),
    "5": ("mil", 4),
}

_IN_FEET = re.compile(r" 3[12]\.[\d.]{2}[17][+-]")


@dataclass(frozen=True)
class _Word:
    index: str
    origin: str
    unit: str
    data: str  # with its sign

    @property
    def text(self) -> str:
        return self.data[1:].strip().lstrip("0") or "0"

    @property
    def count(self) -> int | None:
        """None for the dashes of an empty word."""
        if re.fullmatch(r"[+-][0 ]*-+", self.data):
            return None
        if not re.fullmatch(r"[+-][0-9]+", self.data):
            raise not_a_number(self.data, f"Word {self.index}")
        return int(self.data)


def read(source: Source, found: Collector) -> None:
    feet = _IN_FEET.search(source.text)
    job = _Job(found, in_feet=bool(feet))
    if feet and not found.has_unit:
        message = 'Feet were taken as international. For US survey feet, set unit = "usft" under [[files]].'
        found.report(source.text.count("\n", 0, feet.start()) + 1, message, "note")
    for line, text in enumerate(source.lines, 1):
        if text := text.strip():
            with found.record(line):
                job.add(line, text, is_last=line == len(source.lines))
    job.book.finish()


def _words(text: str) -> dict[str, _Word]:
    """Cut by width, since text may hold blanks."""
    width = 24 if text.startswith("*") else 16
    text = text.removeprefix("*")
    words = {}
    for start in range(0, len(text), width):
        word = text[start : start + width]
        index = word[:2] if start == 0 else word[:3].rstrip(".")
        is_remark = start > 0 and index.startswith("7")
        is_whole = len(word) >= width - 1 and word[6] in "+-" and not word[width - 1 :].strip()
        if not (is_whole or is_remark) or not index.isdecimal() or index in words:
            raise InputError(broken_word(word))
        words[index] = _Word(index, word[4:5], word[5:6], word[6 : width - 1])
    return words


class _Job:
    def __init__(self, found: Collector, in_feet: bool) -> None:
        self.book = FieldBook(found, "a line with the words 84 to 86 and 88, or a code block 21")
        self._found = found
        self._words: dict[str, _Word] = {}
        self._instrument: float | None = None
        self._target: float | None = None
        self._place: tuple[float, float] | None = None
        self._sight_words = 0
        self._last_with_coordinates = 0
        self._in_feet = in_feet

    def add(self, line: int, text: str, is_last: bool) -> None:
        try:
            self._words = words = _words(text)
        except InputError:
            # What is not plainly a sight may have been a new station.
            if not re.search(r" 2[12]\.", text):
                self.book.current = None
            raise
        if CODE in words and NAME not in words:
            self._code_block(line)
            return
        name = words[NAME].text if NAME in words else ""
        is_sight = DIRECTION in words or ZENITH in words
        if is_sight and is_last and len(words) < self._sight_words:
            raise cut_off()
        if not is_sight and words.keys() & STATION:
            self._station(line, name)
        self._heights()
        if is_sight:
            self._sight_words = len(words)
            self._sight(line, name)
        elif words.keys() & TARGET:
            self.book.store(line, name, *map(self._length, TARGET))
        known = {NAME, TARGET_HEIGHT, INSTRUMENT_HEIGHT, *TARGET, *STATION}
        known |= {DIRECTION, ZENITH, SLOPE, HORIZONTAL, VERTICAL} if is_sight else set()
        for index in sorted(words.keys() - known):
            if not HARMLESS.fullmatch(index):
                self._found.unsupported(line, f"Word {index} on such a line", "warning")

    def _code_block(self, line: int) -> None:
        words = self._words
        has_height = CODE_HEIGHT in words and words[CODE_HEIGHT].text.isdecimal()
        if words[CODE].text == STATION_CODE and CODE_NAME in words:
            self.book.start_set(words[CODE_NAME].text)
            self._place, self._instrument = None, math.nan
            count = words[CODE_HEIGHT].count if CODE_HEIGHT in words else None
            self._instrument = None if count is None else count / 1000
            if self._in_feet:
                message = "The height in this code block was taken as mm, though the file has feet. Check it."
                self.book.remark(line, message, "warning")
        elif CODE_NAME in words and has_height:
            self.book.current = None
            message = (
                f"Code block {quoted(words[CODE].text)} may start a station. If it does, change its code to 21; "
                "if not, remove it."
            )
            self.book.remark(line, message, "error")
        else:
            message = (
                "Code blocks other than 21 were passed over. If one starts a station, change its code to 21."
            )
            self.book.remark(line, message, "warning")

    def _station(self, line: int, name: str) -> None:
        before = self.book.current
        is_computed = STATION[0] in self._words and self._words[STATION[0]].origin == COMPUTED
        if before and before.sights and before.station != name and is_computed:
            self._take_back_resection(line, before)
        self.book.start_set(name)
        self._place = self._instrument = None
        self._last_with_coordinates = 0
        self._place = self._plane(STATION)
        self.book.store(line, name, *map(self._length, STATION))

    def _take_back_resection(self, line: int, before: Set) -> None:
        """The sights that fix a free station stand before its line, and have no coordinates beside them."""
        if not self._last_with_coordinates:
            message = (
                "This station was computed, and the sights that fixed it may stand before it. They were assigned "
                "to the previous station. If they belong to this one, repeat this line above them."
            )
            self.book.remark(line, message, "warning")
            return
        while before.sights and before.sights[-1].line > self._last_with_coordinates:
            message = (
                "Sights just before a free station seem to be those that fixed it, and were left out. "
                "Repeat the line of their station above them."
            )
            self.book.remark(before.sights.pop().line, message, "error")

    def _heights(self) -> None:
        """Each holds until the next. One that cannot be read leaves none."""
        if INSTRUMENT_HEIGHT in self._words:
            self._instrument = math.nan
            self._instrument = self._length(INSTRUMENT_HEIGHT)
        if TARGET_HEIGHT in self._words:
            self._target = math.nan
            self._target = self._length(TARGET_HEIGHT)

    def _sight(self, line: int, name: str) -> None:
        if (place := self._plane(STATION)) and place != self._place:
            self._move_to(place)
        zenith, slope, horizontal = self._angle(ZENITH), self._length(SLOPE), self._length(HORIZONTAL)
        if self.book.current and self._plane(TARGET):
            self._last_with_coordinates = line
        if slope and zenith and self.book.current:
            self._check(line, slope * abs(math.sin(zenith)), horizontal)
        if zenith is None and VERTICAL in self._words:
            self._found.unsupported(line, "A height difference (word 33) with no zenith angle")
        heights = self.book.heights(line, self._instrument, self._target)
        self.book.add(Sight(line, name, self._angle(DIRECTION), zenith, slope, horizontal, heights))

    def _move_to(self, place: tuple[float, float]) -> None:
        """Some masks put the station's coordinates on every sight, and its name on none."""
        is_first = self._place is None and self.book.current and not self.book.current.sights
        self._place = place
        if not is_first:
            names = [name for name, mark in self.book.points.items() if (mark.east, mark.north) == place]
            self.book.current = None
            if len(names) == 1:
                self.book.start_set(names[0])

    def _check(self, line: int, length: float, horizontal: float | None) -> None:
        """Against what the instrument computed, which may hold a scale factor."""
        slack = 0.01 + 0.002 * length
        if horizontal and abs(horizontal - length) > slack:
            raise InputError(
                f"The slope distance and zenith angle give {length:.3f} m, but word 32 has {horizontal:.3f} m. "
                "The sight was left out. Correct it."
            )
        target = self._plane(TARGET)
        if target and any(target) and self._place and abs(math.dist(target, self._place) - length) > slack:
            self.book.current = None
            message = (
                "The coordinates beside this sight were not computed from the last station that the file names, "
                "so the instrument seems to have moved. Add a line for its station."
            )
            self._found.report(line, message)

    def _plane(self, indexes: tuple[str, ...]) -> tuple[float, float] | None:
        east, north = map(self._length, indexes[:2])
        return None if east is None or north is None else (east, north)

    def _length(self, index: str) -> float | None:
        if not (word := self._words.get(index)) or (count := word.count) is None:
            return None
        if word.unit in METRES:
            return count * METRES[word.unit]
        if word.unit not in FEET:
            raise InputError(f"Word {index} has no unit of length. Export the file again.")
        return count * FEET[word.unit] * (US_FOOT if self._found.unstated_unit() == US_FOOT else FOOT)

    def _angle(self, index: str) -> float | None:
        if not (word := self._words.get(index)) or (count := word.count) is None:
            return None
        if word.unit not in ANGLES:
            raise InputError(f"Word {index} has no unit of angle. Export the file again.")
        unit, decimals = ANGLES[word.unit]
        return Units(angles=unit).angle(f"{count / 10**decimals:.{decimals}f}", f"Word {index}")
