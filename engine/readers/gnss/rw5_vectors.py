"""The GNSS records of a Carlson RW5 file: RTK vectors, brought down from the antennas to the marks."""

import datetime
import math
import re
from dataclasses import dataclass, field

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.geodesy.ellipsoid import local_axes_at, near_surface, to_geocentric
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.gnss.angles import packed_angle
from misclose.engine.readers.source import Source
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.observations import BASELINE, from_upper_triangle

_METRES_PER_UNIT = {"0": 0.3048, "1": 1.0, "2": 1200 / 3937}
# The GNSS records of Survey Pro, whose files look the same.
_OTHER_DIALECT = ("BL", "CV", "EP")
# In metres. A vector equals the difference of the positions at its ends within about 1 mm.
_AGREEMENT = 0.01
_DELETED = re.compile(r"Deleted Point ID\(s\):(.*?)(?: from .*)?", re.IGNORECASE)
_STATUS = re.compile(r"STATUS: *([^,]+)|^(Float|DGPS|Autonomous) Readings: *[1-9]", re.IGNORECASE)


@dataclass(frozen=True)
class _Record:
    line: int
    code: str
    # By their two-letter tags.
    fields: dict[str, str]

    def number(self, tag: str) -> float:
        if tag not in self.fields:
            raise InputError(f"The {self.code} record has no {tag}. Export the file again.", line=self.line)
        if any(other[:1].isdecimal() for other in self.fields):
            raise InputError(
                f"A comma splits a number of the {self.code} record. Write decimal points.", line=self.line
            )
        return number(self.fields[tag], f"{tag} of the {self.code} record")

    def position(self) -> FloatArray:
        latitude, longitude = (packed_angle(self.fields.get(tag, ""), tag) for tag in ("LA", "LN"))
        return to_geocentric(latitude, longitude, self.number("EL"))


@dataclass(frozen=True)
class _Base:
    name: str
    line: int
    mark: FloatArray
    # The heights above the mark at which vectors may start, the phase centre first.
    heights: tuple[float, ...]


@dataclass
class _Shot:
    """The records of one stored point, with what was in force when it was stored."""

    name: str
    line: int
    base: _Base | None
    rod: _Record | None
    mode: _Record | None
    is_simulated: bool
    records: dict[str, _Record] = field(default_factory=dict)
    time: datetime.datetime | None = None
    status: str = "fixed"
    is_deleted: bool = False


def read(source: Source, found: Collector) -> None:
    job = _Job(found)
    for line, text in enumerate(map(str.strip, source.lines), 1):
        with found.record(line):
            job.take(line, text)
    bases: dict[str, _Base] = {}
    bare = []
    for shot in job.shots:
        if shot.is_deleted:
            found.report(shot.line, f"The crew deleted this shot of {shot.name}, so it is not used.", "note")
        elif shot.records.keys() == {"GPS"}:
            bare.append(shot.line)
        else:
            with found.record(shot.records.get("G1", shot).line):
                base = _add_vector(shot, source, found)
                bases.setdefault(base.name, base)
    for base in bases.values():
        x, y, z = base.mark.tolist()
        found.add_mark(Mark(base.name, base.line, "approximate", xyz=(x, y, z)))
    if bare:
        found.report(
            bare[0],
            f"The file holds no vectors for {counted(len(bare), 'GNSS shot')}, starting here, and positions alone "
            "are not adjusted. Set the controller to store GPS vectors in the raw file.",
        )


class _Job:
    """Follows the records in their order, and gathers the `shots`."""

    def __init__(self, found: Collector) -> None:
        self.shots: list[_Shot] = []
        self._found = found
        self._bases: dict[str, list[_Base]] = {}
        self._base: dict[str, _Base] = {}
        self._rod: _Record | None = None
        self._mode: _Record | None = None
        self._open: _Shot | None = None
        self._time: datetime.datetime | None = None
        self._is_at_base = self._is_simulated = False

    def take(self, line: int, text: str) -> None:
        if text.startswith("--") and not text.startswith("--MO,"):
            self._take_note(text[2:].strip())
            return
        code, *parts = (part.strip() for part in text.removeprefix("--").partition(",--")[0].split(","))
        record = _Record(line, code, {part[:2]: part[2:].strip() for part in parts})
        name = record.fields.get("PN", "")
        if code == "MO" and not (self._mode and text.startswith("--")):
            self._mode = record
        elif code == "LS" and "HR" in record.fields:
            self._rod = None if self._is_at_base else record
            self._is_at_base = False
        elif code == "BP":
            self._set_up(name, record)
        elif code == "GPS":
            self._start(name, record)
        elif code == "G0":
            self._time = _time(parts[0] if parts else "")
        elif code == "G1":
            shot = self._open
            if not shot or shot.name != name or shot.records.keys() != {"GPS"}:
                shot = self._start(name, record)
            shot.records[code], shot.base = record, self._base.get(record.fields.get("BP", ""))
            shot.time, self._time = self._time, None
        elif code in ("G2", "G3", "G4"):
            if not self._open or code in self._open.records:
                raise InputError(f"This {code} record has no G1 record before it. Export the file again.")
            self._open.records[code] = record
        elif code in _OTHER_DIALECT:
            self._found.unsupported(line, f"The GNSS record {code}")

    def _start(self, name: str, record: _Record) -> _Shot:
        self._open = _Shot(name, record.line, None, self._rod, self._mode, self._is_simulated)
        self._open.records[record.code] = record
        self.shots.append(self._open)
        return self._open

    def _take_note(self, note: str) -> None:
        if note.startswith(("Entered Base HR", "Entered Rover HR", "Entered HR")):
            self._is_at_base = "Base" in note
        elif note.startswith("Equipment:"):
            self._is_simulated = "GPS Simulation" in note
        elif deleted := _DELETED.fullmatch(note):
            for shot in self.shots:
                shot.is_deleted |= _is_listed(shot.name, deleted[1])
        elif self._open and (status := _STATUS.search(note)) and self._open.status == "fixed":
            self._open.status = (status[1] or status[2]).strip().rstrip("+").lower()

    def _set_up(self, name: str, record: _Record) -> None:
        self._base.pop(name, None)
        last, self._open = self._open, None
        # A base that reads its own position stores that as a shot first.
        if last and last.records.keys() == {"GPS"}:
            own = last.records["GPS"].fields
            if all(own.get(tag) == record.fields.get(tag) for tag in ("LA", "LN")):
                self.shots.pop()
        if not {"AG", "PA"} <= record.fields.keys():
            return
        antenna, to_reference_point = record.position(), record.number("AG")
        to_phase_centre = to_reference_point + record.number("PA")
        is_at_phase_centre = record.fields.get("AT") == "APC"
        heights = (to_phase_centre,) if is_at_phase_centre else (to_phase_centre, to_reference_point)
        mark = antenna - heights[-1] * local_axes_at(antenna)[2]
        if not near_surface(mark):
            raise InputError("The base is not on the Earth's surface. Correct its position in the file.")
        earlier = self._bases.setdefault(name, [])
        same = next((one for one in earlier if math.dist(one.mark, mark) < _AGREEMENT), None)
        own_name = same.name if same else f"{name} ({len(earlier) + 1})" if earlier else name
        self._base[name] = _Base(own_name, record.line, mark, heights)
        if not same:
            if earlier:
                message = (
                    f"The base {name} is now {math.dist(earlier[0].mark, mark):,.2f} m from where it first stood, "
                    f'so it is called "{own_name}". If it is on the same mark, join the two under [aliases].'
                )
                self._found.report(record.line, message, "warning")
            earlier.append(self._base[name])


def _is_listed(name: str, names: str) -> bool:
    """In a list such as "12,15-18"."""
    for entry in map(str.strip, names.split(",")):
        span = re.fullmatch(r"([0-9]{1,18}) *- *([0-9]{1,18})", entry)
        if entry == name or (
            span and re.fullmatch("[0-9]{1,18}", name) and int(span[1]) <= int(name) <= int(span[2])
        ):
            return True
    return False


def _time(text: str) -> datetime.datetime | None:
    for form in ("%Y/%m/%d %H:%M:%S", "%m/%d/%Y %H:%M:%S"):
        try:
            return datetime.datetime.strptime(text, form)
        except ValueError:
            continue
    return None


def _rover_height(shot: _Shot, found: Collector) -> float:
    if not shot.rod:
        raise InputError(
            f"No LS record gives the rover's height at {shot.name}, which was left out. Add one."
        )
    unit = shot.mode.fields.get("UN", "") if shot.mode else ""
    if unit not in _METRES_PER_UNIT and not found.has_unit:
        raise InputError(
            f"No MO record gives the unit of the rover's height at {shot.name}, which was left out. "
            "Give the unit under [[files]]."
        )
    return shot.rod.number("HR") * (_METRES_PER_UNIT.get(unit) or found.unstated_unit())


def _add_vector(shot: _Shot, source: Source, found: Collector) -> _Base:
    records, base = shot.records, shot.base
    subject = f"The vector to {shot.name}"
    if "G4" in records:
        raise InputError(
            f"{subject} has a G4 record, which is not supported, and was left out. Export it from mark to mark as GVX."
        )
    if not {"G1", "G2", "G3"} <= records.keys():
        raise InputError(f"{subject} lacks its G1, G2 or G3 record, and was left out. Copy the file again.")
    if not base:
        raise InputError(
            f"{subject} was left out: no BP record gives the position and antenna height of the base "
            f"{quoted(records['G1'].fields.get('BP', ''))}. Export the whole job."
        )
    source.require_whole(records["G3"].line, list(records["G3"].fields.values()))
    between_antennas = np.array([records["G1"].number(f"D{axis}") for axis in "XYZ"])
    xx, yy, zz = (records["G2"].number(f"V{axis}") for axis in "XYZ")
    xy, xz, yz = map(records["G3"].number, ("XY", "XZ", "YZ"))
    covariance = from_upper_triangle([xx, xy, xz, yy, yz, zz])
    ends = [base.mark + height * local_axes_at(base.mark)[2] + between_antennas for height in base.heights]
    stated = records["GPS"].position() if "GPS" in records else ends[0]
    rover = min(ends, key=lambda end: math.dist(end, stated))
    vector = rover - _rover_height(shot, found) * local_axes_at(rover)[2] - base.mark

    line, names = records["G1"].line, [base.name, shot.name]
    if shot.is_simulated:
        fault = "comes from the controller's simulator, and was left out. Delete the point."
    elif shot.status != "fixed":
        fault = f"is {shot.status[:20]}, not fixed, and was left out. Observe it again."
    elif (gap := math.dist(rover, stated)) > _AGREEMENT:
        fault = (
            f"ends {gap:,.3f} m from the shot's own position, and was left out. "
            "Check the base, and whether an offset or a tilt was applied."
        )
    else:
        found.add(BASELINE, line, names, vector, covariance, date=shot.time)
        return base
    found.leave_out(BASELINE, line, names, vector, covariance, f"{subject} {fault}")
    return base
