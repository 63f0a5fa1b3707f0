"""The total-station records of Carlson's RW5. Its GNSS records are handed to their own reader."""

import math
import re

from misclose.engine.basics.problems import InputError
from misclose.engine.readers import recognition
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.gnss import rw5_vectors
from misclose.engine.readers.messages import SCALE_NOT_APPLIED
from misclose.engine.readers.recognition import RW5_SIGHTS
from misclose.engine.readers.source import Source
from misclose.engine.readers.total_stations.field_book import FieldBook
from misclose.engine.readers.total_stations.sets import Sight
from misclose.engine.readers.total_stations.units import FOOT, US_FOOT, AngleUnit, Units, cut_off

FACE_TWO = ("BR", "FR")
SIGHT_FIELDS = ("OP", "FP", "AR", "ZE", "SD", "HD")
GNSS = ("GPS", "G0", "G1", "G2", "G3", "G4", "BP", "EP", "BL", "CV")
# The job, descriptions, what setting out computes, and a receiver's equipment and grid coordinates.
HARMLESS = ("JB", "DE", "AT", "FC", "CF", "SD", "SL", "SR", "GS", "GR", "AH", "EQ", "ES", "RX", "CS")
METRES = {"0": FOOT, "1": 1.0, "2": US_FOOT}
ANGLES: dict[str, AngleUnit] = {"0": "dms", "1": "gon"}

_RESECTION = re.compile(r"--Resection:HI([^,]*),PN([^,]*)")
_READING = re.compile(r"--Reading \d+\((\w)\):(.*?)(?:--.*?)?(?:,HR([^,]*))?")


def read(source: Source, found: Collector) -> None:
    has_gnss = bool(recognition.rw5_vectors(source))
    job = _Job(found)
    lines = [text.strip() for text in source.lines]
    if not any(text.startswith("MO,") for text in lines):
        job.take_units_from_elsewhere(lines)
    for line, text in enumerate(lines, 1):
        with found.record(line):
            if line == len(lines) and text[:2] in RW5_SIGHTS and ",--" not in text:
                raise cut_off()
            if not (has_gnss and text.partition(",")[0] in GNSS):
                job.add(line, text)
    job.book.finish()
    if has_gnss:
        rw5_vectors.read(source, found)


def _fields(text: str) -> dict[str, str]:
    """By their tags. N and E have one letter, and all others two."""
    parts = [part.strip() for part in text.partition(",--")[0].split(",") if part.strip()]
    sizes = [1 if re.match(r"[NE](?![A-Z])", part) else 2 for part in parts]
    fields = {part[:size]: part[size:].strip() for part, size in zip(parts, sizes, strict=True)}
    if len(fields) < len(parts) or not all(tag.isalpha() for tag in fields):
        raise InputError("The fields of this record are out of order, so it was left out. Correct it.")
    return fields


class _Job:
    def __init__(self, found: Collector) -> None:
        self.book = FieldBook(found, "an OC record")
        self._found = found
        self._units: Units | None = None
        self._instrument: float | None = None
        self._target: float | None = None
        self._resection: tuple[str, str] | None = None

    def take_units_from_elsewhere(self, lines: list[str]) -> None:
        if noted := [(line, text) for line, text in enumerate(lines, 1) if text.startswith("--MO,")]:
            line, text = noted[0]
            self.book.remark(line, "The units were taken from this note, since the file has no MO record.")
            with self._found.record(line):
                self._mode(line, _fields(text[5:]))
        elif self._found.has_unit:
            self._units = Units(self._found.unstated_unit(), "dms")
            self.book.remark(1, "The file has no MO record. Its angles were taken as DDD.MMSS.")
        else:
            raise InputError(
                'The file has no MO record to give its units. If its angles are DDD.MMSS, set unit = "m", "ft" or '
                '"usft" for it under [[files]].',
                line=1,
            )

    def add(self, line: int, text: str) -> None:
        code, _, rest = text.partition(",")
        if not text or text.startswith("--"):
            self._note(line, text)
        elif code == "MO":
            self._units = None
            self._mode(line, _fields(rest))
        elif code == "OF":
            self.book.remark(line, "The sights beside OF records were computed from offset shots.")
        elif code not in (*RW5_SIGHTS, "OC", "SP", "BK", "LS"):
            if code not in HARMLESS:
                self._found.unsupported(line, f"The record {quoted(code)}")
        elif self._units is None:
            message = "Records with no usable MO record before them were left out. Put one first."
            self.book.remark(line, message, "error")
        elif code in RW5_SIGHTS:
            self._sight(line, _fields(rest), self._units, self._instrument, self._target, code in FACE_TWO)
        elif code == "LS":
            self._heights(rest, self._units)
        else:
            self._point(line, code, rest, self._units)

    def _mode(self, line: int, fields: dict[str, str]) -> None:
        if fields.get("UN") not in METRES or fields.get("AU", "0") not in ANGLES:
            raise InputError(
                "The units of this MO record are not known. UN must be 0, 1 or 2, and AU 0 or 1."
            )
        if number(fields.get("EO") or "0", "EO"):
            raise InputError(
                "An EDM offset (EO) is not supported. If the distances include it already, set it to 0."
            )
        if number(fields.get("SF") or "1", "SF") != 1:
            self.book.remark(line, SCALE_NOT_APPLIED)
        self._units = Units(METRES[fields["UN"]], ANGLES[fields.get("AU", "0")])

    def _heights(self, text: str, units: Units) -> None:
        instrument, target = self._instrument, self._target
        self._instrument = self._target = math.nan
        fields = _fields(text)
        if not fields or fields.keys() - {"HI", "HR"}:
            raise InputError("An LS record must hold HI, HR or both, and nothing else. Correct it.")
        self._instrument = units.length(fields["HI"], "HI") if "HI" in fields else instrument
        self._target = units.length(fields["HR"], "HR") if "HR" in fields else target

    def _point(self, line: int, code: str, text: str, units: Units) -> None:
        if code != "SP":
            self.book.current = self._resection = None
        fields = _fields(text)
        name = fields.get("OP") or fields.get("PN", "")
        if code != "SP":
            self.book.start_set(name)
        if code == "BK":
            self.book.orient(line, fields.get("BP", ""), units.angle(fields.get("BC", ""), "BC"))
        else:
            self.book.store(line, name, *(units.length(fields.get(tag, ""), tag) for tag in ("E", "N", "EL")))

    def _note(self, line: int, text: str) -> None:
        """The sights of a resection are only in notes, and on a circle of their own."""
        if start := _RESECTION.match(text):
            self.book.current, self._resection = None, (start[2].strip(), start[1])
        elif reading := _READING.fullmatch(text):
            if not (self._resection and self._units):
                raise InputError(
                    "This reading belongs to no resection, and was left out. Export the job again."
                )
            if reading[3] is None:
                raise InputError("This reading has no HR, and was left out. Add the target's height.")
            station, height = self._resection
            heights = self._units.length(height, "HI"), self._units.length(reading[3], "HR")
            self._sight(line, _fields(reading[2]) | {"OP": station}, self._units, *heights, reading[1] == "R")

    def _sight(
        self,
        line: int,
        fields: dict[str, str],
        units: Units,
        instrument: float | None,
        target: float | None,
        face_two: bool,
    ) -> None:
        if others := sorted(fields.keys() - SIGHT_FIELDS):
            self._found.unsupported(line, f"A sight with {others[0]} in place of AR, ZE and SD")
            return
        if not self.book.current or self.book.current.station != fields.get("OP"):
            self.book.start_set(fields.get("OP", ""))
        direction, zenith = (units.angle(fields.get(tag, ""), tag) for tag in ("AR", "ZE"))
        slope, horizontal = (units.length(fields.get(tag, ""), tag) for tag in ("SD", "HD"))
        heights = self.book.heights(line, instrument, target)
        self.book.add(
            Sight(line, fields.get("FP", ""), direction, zenith, slope, horizontal, heights, face_two)
        )
