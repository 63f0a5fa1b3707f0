"""The older DiNi layout, REC 500: the records of M5 without bars or units."""

import re

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number
from misclose.engine.readers.levels.dini import GERMAN_TYPES, LENGTH_TYPES, Job, Record
from misclose.engine.readers.recognition import DINI_REC500_RECORD
from misclose.engine.readers.source import Source

_VALUE = re.compile(r"([A-Za-z_]{1,2}) *(\S*)")
# The columns at which the three values end.
_VALUE_ENDS = (50, 66, 78)


def read(source: Source, found: Collector) -> None:
    job, unit = Job(found), found.unstated_unit()
    for line, text in enumerate(source.lines, 1):
        try:
            if "#####" in text:
                job.reject(is_backsight=text[36:38] in ("Rb", "Lr"))
            elif text.strip():
                job.add(_record(line, text, unit, may_be_cut=line == len(source.lines)))
        except InputError as error:
            found.report(line, error.problem.message)
            job.note_unreadable_record()
    job.finish()


def _record(line: int, text: str, unit: float, may_be_cut: bool) -> Record:
    block, rest = text[8:35].ljust(27), text[35:].strip()
    if not re.match(DINI_REC500_RECORD, text) or text[35:36].strip():
        raise InputError("This record is not in the REC 500 layout. Keep the columns in line when editing.")
    if (
        may_be_cut
        and len(text) < _VALUE_ENDS[-1]
        and not (len(text.rstrip()) in _VALUE_ENDS or len(text) == 35)
    ):
        raise InputError("This record is cut off. Export the file again.")
    values, resolution, others = {}, 0.0, set()
    for value_type, digits in _VALUE.findall(rest):
        value_type = GERMAN_TYPES.get(value_type, value_type)
        if value_type in LENGTH_TYPES:
            values[value_type] = number(digits, value_type) * unit
        else:
            others.add(value_type)
        if value_type == "Sh":
            resolution = unit * 0.1 ** len(digits.partition(".")[2])
    return Record(line, not rest, block, values, resolution, frozenset(others))
