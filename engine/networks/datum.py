"""The datum of a network: what is held, what is weighted, and what freedom that leaves.

The defect follows from the structure alone: it is those motions of the whole network that change no
observation and move nothing that is held.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.basics.text import counted, listed
from misclose.engine.networks.equations.registry import linearise
from misclose.engine.networks.model import ControlPoint, Model
from misclose.engine.reduction.exclusions import exclusions_used, mark_exclusions
from misclose.engine.settings.ledger import Key
from misclose.engine.survey.observations import Kind, Observations

# A motion of unit size that changes nothing by more than this is free: 1e-6 is 6 m of arc on the Earth.
NO_CHANGE = 1e-6
# A change below this is an error of rounding.
ROUNDING = 1e-14
# Whether a kind of observation resists a motion shows in any large sample of it.
SAMPLE_ROWS = 5000
# The standard deviation, in metres, of fixed control that can only be held as an observation.
AS_FIXED = 2e-5


@dataclass(frozen=True)
class Datum:
    coordinates: FloatArray  # to start from, with held marks at their published values
    freedom: FloatArray  # (nodes, dimension, dimension): projects onto the directions that are not held
    observations: tuple[Observations, ...]  # weighted control
    free_motions: FloatArray  # (ways, defect): combinations of the model's motions
    defining: BoolArray  # (nodes, dimension): the coordinates whose shifts a free datum minimises
    states: dict[int, str]
    description: str
    # The settings that shaped it.
    used: set[Key]

    @property
    def defect(self) -> int:
        return int(self.free_motions.shape[1])

    def left_free(self, motions: FloatArray) -> FloatArray:
        """From the model's motions to those that this datum leaves free: (nodes, dimension, defect)."""
        return np.tensordot(motions, self.free_motions, axes=1)


def choose_datum(model: Model, mode: str | None = None) -> Datum:
    """Chooses the network's datum. `mode` overrides the setting datum.control."""
    mode = mode or model.settings.datum.control
    coordinates = model.coordinates.copy()
    freedom = model.freedom()
    motions = model.motions(coordinates)
    chosen = _chosen_nodes(model)

    weighted = [
        point for point in model.control if mode == "weighted" or (mode == "auto" and point.states_sd)
    ]
    offset = [point for point in model.control if point.offset_node is not None]
    exact = [
        replace(point, covariance=point.covariance * 0 + AS_FIXED**2, defaults=())
        for point in offset
        if _is_fixed(point, mode)
    ]
    if offset and mode in ("free", "minimal"):
        freedom[offset[0].offset_node, 0, 0] = 0
    observations = _as_observations(weighted + exact, model)
    free = _unresisted(model.resisting([*model.tables.values(), *observations]), coordinates, motions)
    states = {int(node): "weighted" for table in observations for node in table.stations[table.active, 0]}
    fixed = [point.node for point in exact if point.node in states]
    states = {node: state for node, state in states.items() if node not in fixed}
    phrases = [_named(list(states), model, "weighted")] if states else []

    states |= dict.fromkeys(fixed, "partly fixed")
    for node, target, directions in _holds(model, chosen, mode):
        if mode == "minimal":
            directions = _needed(directions, motions[node], free)
        if len(directions):
            held = directions.T @ directions
            coordinates[node] += held @ (target - coordinates[node])
            freedom[node] -= held
            states[node] = "fixed" if np.trace(freedom[node]) < 0.5 else "partly fixed"
            fixed.append(node)
            free = _still_free(directions @ motions[node], free)
        elif not free.size:
            break
    if fixed:
        phrases.insert(
            0, ("minimal: " if mode == "minimal" else "") + _named(list(dict.fromkeys(fixed)), model, "fixed")
        )

    defining = np.zeros(coordinates.shape, bool)
    used: set[Key] = {name for point in weighted for name in point.defaults}
    used |= {key for table in observations for key in exclusions_used(table)}
    if model.control or mode in ("free", "minimal"):
        used.add("datum.control")
    if free.size or mode == "minimal":
        used |= {("datum.stations", model.part.name(node)) for node in chosen}
    if free.size:
        defining = _defining(model, chosen, np.tensordot(motions, free, axes=1))
        chosen = (
            []
            if defining[: len(model.part.stations)].all()
            else np.flatnonzero(defining.any(axis=1)).tolist()
        )
        states |= {node: "datum" for node in chosen if node not in states}
        on = f" on {listed([model.part.name(node) for node in chosen], 3)}" if chosen else ""
        zero = ", mean at zero" if np.isnan(model.given).all() else ""
        phrases.append(f"{'otherwise ' if phrases else ''}free{on}{zero}")
    return Datum(
        coordinates,
        freedom,
        observations,
        free,
        defining,
        states,
        ", ".join(phrases) or "observed positions",
        used,
    )


def _chosen_nodes(model: Model) -> list[int]:
    wanted = model.settings.datum.stations
    nodes = {name: node for node, name in enumerate(model.part.names)} if wanted else {}
    return [nodes[name] for name in dict.fromkeys(wanted) if name in nodes]


def _defining(model: Model, chosen: list[int], motions: FloatArray) -> BoolArray:
    """Those that the settings name, or else that a project's file flags. All, where these are too few."""
    everything = np.zeros(motions.shape[:2], bool)
    everything[: len(model.part.stations)] = True
    defining = np.zeros_like(everything)
    defining[chosen] = True
    for node, mark in () if chosen or model.kind not in ("terrestrial", "levelling") else model.marks:
        flags = np.array([mark.datum_plane, mark.datum_plane, mark.datum_height], bool)
        defining[node] |= flags[2:] if model.kind == "levelling" else flags[: motions.shape[1]]
    for candidate in (defining, defining | (everything & ~defining.any(axis=0))):
        if (
            candidate.sum() >= motions.shape[2]
            and np.linalg.svd(motions[candidate], compute_uv=False)[-1] > NO_CHANGE
        ):
            return candidate
    return everything


def _is_fixed(point: ControlPoint, mode: str) -> bool:
    return mode == "fixed" or (mode == "auto" and not point.states_sd)


def _holds(model: Model, chosen: list[int], mode: str) -> list[tuple[int, FloatArray, FloatArray]]:
    """Nodes to hold, in order of preference, each with its coordinates and the directions to hold."""
    control = sorted(model.control, key=lambda point: (-len(point.directions), *point.source))
    if mode != "minimal":
        fixed = [point for point in control if _is_fixed(point, mode) and point.offset_node is None]
        return [(point.node, point.coordinates, point.directions) for point in fixed]
    holds = [(point.node, point.coordinates, point.directions) for point in control]
    start = np.where(np.isnan(model.given), model.coordinates, model.given)
    ordered = model.part.by_name
    placed = ordered[~np.isnan(model.given[ordered, 0])].tolist()

    def whole(nodes: list[int]) -> list[tuple[int, FloatArray, FloatArray]]:
        return [(node, start[node], np.eye(start.shape[1])) for node in nodes]

    first = [hold for node in chosen for hold in [one for one in holds if one[0] == node] or whole([node])]
    return first + holds + whole([*placed[:3], *ordered[:100].tolist()])


def _needed(directions: FloatArray, motions: FloatArray, free: FloatArray) -> FloatArray:
    """Those of a node's directions that each take away a motion that is still free."""
    needed = np.zeros(len(directions), bool)
    for _ in directions:
        strength = np.linalg.norm(directions @ motions @ free, axis=1)
        # A direction that barely resists a motion would make a weak datum.
        if strength.max() > 0.01:
            needed[strength.argmax()] = True
            free = _still_free((directions[strength.argmax()] @ motions)[None], free)
    return directions[needed]


def _still_free(changes: FloatArray, free: FloatArray) -> FloatArray:
    """The combinations of the free motions that cause none of these changes."""
    if not free.size:
        return free
    # Each mark whose height nothing joins to the others has a motion of its own. Few of those are involved at a time.
    ways = (np.abs(changes) > ROUNDING).any(axis=0)
    changed = changes[:, ways] @ free[ways]
    involved = changed.any(axis=0)
    if not (count := int(involved.sum())):
        return free
    padded = np.vstack([changed[:, involved], np.zeros((count, count))])
    _, sizes, combinations = np.linalg.svd(padded, full_matrices=False)
    return np.hstack([free[:, ~involved], free[:, involved] @ combinations[sizes < NO_CHANGE].T])


def _unresisted(tables: Sequence[Observations], coordinates: FloatArray, motions: FloatArray) -> FloatArray:
    ways = motions.shape[2]
    free: FloatArray = np.eye(ways)
    for table in tables:
        rows = np.flatnonzero(table.active)
        if len(rows):
            equations = linearise(table.take(rows[:: len(rows) // SAMPLE_ROWS + 1]), coordinates)
            unit = equations.jacobian / np.maximum(
                np.linalg.norm(equations.jacobian, axis=2, keepdims=True), 1e-12
            )
            free = _still_free(
                (unit @ motions[equations.nodes].reshape(len(unit), -1, ways)).reshape(-1, ways), free
            )
    return free


def _as_observations(points: list[ControlPoint], model: Model) -> tuple[Observations, ...]:
    by_kind: dict[Kind, list[ControlPoint]] = defaultdict(list)
    for point in points:
        by_kind[point.kind].append(point)
    if not by_kind:
        return ()
    files = model.part.survey.files
    file_index = {path: index for index, path in enumerate(files)}
    tables = [
        Observations(
            kind,
            stations=np.array([[point.node] for point in rows]),
            value=np.array([point.value for point in rows]),
            covariance=np.array([point.covariance for point in rows]),
            file=np.array([file_index[point.source[0]] for point in rows]),
            line=np.array([point.source[1] for point in rows]),
        )
        for kind, rows in by_kind.items()
    ]
    return tuple(
        mark_exclusions(
            model.prepared(table), model.part.names, files, model.settings.exclude, model.settings.aliases
        )
        for table in tables
    )


def _named(nodes: list[int], model: Model, state: str) -> str:
    marks = listed(sorted(map(model.part.name, nodes))) if len(nodes) < 3 else counted(len(nodes), "mark")
    return f"{marks} {state}"
