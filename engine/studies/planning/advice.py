"""Ranks the extra observations that would help a network most."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
from misclose.engine.geodesy.ellipsoid import EARTH_RADIUS
from misclose.engine.networks.combined.model import CombinedModel
from misclose.engine.networks.equations.registry import linearise
from misclose.engine.networks.free_datum import on_datum
from misclose.engine.networks.model import Model
from misclose.engine.networks.terrestrial import IN_PLANE, IN_SPACE
from misclose.engine.networks.weights.gnss import weigh_gnss
from misclose.engine.networks.weights.levelling import weigh_sections
from misclose.engine.networks.weights.terrestrial import weigh_sights
from misclose.engine.quality.checks.dependence import is_checked
from misclose.engine.quality.outcome import Outcome
from misclose.engine.result.record import Record
from misclose.engine.solver.batches import Equations
from misclose.engine.studies.planning.design import Places
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.observations import Kind, Observations

# Candidates join the weakest stations to their nearest neighbours, and to the nearest held marks.
NEIGHBOURS, HELD, MOST_WEAK = 6, 2, 60
# Each candidate costs a column for every unknown, so a large network gets fewer. In numbers.
MOST_TERMS = 4e7
# A combined network gets candidates of each technique that it has.
_TECHNIQUES = {
    "gnss": (kinds.BASELINE,),
    "levelling": (kinds.HEIGHT_DIFFERENCE,),
    "terrestrial": (*IN_PLANE, *IN_SPACE),
}


class Advice(Record, frozen=True):
    kind: str
    marks: tuple[str, ...]
    length: float | None
    # By how much the stations' root-mean-square error falls, after the observations listed before this one.
    gain_percent: float
    # Stations that nothing checked until then.
    checks: tuple[str, ...]


def advise(outcome: Outcome, places: Places, count: int) -> list[Advice]:
    """Proposes observations one after another, each the best given those before.

    A first check on a station goes before any gain.
    """
    solution, model = outcome.solution, outcome.solution.model
    nodes = np.arange(len(model.part.stations))
    variances = np.trace(solution.covariance.between(np.stack([nodes, nodes], axis=1)), axis1=1, axis2=2)
    unchecked = ~is_checked(outcome)
    tables = _candidates(outcome, places, variances + unchecked * variances.max())
    rows: list[tuple[Observations, Equations, int]] = []
    for table in filter(len, tables):
        equations = linearise(table, solution.coordinates)
        rows += [
            (table, equations, row)
            for row in np.flatnonzero(_keeps_datum(outcome, table, equations)).tolist()
        ]
    if not rows or variances.sum() <= 0:
        return []
    # Beside baselines, an observation of one value is filled up with components that say nothing.
    width, shape = max(table.kind.component_count for table, _, _ in rows), solution.coordinates.shape
    jacobians, own = np.zeros((*shape, len(rows), width)), np.tile(np.eye(width), (len(rows), 1, 1))
    for index, (table, equations, row) in enumerate(rows):
        size = table.kind.component_count
        jacobians[equations.nodes[row], :, index, :size] = equations.jacobian[row].T.reshape(
            -1, shape[1], size
        )
        own[index, :size, :size] = equations.covariance[row]
    spread = solution.normals.solve(jacobians.reshape(*shape, -1))
    spread = on_datum(spread, solution.free_motions, solution.datum.defining).reshape(-1, len(rows), width)
    jacobians = jacobians.reshape(spread.shape)
    marks = [_in_name_order(table.stations[row].tolist(), model) for table, _, row in rows]
    by_name = np.array([" ".join(map(model.part.name, stations)) for stations in marks])
    total, advice = float(variances.sum()), []
    for _ in range(count):
        weights = np.linalg.inv(own + np.einsum("kia,kib->iab", jacobians, spread))
        at_stations = spread[: len(nodes) * shape[1]]
        gains = (np.einsum("kia,kib->iab", at_stations, at_stations) * weights).sum(axis=(1, 2))
        firsts = np.array([unchecked[table.stations[row]].sum() for table, _, row in rows])
        # Names settle equal gains, so that the order of the input does not.
        best = int(np.lexsort((by_name, -np.round(gains / total, 9), -firsts))[0])
        table, stations = rows[best][0], marks[best]
        length = float(
            np.linalg.norm(np.subtract(*places.plane([model.part.name(node) for node in stations[-2:]])))
        )
        advice.append(
            Advice(
                kind=table.kind.name,
                marks=tuple(map(model.part.name, stations)),
                length=None if np.isnan(length) else round(length, 1),
                gain_percent=round(100 * (1 - max(1 - float(gains[best]) / total, 0) ** 0.5), 2),
                checks=tuple(model.part.name(node) for node in stations if unchecked[node]),
            )
        )
        total -= float(gains[best])
        unchecked[stations] = False
        spread = spread - np.tensordot(
            spread[:, best] @ weights[best], np.tensordot(jacobians[:, best].T, spread, 1), 1
        )
    return advice


def _in_name_order(stations: list[int], model: Model) -> list[int]:
    """A line may be observed from either end. An angle keeps its sense."""
    return sorted(stations, key=model.part.name) if len(stations) == 2 else stations


def _keeps_datum(outcome: Outcome, table: Observations, equations: Equations) -> BoolArray:
    """A distance in a free network of angles would only give it a scale."""
    motions = outcome.solution.free_motions
    unit = equations.jacobian / np.linalg.norm(equations.jacobian, axis=2, keepdims=True)
    changes = unit @ motions[equations.nodes].reshape(len(unit), unit.shape[2], -1)
    limit = np.full((len(table), 1, motions.shape[2]), 1e-6)
    if outcome.solution.model.kind == "combined":
        # Its motions follow the curved Earth, so they bend a line by the angle between the verticals at its ends.
        extent = np.linalg.norm(np.ptp(outcome.solution.coordinates[table.stations], axis=1), axis=1)
        limit += (
            4 * extent[:, None, None] / EARTH_RADIUS * np.abs(motions[table.stations]).max(axis=(0, 1, 2))
        )
    return np.asarray((np.abs(changes) < limit).all(axis=(1, 2)))


def _candidates(outcome: Outcome, places: Places, weakness: FloatArray) -> list[Observations]:
    solution, model = outcome.solution, outcome.solution.model
    if model.kind == "gravity":
        return []
    columns = (12 if model.kind == "combined" else 3) * (NEIGHBOURS + HELD)
    most = int(np.clip(MOST_TERMS / (solution.coordinates.size * columns), 2, MOST_WEAK))
    # In the order of their names, which then settles equal weakness and equal distances.
    nodes = np.argsort(model.part.names)
    weak = nodes[np.argsort(-weakness[nodes].round(12), kind="stable")[:most]]
    positions = places.plane(model.part.names).round(4)
    if isinstance(model, CombinedModel):
        flat = model.flat(solution.coordinates)[: len(nodes), :2].round(4)
        positions = np.where(model.observed[:, :2], flat, np.nan)
    placed = nodes[~np.isnan(positions[nodes]).any(axis=1)]
    weak_placed = weak[np.isin(weak, placed)]
    pairs, angles = [np.empty((0, 2), int)], [np.empty((0, 3), int)]
    for among, count in (
        (placed, NEIGHBOURS + 1),
        (placed[np.isin(placed, list(solution.datum.states))], HELD),
    ):
        if len(among) and len(weak_placed):
            near = among[
                KDTree(positions[among]).query(
                    positions[weak_placed], list(range(1, min(count, len(among)) + 1))
                )[1]
            ]
            pairs += [np.stack([weak_placed, column], axis=1) for column in near.T]
            angles += [np.stack([back, weak_placed, fore], axis=1) for back, fore in pairwise(near.T[1:])]
    lines = np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)
    lines = lines[np.linalg.norm(np.subtract(*positions[lines.T]), axis=1) > 0]
    techniques, with_height = {str(model.kind)}, lines
    if isinstance(model, CombinedModel):
        techniques = {name for name, own in _TECHNIQUES.items() if model.tables.keys() & own}
        with_height = lines[model.observed[lines, 2].all(axis=1)]
    tables = []
    if "levelling" in techniques:
        lengths = np.linalg.norm(np.subtract(*positions[with_height.T]), axis=1)
        # Without positions, all that can be proposed is to level a section again.
        tables += [
            table.take(np.isin(table.stations, weak).sum(axis=1) > 0)
            for table in solution.tables
            if table.kind == kinds.HEIGHT_DIFFERENCE
        ]
        tables += _weighed(model, solution.coordinates, kinds.HEIGHT_DIFFERENCE, with_height, lengths)
    if "gnss" in techniques:
        tables += _weighed(model, solution.coordinates, kinds.BASELINE, with_height)
    if "terrestrial" in techniques:
        corners = np.unique(np.concatenate(angles), axis=0)
        corners = corners[(np.diff(np.sort(corners, axis=1), axis=1) > 0).all(axis=1)]
        tables += _weighed(model, solution.coordinates, kinds.DISTANCE, lines)
        tables += _weighed(model, solution.coordinates, kinds.ANGLE, corners)
    return tables


def _weighed(
    model: Model, coordinates: FloatArray, kind: Kind, stations: IntArray, lengths: FloatArray | None = None
) -> list[Observations]:
    """With the settings' weights, scaled so that the network's own observations of the kind would get theirs."""
    if not len(stations):
        return []
    zero = np.zeros(len(stations), int)
    table = Observations(
        kind, stations, np.zeros((len(stations), kind.component_count)), np.empty(0), zero, zero
    )
    if isinstance(model, CombinedModel) and kind != kinds.BASELINE:
        table = model.prepared(table)
    table = replace(table, value=-linearise(table, coordinates).misclosure)
    covariance = _modelled(
        model, coordinates, table if lengths is None else table.with_columns(length=lengths)
    )
    if own := model.tables.get(kind):
        sample = own.take(slice(0, None, len(own) // 1000 + 1))
        ratios = np.trace(sample.covariance, axis1=1, axis2=2) / np.trace(
            _modelled(model, coordinates, sample), axis1=1, axis2=2
        )
        covariance = covariance * np.median(ratios)
    return [replace(table, covariance=covariance)]


def _modelled(model: Model, coordinates: FloatArray, table: Observations) -> FloatArray:
    width, settings, files = table.kind.component_count, model.settings, model.part.survey.files
    table = replace(
        table,
        covariance=np.full((len(table), width, width), np.nan),
        optional={"length": table.column("length")},
    )
    if table.kind == kinds.BASELINE:
        return weigh_gnss(
            table, (), coordinates if model.axes == "enu" else None, settings.gnss, files
        ).table.covariance
    if table.kind == kinds.HEIGHT_DIFFERENCE:
        return weigh_sections(table, settings.levelling, files).table.covariance
    flat = model.flat(coordinates) if isinstance(model, CombinedModel) else coordinates
    return weigh_sights(table, (), flat, settings.terrestrial, files).table.covariance
