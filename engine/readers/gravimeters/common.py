"""What the files of relative gravimeters have in common."""

import datetime
import math
import re

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.fields import quoted
from misclose.engine.survey.gravity import GravityReading
from misclose.engine.survey.marks import Mark


def moment(date: str, time: str) -> datetime.datetime:
    try:
        year, month, day, hour, minute, second = map(int, re.split(r"[-/:]", f"{date}:{time}"))
        if year > 1900:
            return datetime.datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{quoted(f'{date} {time}')} is not a date and a time, with the year first. Correct it.")


class Meter:
    """A meter as the latest header describes it. A file may hold several surveys, each with its header."""

    def __init__(self, model: str, labels: tuple[str, ...]) -> None:
        self._model, self._values = model, dict.fromkeys(labels, "")

    def read_header(self, text: str) -> None:
        """Of a line such as `/ Instrument S/N: 9379`."""
        label, _, value = text.strip().removeprefix("/").partition(":")
        if (label := label.partition("[")[0].strip()) in self._values:
            self._values[label] = value.strip()

    @property
    def name(self) -> str:
        """The meter's name. New constants shift every reading, so they make it another meter, with its own offset."""
        return " ".join([self._model, *filter(None, self._values.values())])


class Readings:
    """Hands over readings, and the position that the first at each station gives."""

    def __init__(self, found: Collector) -> None:
        self._found = found
        self._placed: set[str] = set()

    def add(self, reading: GravityReading, elevation: float | None = None) -> None:
        """With an `elevation`, the position is the station's own and not the whole survey's."""
        if abs(reading.value) > 1e7 or abs(reading.height) > 10 or abs(reading.latitude or 0) > 90:
            raise InputError("The gravity, instrument height or latitude is out of range. Correct it.")
        if not clean_name(reading.name):
            raise InputError("The reading has no station. Name it.")
        self._found.gravity.append(reading)
        if (
            elevation is not None
            and reading.latitude
            and reading.longitude
            and reading.name not in self._placed
        ):
            self._placed.add(reading.name)
            latitude, longitude = math.radians(reading.latitude), math.radians(reading.longitude)
            self._found.add_mark(
                Mark(
                    reading.name,
                    reading.line,
                    "approximate",
                    None,
                    latitude,
                    longitude,
                    height=elevation or None,
                )
            )
