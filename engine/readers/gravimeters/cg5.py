"""Scintrex CG-5."""

import datetime
import re

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import listed
from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.fields import degrees, number
from misclose.engine.readers.gravimeters.common import Meter, Readings, moment
from misclose.engine.readers.source import Source
from misclose.engine.survey.gravity import GravityReading

SENSOR_BELOW_TOP = 0.211  # metres
_FIRST_COLUMNS = ("", "LINE STATION", "LAT LONG")
_HEIGHTS = (
    "The two numbers in each note were read as centimetres from the meter's top to the ground and to the mark, "
    "as Austria's survey writes them."
)


def read(source: Source, found: Collector) -> None:
    meter = Meter("CG-5", ("Instrument S/N", "Gref", "Gcal1", "Drift", "DriftDate Start", "DriftTime Start"))
    survey: dict[str, float] = {}
    readings, by_position, tide_applied = Readings(found), False, True
    name, height, told = "", 0.0, False
    has_terrain = False
    survey_lines: dict[str, set[str]] = {}
    for line, text in enumerate(source.lines, 1):
        label, _, value = (part.strip() for part in text.strip().removeprefix("/").partition(":"))
        if label.startswith("-") and " ".join(re.findall("[A-Z]+", label)[:2]) not in _FIRST_COLUMNS:
            raise InputError(
                "The columns begin with neither LINE and STATION nor LAT and LONG. Export one of those.",
                line=line,
            )
        with found.record(line):
            if not text.strip() or text.startswith("Line"):
                continue
            if not text.lstrip().startswith("/"):
                words = text.split()
                if len(words) != 15 or (line == len(source.lines) and len(words[14]) < 10):
                    raise InputError(
                        "This reading does not have 15 fields, and was left out. Export the file again."
                    )
                if has_terrain and number(words[13], "The terrain correction"):
                    raise InputError(
                        "This reading includes a terrain correction, so it is not observed gravity, and was left out. "
                        "Take the correction out, and set Terrain Corr. to NO."
                    )
                latitude, longitude = survey.get("LAT"), survey.get("LONG")
                if by_position:
                    latitude, longitude = number(words[0], "The latitude"), number(words[1], "The longitude")
                station = name or " ".join(words[:2]) if by_position else _station(words[1])
                time = moment(words[14], words[11]) + datetime.timedelta(hours=survey.get("GMT DIFF.", 0))
                value_mgal = number(words[3], "Gravity")
                reading = GravityReading(
                    station,
                    line,
                    time,
                    value_mgal,
                    meter.name,
                    False,
                    tide_applied,
                    height,
                    None,
                    latitude,
                    longitude,
                )
                readings.add(reading, number(words[2], "The altitude") if by_position else None)
                survey_lines.setdefault(station, set()).add("" if by_position else words[0])
            elif label.startswith("-"):
                by_position = "LAT" in label
            elif label == "Terrain Corr.":
                has_terrain = value == "YES"
            elif label in ("LAT", "LONG"):
                survey[label] = degrees(value, label, "NSEW")
            elif label == "GMT DIFF.":
                survey[label] = max(min(number(value, label), 24), -24)
            elif label == "Tide Correction":
                tide_applied = value == "YES"
            elif label == "Note" and by_position and value:
                heights = re.fullmatch(r"(\S+)\s+-?[\d.]+\s+(-?[\d.]+)", value)
                name = clean_name(heights[1] if heights else value)
                height = number(heights[2], "The height") / 100 - SENSOR_BELOW_TOP if heights else 0
                if heights and not told:
                    found.report(line, _HEIGHTS, "note")
                    told = True
            else:
                meter.read_header(text)
    if shared := [station for station, lines in survey_lines.items() if len(lines) > 1]:
        message = f"A station number on several survey lines was taken as one mark: {listed(shared)}."
        found.report(next(one.line for one in found.gravity if one.name == shared[0]), message, "note")


def _station(word: str) -> str:
    """Stations are written as 10.0000000."""
    return word.rstrip("0").rstrip(".") if "." in word else word
