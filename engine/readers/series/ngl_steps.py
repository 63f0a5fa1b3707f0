"""NGL's list of equipment changes and earthquakes, each of which may have moved a station."""

import datetime
import re

from misclose.engine.readers.collector import Collector
from misclose.engine.readers.recognition import NGL_STEP
from misclose.engine.readers.source import Source
from misclose.engine.readers.tables.dates import MONTHS
from misclose.engine.settings.sections import KnownEvent


def read(source: Source, found: Collector) -> None:
    for line, text in enumerate(source.lines, 1):
        try:
            if text.strip():
                found.events.append(_event(text))
        except (ValueError, IndexError):
            found.report(
                line, "A step needs a station, a date such as 16NOV15, a code and its details. Correct it."
            )


def _event(text: str) -> KnownEvent:
    if not (row := re.fullmatch(NGL_STEP, text)):
        raise ValueError(text)
    station, year, month, day, code, details = row.groups()
    date = datetime.date(
        int(year) + (1900 if year >= "80" else 2000), MONTHS.index(month.lower()) + 1, int(day)
    )
    words = details.split()
    note = (
        f"earthquake of magnitude {words[2]}, {words[1].partition('.')[0]} km away"
        if code == "2"
        else words[0]
    )
    return KnownEvent(station=station, date=date, note=note.replace("_", " ").lower())
