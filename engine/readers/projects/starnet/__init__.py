"""STAR*NET input data files."""

from collections.abc import Callable

from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.projects.starnet import heights, stations
from misclose.engine.readers.projects.starnet.options import Options
from misclose.engine.readers.projects.starnet.project import is_plan, opening_options
from misclose.engine.readers.projects.starnet.records import SIGHTS, VECTORS, Record, split_record
from misclose.engine.readers.projects.starnet.sights import Sights
from misclose.engine.readers.projects.starnet.vectors import Vectors
from misclose.engine.readers.source import Source
from misclose.engine.survey.observations import BASELINE, HEIGHT_DIFFERENCE

_RECORDS: dict[str, Callable[[Record, Options, Collector], None]] = {
    "C": stations.add_coordinates,
    "E": stations.add_elevation,
    "L": heights.add_section,
}
_MAY_BE_CUT = "The file ends in this record, which may be cut off. If it is whole, end it with a line break."
_PLAN = "The observations have no values, so this file is a plan. Study it with misclose plan."


def read(source: Source, found: Collector) -> None:
    records = [record for line, text in enumerate(source.lines, 1) if (record := split_record(line, text))]
    options, planning = opening_options(records, found, source.settings.files), is_plan(records)
    vectors, sights = Vectors(source, found), Sights(found, options, planning)
    latest: dict[str, Record] = {}
    found.combines = "mixed"
    for record in records:
        line, code = record.line, record.code
        if code.startswith("."):
            options.apply(record)
        elif options.reading:
            with found.record(line):
                if code in SIGHTS or code in ("DB", "DE", "TB"):
                    sights.add(record)
                elif code not in _RECORDS and code not in VECTORS:
                    found.unsupported(line, f"The record {quoted(code)}")
                    continue
                elif not options.admits(record):
                    continue
                elif planning and code in ("L", "G1"):
                    kind = HEIGHT_DIFFERENCE if code == "L" else BASELINE
                    sights.plan(kind, line, options.names(record, 2))
                elif code in VECTORS:
                    vectors.add(record, options)
                    continue
                else:
                    record.require_decimal_points()
                    _RECORDS[code](record, options, found)
                if line == len(source.lines) and record.words[1:] and _is_shorter(record, latest.get(code)):
                    found.report(line, _MAY_BE_CUT, "warning")
                latest[code] = record
    vectors.abandon()
    sights.finish()
    options.finish()
    if found.planned:
        found.report(found.planned[0].line, _PLAN, "note")


def _is_shorter(record: Record, before: Record | None) -> bool:
    if before is None or len(record.words) < len(before.words):
        return True
    decimals, decimals_before = (len(one.words[-1].partition(".")[2]) for one in (record, before))
    return len(record.words) == len(before.words) and decimals < decimals_before
