"""Reduces gravimeter readings to one value an occupation: calibration, tide, height, and the mean."""

import datetime
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, variance

from misclose.engine.basics.problems import InputError, Problem, Severity
from misclose.engine.basics.text import counted
from misclose.engine.geodesy.ellipsoid import FREE_AIR_GRADIENT
from misclose.engine.geodesy.tide import tide_correction
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import GravitySettings
from misclose.engine.survey.control import UNKNOWN, KnownMark
from misclose.engine.survey.gravity import Calibration, GravityReading
from misclose.engine.survey.reading import Reading

# A meter that stays on a mark for longer is followed in several occupations, so that its drift shows.
LONGEST_OCCUPATION = datetime.timedelta(hours=1)
_NO_TIDE = "No position is known, so the earth tide, of up to 0.3 mGal, was not taken out. Give one mark a lat and lon"


@dataclass(frozen=True)
class Occupation:
    name: str
    file: str
    line: int
    time: datetime.datetime
    mgal: float
    variance: float
    # Readings of one meter with no long pause between them.
    run: int


@dataclass(frozen=True)
class _Reduced:
    reading: GravityReading
    file: str
    mgal: float


def reduce_gravity(
    readings: Sequence[Reading], marks: Mapping[str, KnownMark], settings: GravitySettings
) -> tuple[list[Occupation], Remarks]:
    reducer = _Reducer(readings, marks, settings)
    reduced = [one for reading in readings for one in reducer.reduce(reading)]
    # A meter without a name may be another one in each file.
    reduced.sort(key=lambda one: (one.reading.meter or one.file, one.reading.time))
    stays: list[tuple[int, list[_Reduced]]] = []
    run, last = -1, None
    for one in reduced:
        same_run = (
            last is not None
            and (last.reading.meter or last.file) == (one.reading.meter or one.file)
            and (one.reading.time - last.reading.time).total_seconds() <= 3600 * settings.pause_hours
        )
        run, last = run + (not same_run), one
        first = stays[-1][1][0].reading if same_run else None
        if first and first.name == one.reading.name and one.reading.time - first.time <= LONGEST_OCCUPATION:
            stays[-1][1].append(one)
        else:
            stays.append((run, [one]))
    remarks = Remarks(reducer.problems(), {"gravity.sd_mgal", "gravity.pause_hours"} if stays else set())
    if any(one.reading.tide_applied is None for one in reduced):
        remarks.used |= {"gravity.tide", "gravity.utc_offset_hours"}
    return [_occupation(run, stay, settings) for run, stay in stays], remarks


def _occupation(run: int, stay: list[_Reduced], settings: GravitySettings) -> Occupation:
    first, values = stay[0].reading, [one.mgal for one in stay]
    seconds = fmean((one.reading.time - first.time).total_seconds() for one in stay)
    own = variance(values) / len(values) if len(values) > 1 else 0
    time = first.time + datetime.timedelta(seconds=seconds)
    return Occupation(
        first.name,
        stay[0].file,
        first.line,
        time,
        fmean(values),
        (first.sd or settings.sd_mgal) ** 2 + own,
        run,
    )


class _Reducer:
    def __init__(
        self, readings: Sequence[Reading], marks: Mapping[str, KnownMark], settings: GravitySettings
    ) -> None:
        self._tables = {reading.path: reading.calibration for reading in readings if reading.calibration}
        self._marks, self._settings = marks, settings
        self._file_of: dict[tuple[str, datetime.datetime, float], str] = {}
        self._counts: Counter[tuple[str, str, Severity]] = Counter()
        self._lines: dict[tuple[str, str, Severity], int] = {}

    def reduce(self, file: Reading) -> Iterator[_Reduced]:
        # The tide changes by 0.002 mGal in 50 km, so any mark of the same file will do for one without a position.
        placed = (self._position(one.name) for one in file.gravity)
        nearby = next(filter(None, placed), None)
        for one in file.gravity:
            if (other := self._file_of.setdefault((one.name, one.time, one.value), file.path)) != file.path:
                self._report(file.path, one, f"Readings that are also in {other} are counted once", "note")
                continue
            try:
                mgal = from_dial(one.value, self._calibration(one.meter)) if one.is_dial else one.value
            except InputError as error:
                self._report(file.path, one, error.problem.message, "error")
                continue
            yield _Reduced(
                one, file.path, mgal + self._tide(file.path, one, nearby) + FREE_AIR_GRADIENT * one.height
            )

    def problems(self) -> list[Problem]:
        return [
            Problem(key[0], self._lines[key], f"{key[1]} ({counted(count, 'reading')} from here on).", key[2])
            for key, count in self._counts.items()
        ]

    def _position(self, name: str) -> tuple[float, ...] | None:
        position = self._marks.get(name, UNKNOWN).position
        return position.value if position else None

    def _report(self, file: str, reading: GravityReading, message: str, severity: Severity) -> None:
        self._counts[file, message, severity] += 1
        self._lines.setdefault((file, message, severity), reading.line)

    def _calibration(self, meter: str) -> Calibration:
        named = [
            table for path, table in self._tables.items() if meter and meter.casefold() in path.casefold()
        ]
        if len(tables := set(named or self._tables.values())) != 1:
            raise InputError(
                "Dial readings need one calibration table, and were left out. Add a table of "
                "counter_reading,value_mgal,interval_factor with the meter's name in its file name"
            )
        return tables.pop()

    def _tide(self, file: str, one: GravityReading, nearby: tuple[float, ...] | None) -> float:
        if one.tide_applied or (one.tide_applied is None and not self._settings.tide):
            return 0
        if one.latitude is not None and one.longitude is not None:
            position = one.latitude, one.longitude
        elif radians := self._position(one.name) or nearby:
            position = math.degrees(radians[0]), math.degrees(radians[1])
        else:
            self._report(file, one, _NO_TIDE, "warning")
            return 0
        offset = self._settings.utc_offset_hours if one.tide_applied is None else 0
        if one.tide_applied is None:
            message = (
                f"The earth tide was taken out, for times in UTC{offset:+g}. "
                "If the readings are already corrected for it, set gravity.tide = false"
            )
            self._report(file, one, message, "note")
        return tide_correction(one.time - datetime.timedelta(hours=offset), *position)


def from_dial(dial: float, table: Calibration) -> float:
    row = bisect_right(table.counter, dial) - 1
    if row < 0 or dial > table.counter[-1]:
        raise InputError("The dial reading is outside the calibration table, and was left out. Check both")
    beyond = dial - table.counter[row]
    return table.mgal[row] + (beyond * table.factor[row] if beyond else 0)
