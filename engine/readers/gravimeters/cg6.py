"""Scintrex CG-6."""

import re

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.fields import number
from misclose.engine.readers.gravimeters.common import Meter, Readings, moment
from misclose.engine.readers.source import Source
from misclose.engine.survey.gravity import GravityReading

_PARTS = ("RawGrav", "TideCorr", "TiltCorr", "TempCorr", "DriftCorr")
# In milligals. Each part is rounded to 0.0001.
SUM_WITHIN = 0.001


def read(source: Source, found: Collector) -> None:
    meter = Meter("CG-6", ("Instrument Serial Number", "Gref", "Gcal1", "Drift Rate", "Drift Zero Time"))
    doubts: dict[str, int] = {}
    readings = Readings(found)
    headings: list[str] = []
    for line, text in enumerate(source.lines, 1):
        if text.startswith("/Station"):
            headings = [heading.partition("[")[0] for heading in text[1:].split()]
        elif text.startswith("/"):
            meter.read_header(text)
        elif text.strip():
            with found.record(line):
                cells = [cell.strip() for cell in text.strip().split("\t" if "\t" in text else None)]
                if len(cells) != len(headings) or not {"Station", "Date", "Time", "CorrGrav"} <= set(
                    headings
                ):
                    raise InputError(
                        "This reading does not fit the /Station line, and was left out. Export it again."
                    )
                row = dict(zip(headings, cells, strict=True))
                doubt = _doubt(row)
                _add(row, line, meter.name, readings)
                if doubt:
                    doubts.setdefault(doubt, line)
    for doubt, line in doubts.items():
        found.report(line, doubt, "warning")


def _doubt(row: dict[str, str]) -> str | None:
    flags = row.get("Corrections", "")
    if re.fullmatch("[01]{5}", flags) and "0" in (flags[1], flags[4]):
        return (
            "The meter's correction for temperature or tilt is switched off, first in this line. "
            "Correct CorrGrav, and set its flag to 1."
        )
    if re.fullmatch("11.11", flags) and all(row.get(name, "--") != "--" for name in _PARTS):
        total = sum(number(row[name], name) for name in _PARTS)
        if abs(total - number(row["CorrGrav"], "CorrGrav")) > SUM_WITHIN:
            return (
                "CorrGrav is not RawGrav plus its corrections, first in this line. "
                "Check for edits, or export the file again."
            )
    return None


def _add(row: dict[str, str], line: int, meter: str, readings: Readings) -> None:
    def first_of(*headings: str) -> float | None:
        return next((number(row[name], name) for name in headings if row.get(name, "--") != "--"), None)

    # The flags are for drift, temperature, nothing, tide and tilt.
    if not re.fullmatch("[01]{5}", flags := row.get("Corrections", "11011")):
        raise InputError("The flags of the corrections are cut off. Export the file again.")
    reading = GravityReading(
        clean_name(row["Station"]),
        line,
        moment(row["Date"], row["Time"]),
        number(row["CorrGrav"], "CorrGrav"),
        meter,
        tide_applied=flags[3] == "1",
        height=first_of("InstrHeight") or 0,
        latitude=first_of("LatUser", "LatGPS"),
        longitude=first_of("LonUser", "LonGPS"),
    )
    readings.add(reading, first_of("ElevUser", "ElevGPS"))
