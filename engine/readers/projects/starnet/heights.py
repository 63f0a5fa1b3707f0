"""L records: levelled sections."""

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number
from misclose.engine.readers.projects.starnet.options import Options
from misclose.engine.readers.projects.starnet.records import Record
from misclose.engine.survey.observations import HEIGHT_DIFFERENCE

# What stands in for a fixed observation, in metres.
FIXED_SD = 1e-6


def add_section(record: Record, options: Options, found: Collector) -> None:
    names, words = options.names(record, 2), record.words[1:]
    error = words.pop() if len(words) == 3 or (words and words[-1] in "!*&") else "&"
    if len(words) not in (1, 2):
        raise InputError("An L record needs from-to, the height difference, the length and a standard error.")
    dh, *length = (options.metres * number(word, "The height difference or length") for word in words)
    if error == "*":
        found.report(record.line, "The file marks this observation as free, so it is not used.", "note")
        return
    sd = (
        None
        if error == "&"
        else FIXED_SD
        if error == "!"
        else options.metres * number(error, "The standard error")
    )
    found.add(
        HEIGHT_DIFFERENCE, record.line, names, dh, sd and sd * abs(sd), length=length[0] if length else None
    )
