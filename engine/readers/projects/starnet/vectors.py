"""G0 to G3 records: a GNSS vector and its covariance, always in metres."""

import datetime
import re

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.covariances import from_correlations
from misclose.engine.readers.fields import numbers
from misclose.engine.readers.projects.starnet.options import Options
from misclose.engine.readers.projects.starnet.records import Record
from misclose.engine.readers.source import Source
from misclose.engine.survey.observations import BASELINE, from_upper_triangle

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Vectors:
    def __init__(self, source: Source, found: Collector) -> None:
        self._source, self._found = source, found
        self._records: dict[str, Record] = {}

    def add(self, record: Record, options: Options) -> None:
        if any(code >= record.code for code in self._records):
            self.abandon()
        self._records[record.code] = record
        if record.code == "G3" and self._records.keys() >= {"G1", "G2"}:
            records, self._records = self._records, {}
            with self._found.record(records["G1"].line):
                self._add_vector(records, options)

    def abandon(self) -> None:
        """Reports a vector that was begun and not finished."""
        if self._records:
            line = min(record.line for record in self._records.values())
            self._found.report(
                line, "The vector lacks one of G1, G2 and G3, and was left out. Export it again."
            )
        self._records = {}

    def _add_vector(self, records: dict[str, Record], options: Options) -> None:
        vector, own, joint = records["G1"], records["G2"], records["G3"]
        if not options.weights_stated:
            raise InputError(
                "The file does not say whether G2 and G3 hold covariances. Put .GPS WEIGHT COVARIANCE before the vectors."
            )
        self._source.require_whole(joint.line, joint.words)
        (xx, yy, zz), (xy, xz, yz) = numbers(own.words, ["G2"] * 3), numbers(joint.words, ["G3"] * 3)
        if options.covariances:
            covariance = from_upper_triangle([xx, xy, xz, yy, yz, zz])
        else:
            covariance = from_correlations([xx, yy, zz], [xy, xz, yz])
        horizontal, vertical = options.horizontal_factor, options.vertical_factor
        factors = {}
        if horizontal == vertical:
            covariance = covariance * horizontal * horizontal
        else:
            factors = {"east_factor": horizontal, "north_factor": horizontal, "up_factor": vertical}
        names, value = options.names(vector, 2), numbers(vector.words[1:], ["dX", "dY", "dZ"])
        date = _date(records["G0"].description) if "G0" in records else None
        self._found.add(BASELINE, vector.line, names, value, covariance, date=date, **factors)


def _date(label: str) -> datetime.datetime | None:
    """The importer writes the start into the label, like 28-APR-2025 12:21:00."""
    if not (match := re.search(r"(\d\d?)-([A-Z]{3})-(\d{4}) (\d\d):(\d\d):(\d\d)", label.upper())):
        return None
    try:
        day, year, hour, minute, second = (int(match[group]) for group in (1, 3, 4, 5, 6))
        return datetime.datetime(year, _MONTHS.index(match[2]) + 1, day, hour, minute, second)
    except ValueError:
        return None
