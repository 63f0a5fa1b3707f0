"""Repeats and short loops of baselines or levelled sections. They need no adjustment and no weights."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.ordering import stable_order
from misclose.engine.networks.model import ONLY_UP, Model
from misclose.engine.networks.partition import Part
from misclose.engine.networks.solution import Solution
from misclose.engine.quality.checks.check import Checks
from misclose.engine.quality.checks.cycles import longer_loops, triangles
from misclose.engine.solver.blocks import apply
from misclose.engine.survey.observations import BASELINE, HEIGHT_DIFFERENCE, Observations

# In metres, for tolerances. Sights are seldom longer than 50 m.
LENGTH_OF_SETUP, LENGTH_OF_SECTION = 100, 1000


def judged_length(sections: Observations) -> FloatArray:
    """A section's length, or else what its set-ups make likely, or else 1 km."""
    length, setups = sections.column("length"), sections.column("setups")
    return np.where(length > 0, length, np.where(setups > 0, LENGTH_OF_SETUP * setups, LENGTH_OF_SECTION))


class Repeats(NamedTuple):
    """For each repeated line, the value farthest from the mean against the one farthest from that."""

    nodes: IntArray  # (lines, 2)
    rows: IntArray  # (lines, 2), of the two values
    gaps: FloatArray
    length: FloatArray


class Loops(NamedTuple):
    """A repeated line counts with its mean."""

    nodes: IntArray  # of all the loops, one after another
    sides: IntArray
    gaps: FloatArray
    length: FloatArray


Closures = tuple[Repeats, Loops]


def closures_of(part: Part, table: Observations) -> Closures:
    lines = _Lines(part, table)
    return lines.repeats(), lines.loops()


def has_closures(model: Model, table: Observations) -> bool:
    return (
        model.kind != "terrestrial"
        and table.kind in (BASELINE, HEIGHT_DIFFERENCE)
        and bool(table.active.any())
    )


def closure_checks(solution: Solution, table: Observations, closures: Closures) -> Iterator[Checks]:
    (repeats, loops), model = closures, solution.model
    part, gnss, is_gnss = model.part, model.settings.gnss, table.kind == BASELINE
    firsts = np.cumsum(loops.sides) - loops.sides

    def levelling_tolerance(length: FloatArray) -> FloatArray:
        return np.asarray(model.settings.levelling.tolerance_mm_per_sqrt_km / 1000 * np.sqrt(length / 1000))

    def local(gaps: FloatArray, nodes: IntArray) -> FloatArray:
        return (
            apply(model.to_local(solution.coordinates[nodes]), gaps)
            if is_gnss
            else np.asarray(gaps * ONLY_UP.T)
        )

    yield Checks(
        "repeat",
        np.linalg.norm(repeats.gaps, axis=1),
        np.full(len(repeats.gaps), gnss.repeat_tolerance_mm / 1000)
        if is_gnss
        else levelling_tolerance(repeats.length),
        marks=lambda row: list(map(part.name, repeats.nodes[row].tolist())),
        note=lambda row: " against ".join(
            f"{part.survey.files[table.file[one]]}:{table.line[one]}" for one in repeats.rows[row]
        ),
        misclosure=lambda rows: local(repeats.gaps[rows], repeats.nodes[rows, 0]),
    )
    yield Checks(
        "loop",
        np.linalg.norm(loops.gaps, axis=1),
        gnss.loop_tolerance_mm / 1000 * np.sqrt(loops.sides)
        if is_gnss
        else levelling_tolerance(loops.length),
        marks=lambda row: list(
            map(part.name, loops.nodes[firsts[row] : firsts[row] + loops.sides[row]].tolist())
        ),
        note=lambda row: f"{loops.sides[row]} sides",
        misclosure=lambda rows: local(loops.gaps[rows], loops.nodes[firsts[rows]]),
    )


class _Lines:
    """The pairs of stations that are observed, numbered by their names, each from its lower to its higher number."""

    def __init__(self, part: Part, table: Observations) -> None:
        self._count, self._node = len(part.stations), part.by_name
        rows = np.flatnonzero(table.active)
        start, end = np.argsort(self._node).take(table.stations.take(rows, axis=0).T)
        keys = np.minimum(start, end) * self._count + np.maximum(start, end)
        order = stable_order(keys)
        self._rows, keys = rows[order], keys[order]
        self._values = np.where((start < end)[order, None], 1, -1) * table.value.take(self._rows, axis=0)
        self._firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        self._repeats = np.diff(self._firsts, append=len(keys))
        self._keys = keys[self._firsts]
        self._edges = np.stack(np.divmod(self._keys, self._count), axis=1)
        self._mean = np.add.reduceat(self._values, self._firsts) / self._repeats[:, None]
        self._length = np.add.reduceat(judged_length(table)[self._rows], self._firsts) / self._repeats

    def repeats(self) -> Repeats:
        lines = np.flatnonzero(self._repeats > 1)
        members = np.flatnonzero(np.repeat(self._repeats > 1, self._repeats))
        line_of = np.repeat(np.arange(len(lines)), self._repeats[lines])
        lasts = np.cumsum(self._repeats[lines]) - 1

        def farthest(centres: FloatArray) -> IntArray:
            distance = np.linalg.norm(self._values[members] - centres[line_of], axis=1)
            return np.asarray(
                members[np.lexsort((self._values[members, 0], distance.round(9), line_of))[lasts]]
            )

        one = farthest(self._mean[lines])
        other = farthest(self._values[one])
        rows = self._rows[np.stack([one, other], axis=1)]
        return Repeats(
            self._node[self._edges[lines]], rows, self._values[one] - self._values[other], self._length[lines]
        )

    def loops(self) -> Loops:
        threes, lines = triangles(self._count, self._edges)
        nodes, following = threes.ravel(), np.roll(threes, -1, axis=1).ravel()
        lines = lines.ravel()
        wanted = np.ones(len(self._keys), bool)
        wanted[lines] = False
        longer = longer_loops(self._count, self._edges, wanted)
        sides = np.concatenate([np.full(len(threes), 3), list(map(len, longer))]).astype(int)
        if longer:
            more = np.fromiter(chain.from_iterable(longer), int)
            after = np.fromiter(chain.from_iterable([*loop[1:], loop[0]] for loop in longer), int)
            lines = np.concatenate([lines, self._lines_between(more, after)])
            nodes, following = np.concatenate([nodes, more]), np.concatenate([following, after])
        firsts = np.cumsum(sides) - sides
        gaps = np.add.reduceat(
            np.where((nodes < following)[:, None], 1, -1) * self._mean.take(lines, axis=0), firsts
        )
        return Loops(self._node[nodes], sides, gaps, np.add.reduceat(self._length[lines], firsts))

    def _lines_between(self, one: IntArray, other: IntArray) -> IntArray:
        return np.asarray(
            self._keys.searchsorted(np.minimum(one, other) * self._count + np.maximum(one, other))
        )
