"""Linearised equations, in batches of one shape that numpy can work on at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
from misclose.engine.solver.blocks import invert

# Keeps a batch's temporary arrays within the processor's cache.
BATCH_ROWS = 8192


@dataclass(frozen=True)
class Equations:
    """v = J·dx − misclosure, for observations of one kind. The misclosure is observed less computed."""

    nodes: IntArray  # (rows, nodes)
    jacobian: FloatArray  # (rows, components, nodes x dimension)
    misclosure: FloatArray  # (rows, components)
    covariance: FloatArray  # (rows, components, components)
    active: BoolArray
    group: IntArray
    group_row: IntArray


@dataclass(frozen=True)
class Batch:
    """Sets of equations that are independent of each other: single observations, or one correlated group.

    Observations are numbered through all the kinds in turn. Component `component[j]` of observation
    `observation[i, j]` is row j of set i.
    """

    observation: IntArray
    component: IntArray
    nodes: IntArray
    jacobian: FloatArray
    misclosure: FloatArray
    covariance: FloatArray
    weight: FloatArray
    # The observations' numbers, where they follow each other.
    rows: slice | None = None

    @property
    def places(self) -> tuple[IntArray | slice, IntArray | slice]:
        """Takes this batch's entries from an array (observations, components)."""
        return (
            (self.observation, self.component)
            if self.rows is None
            else (self.rows, slice(len(self.component)))
        )

    @property
    def has_one_jacobian(self) -> bool:
        return len(self.nodes) > 1 and self.jacobian.strides[0] == 0

    def at_nodes(self, values: FloatArray) -> FloatArray:
        """From an array (nodes, dimension), the entries that the Jacobian multiplies."""
        return values.take(self.nodes, axis=0).reshape(len(self.nodes), -1)


def make_batches(kinds: Sequence[Equations], groups: Sequence[FloatArray]) -> list[Batch]:
    batches: list[Batch] = []
    members: dict[int, list[tuple[Equations, int, int]]] = defaultdict(list)
    first = 0
    for equations in kinds:
        batches += _independent(equations, first)
        for row in np.flatnonzero(equations.active & (equations.group >= 0)).tolist():
            members[int(equations.group[row])].append((equations, row, first + row))
        first += len(equations.nodes)
    return batches + [_correlated(rows, groups[group]) for group, rows in members.items()]


def _independent(equations: Equations, first: int) -> Iterator[Batch]:
    chosen = np.flatnonzero(equations.active & (equations.group < 0))
    width = equations.misclosure.shape[1]
    # A linear kind broadcasts one Jacobian to all its rows, which indexing would copy out in full.
    constant = equations.jacobian.strides[0] == 0
    for start in range(0, len(chosen), BATCH_ROWS):
        rows = chosen[start : start + BATCH_ROWS]
        unbroken = rows[-1] - rows[0] + 1 == len(rows)
        part = slice(rows[0], rows[-1] + 1) if unbroken else rows
        yield Batch(
            observation=np.broadcast_to(first + rows[:, None], (len(rows), width)),
            component=np.arange(width),
            nodes=equations.nodes[part],
            jacobian=equations.jacobian[: len(rows)] if constant else equations.jacobian[part],
            misclosure=equations.misclosure[part],
            covariance=equations.covariance[part],
            weight=invert(equations.covariance[part]),
            rows=slice(first + rows[0], first + rows[-1] + 1) if unbroken else None,
        )


def _correlated(members: list[tuple[Equations, int, int]], whole: FloatArray) -> Batch:
    """Each member's own covariance may have been added to since; the terms between members are the group's."""
    widths = [equations.misclosure.shape[1] for equations, _, _ in members]
    component = np.concatenate([np.arange(width) for width in widths])
    places = np.repeat([equations.group_row[row] for equations, row, _ in members], widths) + component
    covariance = whole[places[:, None], places]
    nodes = np.unique(np.concatenate([equations.nodes[row] for equations, row, _ in members]))
    dimension = members[0][0].jacobian.shape[2] // members[0][0].nodes.shape[1]
    jacobian = np.zeros((len(places), len(nodes), dimension))
    top = 0
    for (equations, row, _), width in zip(members, widths, strict=True):
        own = slice(top, top + width)
        covariance[own, own] = equations.covariance[row]
        jacobian[own, nodes.searchsorted(equations.nodes[row])] = equations.jacobian[row].reshape(
            width, -1, dimension
        )
        top += width
    return Batch(
        observation=np.repeat([number for _, _, number in members], widths)[None],
        component=component,
        nodes=nodes[None],
        jacobian=jacobian.reshape(1, len(places), -1),
        misclosure=np.concatenate([equations.misclosure[row] for equations, row, _ in members])[None],
        covariance=covariance[None],
        weight=np.linalg.inv(covariance)[None],
    )
