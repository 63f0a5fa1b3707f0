"""ZLS Burris. Its gravity is calibrated, and has the tide taken out unless that column is zero throughout."""

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.fields import numbers
from misclose.engine.readers.gravimeters.common import Readings, moment
from misclose.engine.readers.source import Source
from misclose.engine.survey.gravity import GravityReading


def read(source: Source, found: Collector) -> None:
    readings = Readings(found)
    rows = [text.replace(",", " ").split() for text in source.lines]
    tide_applied = any(words[-8].strip("+-0.") for words in rows if len(words) in (15, 16)) or None
    for line, words in enumerate(rows, 1):
        if words:
            with found.record(line):
                if len(words) not in (15, 16):
                    raise InputError(
                        "This reading does not have 15 or 16 fields, and was left out. Export the file again."
                    )
                meter, date, time, *fields = words[-14:]
                gravity, height, elevation, latitude, longitude = numbers(
                    [fields[0], *fields[7:]],
                    ["Gravity", "The meter's height", "The elevation", "Latitude", "Longitude"],
                )
                name, when = clean_name(words[0]), moment(date, time)
                reading = GravityReading(
                    name, line, when, gravity, meter, False, tide_applied, height, None, latitude, longitude
                )
                readings.add(reading, elevation)
