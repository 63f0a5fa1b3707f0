"""Splits a survey into networks that share no station."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.ordering import stable_order
from misclose.engine.solver.chaining import components
from misclose.engine.survey.observations import Kind, Observations
from misclose.engine.survey.whole import Survey


@dataclass(frozen=True)
class Part:
    """One connected network. Its tables number the stations from 0, and keep their excluded rows."""

    survey: Survey
    stations: IntArray  # into the survey's names
    tables: Mapping[Kind, Observations]
    groups: tuple[FloatArray, ...]
    # Excluded observations that reach a station outside the network, in the survey's numbering.
    cut_off: tuple[Observations, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        return list(map(self.survey.names.__getitem__, self.stations.tolist()))

    @cached_property
    def by_name(self) -> IntArray:
        """The nodes in the order of their names, for choices that the order of rows must not make."""
        return np.argsort(np.array(self.names), kind="stable")

    def name(self, node: int) -> str:
        return self.survey.names[int(self.stations[node])]


def partition(survey: Survey, kinds: Collection[Kind]) -> tuple[list[Part], list[Observations]]:
    """The networks that observations of these kinds form, and the excluded rows that touch none."""
    tables = [survey.tables[kind] for kind in kinds if kind in survey.tables]
    if not tables:
        return [], []
    network = _network_of_stations(len(survey.names), tables)
    count = network.max() + 1
    stations = _split(network, count)
    local = np.zeros(len(network), np.int32)
    for members in stations:
        local[members] = np.arange(len(members))

    inside: list[dict[Kind, Observations]] = [{} for _ in stations]
    cut_off: list[list[Observations]] = [[] for _ in stations]
    stray = []
    for table in tables:
        ends = network[table.stations]
        home = ends[:, 0]
        whole = (ends == home[:, None]).all(axis=1)
        for index, rows in enumerate(_split(np.where(whole, home, -1), count)):
            if len(rows):
                own = table if len(rows) == len(table) else table.take(rows)
                inside[index][table.kind] = replace(own, stations=local[own.stations])
        for row in np.flatnonzero(~whole):
            cut_off[ends[row].max()].append(table.take(slice(row, row + 1)))
        if (unplaced := whole & (home < 0)).any():
            stray.append(table.take(unplaced))
    return [
        Part(survey, members, own, survey.groups, tuple(cut))
        for members, own, cut in zip(stations, inside, cut_off, strict=True)
    ], stray


def _network_of_stations(count: int, tables: list[Observations]) -> IntArray:
    """Networks are numbered from 0; a station that no active observation touches gets -1."""
    observed = np.zeros(count, bool)
    links = [np.empty((0, 2), int)]
    spare = count
    for table in tables:
        stations = table.stations if table.active.all() else table.stations[table.active]
        observed[stations] = True
        links += [stations[:, [0, other]] for other in range(1, stations.shape[1])]
    # A correlated group, or a set with an unknown of its own, ties its members as if it were one more station.
    for name in ("group", "set"):
        for table in tables:
            if name in table.optional:
                rows = table.active & (table.column(name) >= 0)
                links.append(np.stack([table.stations[rows, 0], spare + table.column(name)[rows]], axis=1))
        spare += max(
            int(table.optional[name].max(initial=0)) + 1 if name in table.optional else 0 for table in tables
        )
    ends = np.concatenate(links)
    root = components(max(count, ends.max(initial=0) + 1), ends)[:count]
    is_root = observed & (root == np.arange(count))
    return np.where(observed, (np.cumsum(is_root) - 1)[root], -1)


def _split(labels: IntArray, count: int) -> list[IntArray]:
    """The positions of each label from 0 to count - 1."""
    order = stable_order(labels)
    limits = np.searchsorted(labels[order], np.arange(count + 1))
    return [order[limits[label] : limits[label + 1]] for label in range(count)]
