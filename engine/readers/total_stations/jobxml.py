"""Trimble JobXML. Values are in metres and decimal degrees, whatever the controller's screen showed."""

from misclose.engine.basics.problems import InputError
from misclose.engine.readers import xml
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.source import Source
from misclose.engine.readers.total_stations.field_book import FieldBook
from misclose.engine.readers.total_stations.sets import Set, Sight
from misclose.engine.readers.total_stations.units import Units
from misclose.engine.readers.xml import Element

# With any other method, the circle readings are not those of a sight to the mark itself.
DIRECT_METHODS = ("DirectReading", "AverageMeasurements", "AngleOnly", "HorizontalAngleOnly")
_UNITS = Units()


def read(source: Source, found: Collector) -> None:
    root = xml.parse(source, found)
    records = [
        record
        for part in root.children
        if part.tag == "FieldBook"
        for record in part.children
        if record.closed
    ]
    job = _Job(found)
    reductions = root.find("Reductions")
    for point in reductions.all("Point") if reductions else ():
        with found.record(point.line):
            job.store(point)
    for record in records:
        with found.record(record.line):
            job.add(record)
    if any(record.word("GridOrientation") not in ("", "IncreasingNorthEast") for record in records):
        job.book.points.clear()
        found.report(
            root.line, "The job's grid does not run north and east. Its coordinates were not used.", "note"
        )
    if not records and not job.book.points:
        raise InputError("The job has no field book. Export it with its observations.", line=root.line)
    job.book.finish()


class _Job:
    def __init__(self, found: Collector) -> None:
        self.book = FieldBook(found, "a StationRecord")
        self._found = found
        self._records: dict[tuple[str, str], Element] = {}
        self._sets: dict[tuple[str, str], Set] = {}

    def add(self, record: Element) -> None:
        self._records[record.tag, record.attributes.get("ID", "")] = record
        if record.tag == "PointRecord":
            self._point(record)
        elif "Scan" in record.tag:
            self._found.unsupported(record.line, "A scan", "note")
        elif record.tag == "InstrumentRecord":
            message = (
                "The instrument's own precisions are not used. Weights come from the terrestrial settings."
            )
            self.book.remark(record.line, message)

    def store(self, record: Element) -> None:
        place = (_UNITS.length(record.word(f"Grid/{axis}"), axis) for axis in ("East", "North", "Elevation"))
        self.book.store(record.line, record.word("Name"), *place)

    def _point(self, record: Element) -> None:
        line, method = record.line, record.word("Method")
        if record.word("Deleted").lower() in ("true", "1"):
            self.book.remark(line, "Records that were deleted in the field were left out.")
        elif record.find("MTA"):
            return
        elif circle := record.find("Circle"):
            if method in DIRECT_METHODS:
                self._sight(record, circle)
            else:
                self._found.unsupported(line, f"A sight by the method {quoted(method)}")
        elif record.find("ECEFDeltas"):
            self._found.unsupported(line, "A GNSS vector in JobXML")
        elif record.find("Grid"):
            self.store(record)
        else:
            is_typed = record.word("SurveyMethod") == "KeyedIn"
            what = f"A {'typed ' * is_typed}point by the method {quoted(method)}"
            self._found.unsupported(line, what, "note" if is_typed else "warning")

    def _linked(self, record: Element, link: str, tag: str) -> Element:
        if (linked := self._records.get((tag, record.word(link)))) is None:
            raise InputError(f"The {tag} of this sight is missing, so it was left out. Export the job again.")
        return linked

    def _sight(self, record: Element, circle: Element) -> None:
        station = self._linked(record, "StationID", "StationRecord")
        target = self._linked(record, "TargetID", "TargetRecord")
        self._enter_set(record, station)
        if distance := _UNITS.length(circle.word("EDMDistance"), "EDMDistance"):
            distance = distance * (1 + self._ppm(station) * 1e-6) + target.number("PrismConstant")
        heights = self.book.heights(
            record.line,
            _UNITS.length(station.word("TheodoliteHeight"), "TheodoliteHeight"),
            _UNITS.length(target.word("TargetHeight"), "TargetHeight"),
        )
        direction, zenith = (
            _UNITS.angle(circle.word(tag), tag) for tag in ("HorizontalCircle", "VerticalCircle")
        )
        face_two = circle.word("Face") == "Face2"
        self.book.add(
            Sight(record.line, record.word("Name"), direction, zenith, distance, None, heights, face_two)
        )

    def _enter_set(self, record: Element, station: Element) -> None:
        key = record.word("StationID"), record.word("BackBearingID")
        if key not in self._sets:
            self._sets[key] = self.book.start_set(station.word("StationName"))
            if back := self._records.get(("BackBearingRecord", key[1])):
                circle = _UNITS.angle(back.word("Face1HorizontalCircle"), "Face1HorizontalCircle")
                self.book.orient(back.line, back.word("BackSight"), circle)
        self.book.current = self._sets[key]

    def _ppm(self, station: Element) -> float:
        if not station.word("AtmosphereID"):
            return 0.0
        air = self._linked(station, "AtmosphereID", "AtmosphereRecord")
        return 0.0 if air.word("ApplyPPMToRawDistances").lower() in ("false", "0") else air.number("PPM", 0.0)
