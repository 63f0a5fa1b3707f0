"""The marks that one wrong observation or set-up could move unseen."""

from dataclasses import replace

import numpy as np

from misclose.engine.basics.arrays import BoolArray, IntArray
from misclose.engine.networks.combined.motions import ACROSS, UPWARD
from misclose.engine.networks.free_datum import without_motion
from misclose.engine.networks.terrestrial import OF_HEIGHT
from misclose.engine.quality.checks.check import Checks
from misclose.engine.quality.outcome import Outcome
from misclose.engine.solver.blocks import diagonal
from misclose.engine.solver.bridges import bridges
from misclose.engine.solver.chaining import components
from misclose.engine.survey.observations import (
    ANGLE,
    BASELINE,
    ELLIPSOIDAL_HEIGHT,
    HEIGHT,
    HORIZONTAL_POSITION,
    POSITION,
    Observations,
)

# With a smaller redundancy number, a blunder of a hundred standard deviations passes its test.
LEAST_REDUNDANCY = 0.001
# A mark moves with a blunder if it takes more than this share of it.
MOVED = 0.05


def checked_marks(outcome: Outcome) -> BoolArray:
    """Whether each station of the network is checked. Control counts as right, since it is compared elsewhere."""
    model = outcome.solution.model
    tables = [
        table if table.active.all() else table.take(table.active)
        for table in outcome.solution.tables[: len(model.tables)]
    ]
    if model.kind in ("gnss", "levelling"):
        return _joined_twice(outcome, tables)
    side_shots = _side_shots(outcome)
    checked = _unmoved(outcome, side_shots) & ~side_shots
    if model.kind == "combined" and BASELINE in model.tables:
        # The baselines of one occupation share its set-up, across and in height.
        for axis, wanted in (0, ACROSS), (2, UPWARD):
            own = [table for table in tables if table.kind in wanted]
            checked &= _joined_twice(outcome, own, axis) | ~model.observed[:, axis]
    return checked


def unchecked_stations(outcome: Outcome, checked: BoolArray) -> Checks:
    part, nodes = outcome.solution.model.part, np.flatnonzero(~checked)
    unknown = np.full(len(nodes), np.nan)
    return Checks(
        "unchecked station",
        unknown,
        unknown,
        marks=lambda row: [part.name(nodes[row])],
        note=lambda _: "A wrong observation or set-up would move it unseen: observe it again",
    )


def _joined_twice(outcome: Outcome, tables: list[Observations], axis: int | None = None) -> BoolArray:
    """A mark is checked where two ways lead from it to the control that share no observation and no set-up."""
    solution, model = outcome.solution, outcome.solution.model
    count = ground = len(model.part.stations)
    tables = [
        replace(one, stations=one.stations[:, pair])
        for one in tables
        for pair in ([[0, 1], [1, 2]] if one.kind == ANGLE else [slice(None)])
    ]
    set_ups = _set_ups(tables)
    if not (set_ups >= 0).any() and (outcome.screening.rank > 0).sum() >= sum(
        int(one.active.sum()) for one in solution.tables
    ):
        return np.ones(count, bool)
    # An observation of one mark joins it to the ground, as control does. A set-up stands between its mark and its baselines.
    ends = np.concatenate(
        [
            np.pad(one.stations, ((0, 0), (0, 2 - one.stations.shape[1])), constant_values=ground)
            for one in tables
        ]
    )
    shared = (set_ups[:, None] >= 0) & (ends < ground)
    keys, own = np.unique((set_ups[:, None] * count + ends)[shared], return_inverse=True)
    ends = ends.astype(np.int64)
    ends[shared] = ground + 1 + own
    ends = np.concatenate([ends, np.stack([keys % count, ground + 1 + np.arange(len(keys))], axis=1)])
    across, up = (
        frozenset(point.node for point in model.control if point.kind not in others)
        for others in ((ELLIPSOIDAL_HEIGHT, HEIGHT) if model.axes == "enu" else (), (HORIZONTAL_POSITION,))
    )
    checked = np.ones(count, bool)
    for control in {across, up} if axis is None else [up if axis else across]:
        merged = np.where(np.isin(ends, list(control)), ground, ends)
        size = ground + 1 + len(keys)
        root = components(size, merged[~bridges(size, merged)])
        root[list(control)] = root[ground]
        checked &= root[:count] == root[ground] if (merged == ground).any() else _largest(root[:count])
    return checked


def _largest(root: IntArray) -> BoolArray:
    """A free network is judged from its largest sound part. Where two are as large, neither checks the other."""
    sizes = np.bincount(root)
    return np.asarray(
        (sizes[root] == sizes.max()) & (sizes.max() > 1) & (np.count_nonzero(sizes == sizes.max()) == 1)
    )


def _set_ups(tables: list[Observations]) -> IntArray:
    """For each row of the tables, a number for its session, or else its day. It is -1 where neither is known."""
    labels: dict[tuple[object, ...], int] = {}
    numbers = []
    for table in tables:
        own = np.full(len(table), -1)
        if table.kind in (BASELINE, POSITION) and table.optional.keys() & {"session", "date"}:
            days = table.column("date").astype("datetime64[D]").tolist()
            own[:] = [
                labels.setdefault((session, day or file), len(labels)) if session or day else -1
                for session, day, file in zip(
                    table.column("session").tolist(), days, table.file.tolist(), strict=True
                )
            ]
        numbers.append(own)
    return np.concatenate(numbers)


def _unmoved(outcome: Outcome, side_shots: BoolArray) -> BoolArray:
    """Every observation that nothing checks is given a blunder, and the network shows which marks follow."""
    solution, residuals = outcome.solution, outcome.solution.residuals
    count = len(solution.model.part.stations)
    observed = sum(map(len, solution.tables[: len(solution.model.tables)]))
    is_loose = (np.abs(diagonal(residuals.redundancy)) < LEAST_REDUNDANCY) & (residuals.own_weight > 0)
    is_loose[observed:] = False
    if not is_loose.any():
        return np.ones(count, bool)
    core: BoolArray = np.zeros(solution.coordinates.shape, bool)
    if solution.datum.defect:
        links = [
            table.stations[table.active & ~is_loose[rows].any(axis=1)][:, [0, end]]
            for table, rows in solution.spans()
            for end in range(table.kind.station_count)
        ]
        sets = [
            np.column_stack([table.stations[:, 0], table.column("node")])[
                table.active & ~is_loose[rows].any(axis=1)
            ]
            for table, rows in solution.spans()
            if "node" in table.optional
        ]
        core[:count] = _largest(components(len(core), np.concatenate(links + sets))[:count])[:, None]
        core[:count][side_shots] = False
        if np.linalg.matrix_rank(solution.free_motions[core]) < solution.datum.defect if core.any() else True:
            return np.zeros(count, bool)
    moved, random = np.zeros(count, bool), np.random.default_rng(0)
    for _ in range(3):
        blunders = is_loose * random.uniform(1, 2, is_loose.shape) * random.choice([-1, 1], is_loose.shape)
        # Each is sized to move its own marks by about one unit.
        shifts = solution.normals.shifts(
            blunders[batch.places]
            * np.linalg.norm(
                batch.jacobian * np.repeat(batch.nodes < count, core.shape[1], axis=1)[:, None], axis=2
            )
            for batch in solution.normals.batches
        )
        if solution.datum.defect:
            shifts = without_motion(shifts, solution.free_motions, core)
        moved |= np.linalg.norm(shifts[:count], axis=1) > MOVED
    return ~moved


def _side_shots(outcome: Outcome) -> BoolArray:
    """Marks that were sighted from one station only, and never stood on. Repeated sights share the set-up."""
    model = outcome.solution.model
    count = len(model.part.stations)
    if model.is_linear:
        return np.zeros(count, bool)
    sights, is_known = [np.empty((0, 2), int)], np.zeros(count, bool)
    is_known[[point.node for point in model.control]] = True
    for table in outcome.solution.tables:
        stations = table.stations[table.active]
        if table.kind.station_count == 1 or table.kind == BASELINE:
            is_known[stations] = True
        elif table.kind not in OF_HEIGHT:
            sights += [stations[:, [1, 0]], stations[:, 1:]] if table.kind == ANGLE else [stations]
    pairs = np.unique(np.concatenate(sights), axis=0)
    is_known[pairs[:, 0]] = True
    return np.asarray(~is_known & (np.bincount(pairs[:, 1], minlength=count) == 1))
