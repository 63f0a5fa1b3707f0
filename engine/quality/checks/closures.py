"""Repeats and short loops of baselines or levelled sections. They need no adjustment and no weights."""

from collections.abc import Iterator

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
from misclose.engine.networks.model import ONLY_UP
from misclose.engine.networks.solution import Solution
from misclose.engine.quality.checks.check import Checks
from misclose.engine.quality.checks.cycles import longer_loops, triangles
from misclose.engine.solver.blocks import apply
from misclose.engine.survey.observations import BASELINE, Observations

# In metres, for tolerances. Sights are seldom longer than 50 m.
LENGTH_OF_SETUP, LENGTH_OF_SECTION = 100, 1000


def judged_length(sections: Observations) -> FloatArray:
    """A section's length, or else what its set-ups make likely, or else 1 km."""
    length, setups = sections.column("length"), sections.column("setups")
    return np.where(length > 0, length, np.where(setups > 0, LENGTH_OF_SETUP * setups, LENGTH_OF_SECTION))


def closure_checks(solution: Solution, table: Observations, checked: BoolArray) -> Iterator[Checks]:
    """`checked` marks the rows that have redundancy: no loop passes through the others."""
    lines = _Lines(solution, table)
    yield lines.repeats()
    yield lines.loops(checked)


class _Lines:
    """The pairs of stations that are observed, numbered by their names, each from its lower to its higher number."""

    def __init__(self, solution: Solution, table: Observations) -> None:
        self._solution, self._table = solution, table
        self._count = len(solution.coordinates)
        rows = np.flatnonzero(table.active)
        self._node = solution.model.part.by_name
        start, end = np.argsort(self._node)[table.stations[rows]].T
        keys = np.minimum(start, end) * self._count + np.maximum(start, end)
        order = np.argsort(keys, kind="stable")
        self._rows, keys = rows[order], keys[order]
        self._values = np.where((start < end)[order, None], 1, -1) * table.value[self._rows]
        self._firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        self._repeats = np.diff(self._firsts, append=len(keys))
        self._keys = keys[self._firsts]
        self._edges = np.stack(np.divmod(self._keys, self._count), axis=1)
        self._mean = np.add.reduceat(self._values, self._firsts) / self._repeats[:, None]
        self._length = np.add.reduceat(judged_length(table)[self._rows], self._firsts) / self._repeats

    def repeats(self) -> Checks:
        """For each repeated line, the value farthest from the mean against the one farthest from that."""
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
        gaps = self._values[one] - self._values[other]
        settings, part = self._solution.model.settings, self._solution.model.part
        if self._table.kind == BASELINE:
            tolerance = np.full(len(lines), settings.gnss.repeat_tolerance_mm / 1000)
        else:
            tolerance = self._levelling_tolerance(self._length[lines])

        def place(member: int) -> str:
            row = self._rows[member]
            return f"{part.survey.files[self._table.file[row]]}:{self._table.line[row]}"

        return Checks(
            "repeat",
            np.linalg.norm(gaps, axis=1),
            tolerance,
            marks=lambda row: list(map(part.name, self._node[self._edges[lines[row]]].tolist())),
            note=lambda row: f"{place(one[row])} against {place(other[row])}",
            misclosure=lambda rows: self._local(gaps[rows], self._edges[lines[rows], 0]),
        )

    def loops(self, checked: BoolArray) -> Checks:
        """The misclosures of loops. A repeated line counts with its mean."""
        threes = triangles(self._count, self._edges)
        nodes, following = threes.ravel(), np.roll(threes, -1, axis=1).ravel()
        lines = self._lines_between(nodes, following)
        wanted = checked[self._rows[self._firsts]]
        wanted[lines] = False
        longer = longer_loops(self._count, self._edges, wanted)
        sides = np.concatenate([np.full(len(threes), 3), list(map(len, longer))]).astype(int)
        if longer:
            more, after = np.concatenate(longer), np.concatenate([[*loop[1:], loop[0]] for loop in longer])
            lines = np.concatenate([lines, self._lines_between(more, after)])
            nodes, following = np.concatenate([nodes, more]), np.concatenate([following, after])
        firsts = np.cumsum(sides) - sides
        gaps = np.add.reduceat(np.where((nodes < following)[:, None], 1, -1) * self._mean[lines], firsts)
        settings, part = self._solution.model.settings, self._solution.model.part
        if self._table.kind == BASELINE:
            tolerance = settings.gnss.loop_tolerance_mm / 1000 * np.sqrt(sides)
        else:
            tolerance = self._levelling_tolerance(np.add.reduceat(self._length[lines], firsts))
        return Checks(
            "loop",
            np.linalg.norm(gaps, axis=1),
            tolerance,
            marks=lambda row: list(
                map(part.name, self._node[nodes[firsts[row] : firsts[row] + sides[row]]].tolist())
            ),
            note=lambda row: f"{sides[row]} sides",
            misclosure=lambda rows: self._local(gaps[rows], nodes[firsts[rows]]),
        )

    def _lines_between(self, one: IntArray, other: IntArray) -> IntArray:
        return np.asarray(
            self._keys.searchsorted(np.minimum(one, other) * self._count + np.maximum(one, other))
        )

    def _levelling_tolerance(self, length: FloatArray) -> FloatArray:
        per_root_km = self._solution.model.settings.levelling.tolerance_mm_per_sqrt_km / 1000
        return np.asarray(per_root_km * np.sqrt(length / 1000))

    def _local(self, gaps: FloatArray, nodes: IntArray) -> FloatArray:
        if self._table.kind != BASELINE:
            return np.asarray(gaps * ONLY_UP.T)
        return apply(self._solution.model.to_local(self._solution.coordinates[self._node[nodes]]), gaps)
