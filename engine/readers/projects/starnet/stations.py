"""C and E records: coordinates, each fixed (!), free (*) or with a standard error."""

from typing import Any

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number
from misclose.engine.readers.projects.starnet.options import Options
from misclose.engine.readers.projects.starnet.records import Record
from misclose.engine.survey.marks import Mark

# A larger third number in a C record is more likely a height than a standard error.
LARGEST_SD = 1.0
_SD_FIELDS = {"east": "sd_east", "north": "sd_north", "height": "sd_up"}


def add_coordinates(record: Record, options: Options, found: Collector) -> None:
    axes = ["north", "east"] if options.north_first else ["east", "north"]
    count = len(record.words) - 1
    if count == 4 and record.words[3] not in "!*&":
        third = abs(number(record.words[3], "The height or standard error"))
        if third > LARGEST_SD and (options.is_3d or record.words[4] in "!*&"):
            raise InputError(
                "This record has a height and one standard error. Give one for each coordinate, such as ! ! !."
            )
    has_height = count in (3, 6) or (count == 5 and record.words[3] not in "!*&")
    _add(record, [*axes, "height"] if has_height else axes, options, found)


def add_elevation(record: Record, options: Options, found: Collector) -> None:
    _add(record, ["height"], options, found)


def _add(record: Record, axes: list[str], options: Options, found: Collector) -> None:
    values, errors = record.words[1 : len(axes) + 1], record.words[len(axes) + 1 :]
    if len(values) < len(axes) or len(errors) > len(axes):
        raise InputError(
            "This record needs a name and coordinates, then at most one standard error each. Correct it."
        )
    given: dict[str, Any] = {
        axis: options.metres * number(word, axis) for axis, word in zip(axes, values, strict=True)
    }
    held: dict[str, Any] = {}
    for axis, word in zip(axes, errors, strict=False):
        if word not in "*&":
            held[axis] = given[axis]
            if word != "!":
                held[_SD_FIELDS[axis]] = options.metres * abs(number(word, "A standard error"))
    found.add_mark(Mark(record.words[0], record.line, "approximate", **given))
    if held:
        is_bare = options.unit is None and not found.has_unit
        found.add_mark(Mark(record.words[0], record.line, "control", unit_is_assumed=is_bare, **held))
