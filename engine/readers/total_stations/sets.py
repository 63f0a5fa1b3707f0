"""The readings of one set, and their means over both faces and all rounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, median_low
from typing import NamedTuple

from misclose.engine.basics.problems import InputError

# Readings further apart than this, in radians (3.4 minutes) or metres, are no repeats of one sight.
# The faces differ by twice the collimation or index error, which is far less.
ANGLES_AGREE, LENGTHS_AGREE = 0.001, 0.01


class Heights(NamedTuple):
    """The heights of a sight's two ends above their marks."""

    instrument: float = 0.0
    target: float = 0.0

    @property
    def rise(self) -> float:
        return self.target - self.instrument


ON_THE_MARKS = Heights()


@dataclass(frozen=True, slots=True)
class Sight:
    """One pointing, in metres and radians. None is "not measured"."""

    line: int
    target: str
    direction: float | None
    zenith: float | None
    slope: float | None
    horizontal: float | None = None
    heights: Heights = ON_THE_MARKS
    face_two: bool = False

    def checked(self) -> "Sight":
        """As if read on face one, and without the zeros that instruments write for what they did not measure."""
        if not self.target:
            raise InputError("The sight names no target, and was left out. Name it.")
        if self.zenith is not None and not 0 < self.zenith < math.tau:
            raise InputError(
                "The zenith angle is negative or over a full circle, so the sight was left out. Correct it."
            )
        if self.direction is not None and abs(self.direction) > math.tau + 1e-9:
            raise InputError(
                "The direction is more than a full circle, so the sight was left out. Correct it."
            )
        if not all(0 <= length < 1e5 for length in (self.slope or 0, self.horizontal or 0)):
            raise InputError(
                "The distance is negative or over 100 km, so the sight was left out. Correct it."
            )
        if not all(abs(height) < 1e3 for height in self.heights):
            raise InputError(
                "This sight has no usable instrument or target height, and was left out. Correct the height."
            )
        face_two = self.face_two if self.zenith is None else self.zenith > math.pi
        zenith = self.zenith and min(self.zenith, math.tau - self.zenith)
        # A level sight with no distance is what a controller writes for a pointing that was typed.
        if zenith and not (self.slope or self.horizontal) and abs(zenith - math.pi / 2) < 1e-9:
            zenith = None
        return replace(
            self,
            direction=None if self.direction is None else (self.direction + math.pi * face_two) % math.tau,
            zenith=zenith,
            slope=self.slope or None,
            horizontal=self.horizontal or None,
            face_two=face_two,
        )


@dataclass
class Set:
    """Sights from one station that share an orientation."""

    station: str
    # The circle reading on the backsight. It counts only if the backsight is not among the sights.
    backsight: Sight | None = None
    sights: list[Sight] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Value:
    line: int
    size: float
    face_two: bool = False


def turn(start: float, end: float) -> float:
    """The smaller angle from one direction to another, with its sign."""
    return math.remainder(end - start, math.tau)


def split_where_circle_moved(whole: Set) -> list[Set]:
    """Crews move the circle between rounds. That shows as the same step to two targets running."""
    parts = [Set(whole.station, whole.backsight)]
    seen: dict[str, float] = {}

    def step(sight: Sight) -> float:
        known = sight.direction is not None and sight.target in seen
        return turn(seen[sight.target], sight.direction or 0) if known else 0.0

    for index, sight in enumerate(whole.sights):
        if abs(own := step(sight)) > ANGLES_AGREE:
            later = whole.sights[index + 1 : index + 50]
            other = next((one for one in later if one.target != sight.target and one.target in seen), None)
            if other and abs(step(other)) > ANGLES_AGREE and abs(turn(own, step(other))) < ANGLES_AGREE:
                parts.append(Set(whole.station))
                seen.clear()
        parts[-1].sights.append(sight)
        if sight.direction is not None:
            seen.setdefault(sight.target, sight.direction)
    return parts


def reduced(values: Sequence[Value], limit: float, is_angle: bool) -> tuple[Value, list[Value]]:
    """The mean of the readings that agree, and those that do not.

    Each face counts as half, however many readings it has, so that collimation and index errors cancel.
    """
    gap: Callable[[float, float], float] = turn if is_angle else lambda start, end: end - start
    middle = values[0].size + median_low(gap(values[0].size, value.size) for value in values)
    near = [value for value in values if abs(gap(middle, value.size)) <= limit] or [values[0]]
    faces = [[gap(near[0].size, one.size) for one in near if one.face_two == face] for face in (False, True)]
    mean = near[0].size + fmean(fmean(face) for face in faces if face)
    agreed = set(near)
    return Value(near[0].line, mean % math.tau if is_angle else mean), [
        value for value in values if value not in agreed
    ]
