"""The observations as a surveyor would compute from them: mean distances, and bundles of directions."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.networks.equations.terrestrial import own_axes
from misclose.engine.solver.blocks import apply, transposed
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.observations import Kind, Observations

Tables = Mapping[Kind, Observations]


@dataclass(eq=False)
class Bundle:
    """Directions from one station that share an orientation, as unit numbers by target."""

    station: int
    directions: dict[int, complex] = field(default_factory=dict)
    # What turns the directions into azimuths, where one of the sights has an azimuth.
    to_north: complex | None = None
    # The bundles of its targets that sight its station in return.
    reciprocals: list["Bundle"] = field(default_factory=list, repr=False)


class Sights:
    def __init__(self, tables: Tables) -> None:
        self.distances: dict[int, dict[int, float]] = defaultdict(dict)
        self.azimuths: dict[int, dict[int, complex]] = defaultdict(dict)
        self.bundles: dict[int, list[Bundle]] = defaultdict(list)
        self.sighted_by: dict[int, list[Bundle]] = defaultdict(list)
        self.neighbours: dict[int, dict[int, None]] = defaultdict(dict)
        for (start, end), lengths in _horizontal_lengths(tables).items():
            self.distances[start][end] = self.distances[end][start] = median(lengths)
            self._join(start, end)
        azimuths = [(ends, value) for ends, value, _ in rows(tables, kinds.AZIMUTH)]
        azimuths += [(ends, math.atan2(east, north)) for ends, (east, north, _) in local_vectors(tables)]
        for (start, end), value in azimuths:
            self.azimuths[start][end], self.azimuths[end][start] = cmath.rect(1, value), cmath.rect(-1, value)
            self._join(start, end)
        sets: dict[int, Bundle] = {}
        for (start, end), value, number in rows(tables, kinds.DIRECTION, "set"):
            sets.setdefault(int(number), Bundle(start)).directions.setdefault(end, cmath.rect(1, value))
        angles = [
            Bundle(at, {back: 1, fore: cmath.rect(1, value)})
            for (back, at, fore), value, _ in rows(tables, kinds.ANGLE)
        ]
        by_sight = _merged([*sets.values(), *angles])
        for bundle in dict.fromkeys(by_sight.values()):
            self.bundles[bundle.station].append(bundle)
            for target, direction in bundle.directions.items():
                self.sighted_by[target].append(bundle)
                self._join(bundle.station, target)
                if bundle.to_north is None and target in self.azimuths[bundle.station]:
                    bundle.to_north = self.azimuths[bundle.station][target] / direction
                if back := by_sight.get((target, bundle.station)):
                    bundle.reciprocals.append(back)

    def _join(self, one: int, other: int) -> None:
        self.neighbours[one][other] = self.neighbours[other][one] = None


def _merged(bundles: list[Bundle]) -> dict[tuple[int, int], Bundle]:
    """The bundle of each station and target. Bundles of a station that share a target become one."""
    by_sight: dict[tuple[int, int], Bundle] = {}
    for new in bundles:
        for shared in list(new.directions):
            old = by_sight.setdefault((new.station, shared), new)
            if old is not new:
                # The smaller goes into the larger, so that no direction is moved often.
                new, smaller = (old, new) if len(old.directions) >= len(new.directions) else (new, old)
                turn = new.directions[shared] / smaller.directions[shared]
                for target, direction in smaller.directions.items():
                    new.directions.setdefault(target, direction * turn)
                    if by_sight.get((new.station, target)) is smaller:
                        by_sight[new.station, target] = new
    return by_sight


def rows(tables: Tables, kind: Kind, column: str = "rise") -> Iterator[tuple[list[int], float, float]]:
    """The stations, value and one more column of each row that is used."""
    if kind in tables:
        table = tables[kind].take(tables[kind].active)
        yield from zip(
            table.stations.tolist(), table.value[:, 0].tolist(), table.column(column).tolist(), strict=True
        )


def local_vectors(tables: Tables) -> Iterator[tuple[list[int], list[float]]]:
    if kinds.VECTOR in tables:
        table = tables[kinds.VECTOR].take(tables[kinds.VECTOR].active)
        local: FloatArray = apply(transposed(own_axes(table)), table.value)
        yield from zip(table.stations.tolist(), local.tolist(), strict=True)


def _horizontal_lengths(tables: Tables) -> dict[tuple[int, int], list[float]]:
    lengths = defaultdict(list)
    sines = {
        (min(ends), max(ends)): abs(math.sin(value)) for ends, value, _ in rows(tables, kinds.ZENITH_ANGLE)
    }
    rises = {(min(ends), max(ends)): value for ends, value, _ in rows(tables, kinds.HEIGHT_DIFFERENCE)}
    for ends, value, _ in rows(tables, kinds.DISTANCE):
        lengths[min(ends), max(ends)].append(value)
    for ends, value, _ in rows(tables, kinds.SLOPE_DISTANCE):
        pair = min(ends), max(ends)
        flat = value * sines[pair] if pair in sines else math.sqrt(max(value**2 - rises.get(pair, 0) ** 2, 0))
        lengths[pair].append(flat)
    for ends, (east, north, _) in local_vectors(tables):
        lengths[min(ends), max(ends)].append(math.hypot(east, north))
    return lengths


def height_differences(tables: Tables, plane: FloatArray) -> tuple[list[list[int]], list[float]]:
    """Rough height differences, from levelling, vectors and zenith angles. `plane` has east and north."""
    slopes = {frozenset(ends): value for ends, value, _ in rows(tables, kinds.SLOPE_DISTANCE)}
    links = [(ends, value) for ends, value, _ in rows(tables, kinds.HEIGHT_DIFFERENCE)]
    links += [(ends, up) for ends, (_, _, up) in local_vectors(tables)]
    for ends, value, rise in rows(tables, kinds.ZENITH_ANGLE):
        slope = slopes.get(frozenset(ends)) or float(np.linalg.norm(np.subtract(*plane[ends]))) / max(
            math.sin(value), 1e-3
        )
        links.append((ends, slope * math.cos(value) - rise))
    return [ends for ends, _ in links], [dh for _, dh in links]
