"""Level lines that stand in two files, as they do when an instrument's memory is downloaded again."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import counted_once
from misclose.engine.survey.level_lines import LevelLine, Setup, Sight

# The same set-up, in formats that round readings to 0.1 mm and distances to 1 cm or so.
SAME_DH, SAME_LENGTH = 0.00011, 0.021

FiledLine = tuple[str, LevelLine]


def drop_duplicate_lines(lines: Sequence[FiledLine]) -> tuple[list[FiledLine], list[Problem]]:
    """A line that was continued after the first download is kept in its longer form."""
    kept: dict[tuple[str, str, int], list[FiledLine]] = defaultdict(list)
    copies: dict[int, str] = {}
    for index in sorted(range(len(lines)), key=lambda index: _size(lines[index][1]), reverse=True):
        file, line = lines[index]
        first = line.setups[0].fore
        slot = round(first.dh * 1000)
        near = (other for step in (-1, 0, 1) for other in kept.get((line.start, first.name, slot + step), ()))
        if original := next((path for path, other in near if path != file and _begins(other, line)), None):
            copies[index] = original
        else:
            kept[line.start, first.name, slot].append(lines[index])
    counts = Counter((lines[index][0], original) for index, original in copies.items())
    problems = [
        Problem(
            file,
            line.line,
            counted_once(count, "level line", copies[index]),
            "note",
        )
        for index, (file, line) in enumerate(lines)
        if index in copies and (count := counts.pop((file, copies[index]), 0))
    ]
    return [entry for index, entry in enumerate(lines) if index not in copies], problems


def _size(line: LevelLine) -> tuple[int, int]:
    return len(line.setups), sum(len(setup.intermediates) for setup in line.setups)


def _begins(longer: LevelLine, line: LevelLine) -> bool:
    if longer.date and line.date and longer.date.date() != line.date.date():
        return False
    # One set-up without distances could agree by chance.
    telling = len(line.setups) > 1 or not math.isnan(line.length)
    return telling and all(map(_holds, longer.setups, line.setups))


def _holds(original: Setup, copy: Setup) -> bool:
    """Whether every reading of the copy is in the original, so that dropping it loses nothing."""
    remaining = iter(original.intermediates)
    return (
        _same(original.fore, copy.fore)
        and not abs(original.back_reading - copy.back_reading) > SAME_DH
        and not abs(original.back_distance - copy.back_distance) > SAME_LENGTH
        and all(any(_same(one, sight) for one in remaining) for sight in copy.intermediates)
    )


def _same(one: Sight, other: Sight) -> bool:
    return (
        one.name == other.name
        and abs(one.dh - other.dh) < SAME_DH
        and not abs(one.distance - other.distance) > SAME_LENGTH
    )
