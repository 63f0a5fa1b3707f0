"""What a point's name, and its place among its neighbours' names, suggests."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from misclose.engine.reduction.levelling.visits import Run, Visit
from misclose.engine.settings.sections import LevellingSettings

# Turning, change and temporary points, in English, German and Korean usage.
TURNING_PREFIXES = {"tp", "cp", "wp", "turn", "turnpt", "chg", "tmp", "temp", "이기점", "전환점"}
BENCHMARK_PREFIXES = {"bm", "tbm", "pbm", "osbm", "fbm", "rp", "rm", "hp", "gps", "수준점"}
# A counter may skip this many numbers, as when a set-up is repeated.
LARGEST_SKIP = 3

# A longer number is a mark's identifier, not a count.
_NUMBERED = re.compile(r"(.*?)(?<![0-9])([0-9]{1,6})", re.DOTALL)
_LETTERED = re.compile(rf"((?:{'|'.join(sorted(TURNING_PREFIXES))})[\s._-]?)[a-z]", re.IGNORECASE)


class Series(NamedTuple):
    """Numbers that count up from `first`, such as 101 to 117, or names of one `shape`, such as PPP#."""

    shape: str
    first: int | None

    @property
    def letters(self) -> str:
        return re.sub(r"[\s._#-]", "", self.shape).lower()

    @property
    def is_turning(self) -> bool:
        return self.letters in TURNING_PREFIXES

    @property
    def is_benchmark(self) -> bool:
        return self.letters in BENCHMARK_PREFIXES

    @property
    def is_plain_number(self) -> bool:
        return not self.shape

    @property
    def starts_like_a_counter(self) -> bool:
        return self.first is not None and self.first % 100 <= 1


@lru_cache(maxsize=65536)
def split_name(name: str) -> tuple[str, int | None]:
    match = _NUMBERED.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, None)


def counts_on(before: Visit, after: Visit) -> bool:
    """Whether the second name is the one that an instrument would offer after the first."""
    (prefix, number), (next_prefix, next_number) = split_name(before.name), split_name(after.name)
    return prefix == next_prefix and number is not None and next_number == number + 1


def find_series(names: Iterable[str]) -> dict[str, Series]:
    numbers = []
    series = {}
    for name in names:
        prefix, number = split_name(name)
        if not prefix and number is not None:
            numbers.append((number, name))
        elif lettered := _LETTERED.fullmatch(name):
            series[name] = Series(f"{lettered[1]}#", None)
        else:
            series[name] = Series(name if name.isdigit() else re.sub("[0-9]+", "#", name), None)
    first = last = -LARGEST_SKIP - 1
    for number, name in sorted(numbers):
        if number - last > LARGEST_SKIP:
            first = number
        series[name], last = Series("", first), number
    return series


def find_counters(runs: Sequence[Run], series: dict[str, Series], reused: set[Series]) -> set[Series]:
    """The series that look like a count of turning points. Their names tie only on evidence."""
    running = {
        series[after.name]
        for run in runs
        for before, after in pairwise(run.chain)
        if (counts_on(before, after) or counts_on(after, before)) and series[after.name].is_plain_number
    }
    plain = reused | {one for one in running if one.starts_like_a_counter}
    plain |= {one for one in series.values() if one.is_turning}
    plain |= _restarted(runs, series)
    counters = set(plain)
    for run in runs:
        on_the_way = [series.get(visit.name) for visit in run.chain[1:-1]]
        # Beside a line's own counter, or its nameless points, another number was typed in on purpose.
        if not any(one is None or one in plain for one in on_the_way):
            counters.update(
                one
                for one in on_the_way
                if one and one.is_plain_number
                if one in running or one.starts_like_a_counter or (one.first or 0) < 1000
            )
    # A counter in the thousands is often wound on to a round number: 1022, 1030, 1040.
    numbers = sorted((int(name), one) for name, one in series.items() if one.is_plain_number)
    for (number, below), (next_number, above) in pairwise(numbers):
        if below in counters and next_number - number <= min(number / 30, 50):
            counters.add(above)
    return counters


def _restarted(runs: Sequence[Run], series: dict[str, Series]) -> set[Series]:
    """Series that count up from 1 straight after different marks, as an instrument's counter does."""
    marks_before: dict[str, set[str]] = defaultdict(set)
    for run in runs:
        for mark, first, second in zip(run.chain, run.chain[1:], run.chain[2:], strict=False):
            if split_name(first.name)[1] == 1 and counts_on(first, second):
                marks_before[first.name].add(mark.name)
    restarted = {series[name] for name, marks in marks_before.items() if len(marks) > 1}
    return {one for one in restarted if not one.is_benchmark}


def ruling(name: str, settings: LevellingSettings) -> Literal["mark", "turning point"] | None:
    """Whether the settings make a name a mark or a turning point.

    An exact name outranks a pattern, and a mark wins a draw.
    """
    if name in settings.marks:
        return "mark"
    if name in settings.turning_points:
        return "turning point"
    if any(fnmatchcase(name, pattern) for pattern in settings.marks):
        return "mark"
    if any(fnmatchcase(name, pattern) for pattern in settings.turning_points):
        return "turning point"
    return None
