"""Sokkia's SDR33, and SDR2x with its narrower fields. Fields touch, so they are cut by column."""

import math
import re
from dataclasses import replace
from itertools import accumulate, pairwise

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.messages import SCALE_NOT_APPLIED
from misclose.engine.readers.recognition import SDR_HEADER, SDR_WRAPPING
from misclose.engine.readers.source import Source
from misclose.engine.readers.total_stations.field_book import FieldBook
from misclose.engine.readers.total_stations.sets import Sight
from misclose.engine.readers.total_stations.units import (
    FOOT,
    US_FOOT,
    AngleUnit,
    Units,
    cut_off,
    from_horizon,
)

ANGLES: dict[str, AngleUnit] = {"1": "degrees", "2": "gon", "4": "mil"}
METRES = {"1": 1.0, "2": FOOT, "3": US_FOOT}
HECTOPASCALS = {"1": 1.333224, "2": 33.86389, "3": 1.0}
# J and N of the makers' formula for the air: ppm = J - N * hectopascals / kelvins.
SOKKIA_AIR, TRIMBLE_AIR = (278.96, 79.32), (274.41, 79.39)


def read(source: Source, found: Collector) -> None:
    book = FieldBook(found, "a record 02")
    job: _Job | None = None
    for line, text in enumerate(source.lines, 1):
        text = text.strip(SDR_WRAPPING)
        # A transfer ends with its checksum.
        if re.fullmatch(r"\d{0,5}", text.strip()):
            continue
        with found.record(line):
            if re.match(SDR_HEADER, text):
                job = book.current = None
                job = _Job(text, book, found)
            elif job:
                job.add(line, text, is_last=line == len(source.lines))
            elif re.match(r"\d\d[A-Z]", text):
                message = "Records with no usable header before them were left out. Export the job again."
                book.remark(line, message, "error")
    book.finish()


class _Job:
    def __init__(self, header: str, book: FieldBook, found: Collector) -> None:
        angles, lengths, self._pressure, self._temperature, order, turning = list(header[40:46].ljust(6))
        if angles not in ANGLES or lengths not in METRES or order not in "12" or turning not in "1 ":
            raise InputError(
                f"The header's options are {quoted(header[40:46])}, which are not known. Export the job in "
                "degrees, gon or mils, with angles to the right."
            )
        self._book, self._found = book, found
        self._units = Units(METRES[lengths], ANGLES[angles])
        self._east_first = order == "2"
        self._widths = {"n": 16, "v": 16} if header[7:9] == "33" else {"n": 4, "v": 10}
        self._instruments: dict[str, float | None] = {}
        self._target: float | None = None
        self._from_horizon = self._corrects_air = False
        self._air = SOKKIA_AIR
        self._ppm = self._prism = 0.0
        self._prism_applied: float | None = None
        self._read: set[tuple[str, str]] = set()

    def add(self, line: int, text: str, is_last: bool) -> None:
        match text[:2]:
            case "01":
                self._instrument(text)
            case "02":
                self._station(line, text)
            case "03":
                self._target = math.nan
                self._target = self._units.length(self._cut(text, "v")[0], "The target's height")
            case "05":
                self._weather(line, text)
            case "06":
                if number(self._cut(text, "v")[0], "The scale factor") != 1:
                    self._book.remark(line, SCALE_NOT_APPLIED)
            case "07":
                station, target, _, circle = self._cut(text, "nnvv")
                self._book.start_set(station)
                self._book.orient(line, target, self._units.angle(circle, "The circle reading"))
            case "08":
                self._store(line, *self._cut(text, "nvvv"))
            case "09":
                self._sight(line, text, is_last)
            case "10":
                self._corrects_air = text[22:23] == "2"
            case "11":
                station, target, _, distance = self._cut(text, "nnvv")
                is_lost = distance and (station, target) not in self._read
                what = "A reduced distance without its readings" if is_lost else "A reduced or typed azimuth"
                self._found.unsupported(line, f"{what} (record 11)", "warning" if is_lost else "note")
            case "12":
                # This heads a set, which keeps its backsight if no sight has come between.
                if self._book.current and self._book.current.sights:
                    self._book.current = None
            case "13":
                self._note(line, text)
            case "04":
                self._found.unsupported(line, "A correction for collimation (record 04)", "warning")
            case _:
                self._found.unsupported(line, f"The record {quoted(text[:4])}")

    def _cut(self, text: str, layout: str) -> list[str]:
        """The layout has n for each name and v for each value."""
        edges = accumulate((self._widths[letter] for letter in layout), initial=4)
        return [text[start:end].strip() for start, end in pairwise(edges)]

    def _instrument(self, text: str) -> None:
        """Nikon lets a long model name push the columns along."""
        self._prism = math.nan
        pushed = re.match(r".{43,}?\d{6}\d([12])(?= |$)", text)
        column = 51 if text[50:51] in ("1", "2") or not pushed else pushed.end()
        if text[column - 1 : column] not in ("1", "2"):
            raise InputError("This record does not say where vertical angles start. Export the job again.")
        self._from_horizon = text[column - 1] == "2"
        self._air = TRIMBLE_AIR if "S Series" in text else SOKKIA_AIR
        rest = text[column:]
        fields = rest.split() if len(rest.split()) == 3 else self._cut(" " * 4 + rest, "vvv")
        *offsets, prism = (number(field or "0", "An offset of the instrument") for field in fields)
        if any(offsets):
            raise InputError("An EDM or reflector off the telescope's axis is not supported. Export a table.")
        self._prism = prism / 1000

    def _station(self, line: int, text: str) -> None:
        name, first, second, height, instrument = self._cut(text, "nvvvv")
        self._book.start_set(name)
        self._read.clear()
        self._instruments[name] = math.nan
        self._instruments[name] = self._units.length(instrument, "The instrument's height")
        self._store(line, name, first, second, height)

    def _store(self, line: int, name: str, first: str, second: str, height: str) -> None:
        place = (first, second, height) if self._east_first else (second, first, height)
        self._book.store(line, name, *(self._units.length(field, "A coordinate") for field in place))

    def _weather(self, line: int, text: str) -> None:
        if not self._corrects_air:
            self._book.remark(
                line, "The weather was not applied, since the job has that correction switched off."
            )
            return
        self._ppm = math.nan
        pressure, temperature = (number(field, "The weather") for field in self._cut(text, "vv"))
        pressure *= HECTOPASCALS.get(self._pressure, math.nan)
        celsius = {"1": temperature, "2": (temperature - 32) / 1.8}.get(self._temperature, math.nan)
        if not (400 < pressure < 1400 and -60 < celsius < 70):
            raise InputError("This pressure or temperature is impossible in the header's units. Correct it.")
        self._ppm = self._air[0] - self._air[1] * pressure / (273.16 + celsius)
        self._book.remark(line, f"Distances were corrected by {self._ppm:.0f} ppm for the weather.")

    def _note(self, line: int, text: str) -> None:
        if text[2:4] == "DU" and self._units.metres != 1 and re.search(r"\bUS", text[4:]):
            self._units = replace(self._units, metres=US_FOOT)
        elif text[2:4] == "PC" and (applied := re.search(r"Applied: *(-?\d+\.?\d*)", text)):
            self._prism_applied = float(applied[1]) / 1000
        elif text[2:4] in ("F1", "F2"):
            self._book.remark(line, "Sights that the file keeps only as notes were not used.")

    def _sight(self, line: int, text: str, is_last: bool) -> None:
        station, target, distance, vertical, circle = self._cut(text, "nnvvv")
        is_short = len(text) < 4 + 2 * self._widths["n"] + 3 * self._widths["v"]
        decimals = [len(field.partition(".")[2]) for field in (vertical, circle)]
        if is_last and is_short and (not circle or decimals[1] < decimals[0]):
            raise cut_off()
        if text[2:4] not in ("F1", "F2", "MD"):
            if text[2:4] != "MC" or (station, target) not in self._read:
                self._found.unsupported(line, f"A corrected sight ({quoted(text[:4])}) without its readings")
            return
        if math.isnan(self._ppm + self._prism):
            message = "Sights under a faulty instrument or weather record were left out. Correct that record."
            self._book.remark(line, message, "error")
            return
        if not self._book.current or self._book.current.station != station:
            self._book.start_set(station)
        self._read.add((station, target))
        zenith = self._units.angle(vertical, "The vertical angle")
        slope = self._units.length(distance, "The distance")
        self._book.add(
            Sight(
                line,
                target,
                self._units.angle(circle, "The direction"),
                from_horizon(zenith) if self._from_horizon else zenith,
                slope and self._corrected(line, slope),
                heights=self._book.heights(line, self._instruments.get(station), self._target),
                face_two=text[2:4] == "F2",
            )
        )

    def _corrected(self, line: int, slope: float) -> float:
        prism = 0.0 if self._prism == self._prism_applied else self._prism
        if prism:
            message = (
                f"The prism constant of record 01, {prism * 1000:g} mm, was added to the distances. "
                "If the instrument had applied it, set it to 0 there."
            )
            self._book.remark(line, message, "warning")
        return slope * (1 + self._ppm * 1e-6) + prism
