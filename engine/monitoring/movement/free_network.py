"""One network of one epoch, adjusted free, so that a wrong published value or a moved pillar bends nothing."""

import datetime
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.networks.free_datum import hold_minimum
from misclose.engine.networks.solution import Solution
from misclose.engine.quality.outcome import NetworkRun, Outcome
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.batches import Batch
from misclose.engine.solver.blocks import diagonal, propagate
from misclose.engine.solver.normal_equations import NormalEquations
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.whole import Survey

_ORIENTING = {kinds.AZIMUTH, kinds.VECTOR}
_SCALING = {kinds.DISTANCE, kinds.SLOPE_DISTANCE, kinds.VECTOR}
_UNITS = {"height": "u", "local": "enu", "enu": "enu", "xyz": "xyz"}


@dataclass(frozen=True, eq=False)
class FreeNetwork:
    """One network of one epoch, adjusted free. Its first nodes are the stations."""

    kind: str
    names: list[str]
    coordinates: FloatArray
    # The letters of the local axes, such as "en", and for each node the matrix from its unknowns to those.
    axes: str
    to_local: FloatArray
    # Along the local axes: what is unknown at each node.
    unknown: BoolArray
    motions: FloatArray
    normals: NormalEquations
    vtpv: float
    dof: int
    has_suspects: bool
    # Whether a network of angles and distances could lie at any bearing, and have any size.
    may_turn: bool
    may_scale: bool
    # Whether the files say where north is.
    is_oriented: bool
    # NaN where a station has none. Positions are latitudes and longitudes in degrees.
    heights: FloatArray
    positions: FloatArray | None
    # Observed positions, as in SINEX, place it without any reference mark.
    is_placed: bool
    file: str
    # The earliest date there is, where the observations have none.
    first_day: datetime.date
    last_day: datetime.date


def free_networks(survey: Survey, settings: Settings) -> tuple[list[FreeNetwork], Remarks]:
    """Adjusts each network of the survey free.

    Gravity is left out. Observed positions may all shift together, if there are three or some are reference marks.
    """
    free = msgspec.structs.replace(
        settings, datum=msgspec.structs.replace(settings.datum, control="free", stations=())
    )
    run = NetworkRun(survey, free)
    networks = [
        _kept(one, bool(settings.monitor.reference)) for one in run if one.solution.model.kind != "gravity"
    ]
    errors = [problem for problem in run.remarks.problems if problem.severity == "error"]
    # The free datum is ours, and not the user's. Nor does control hold anything here.
    used = {key for key in run.remarks.used if key != "datum.control" and key[0] != "control"}
    return networks, Remarks(errors, used)


def _kept(outcome: Outcome, has_reference: bool) -> FreeNetwork:
    solution, model = outcome.solution, outcome.solution.model
    count, (nodes, dimension) = len(model.part.stations), solution.coordinates.shape
    columns = model.station_columns(solution.coordinates[:count])
    coordinates, motions, normals = solution.coordinates, solution.free_motions, solution.normals
    to_local = np.tile(np.eye(dimension), (nodes, 1, 1))
    if model.axes == "enu":
        to_local[:count] = model.to_local(coordinates[:count])
    unknown = diagonal(propagate(to_local, model.freedom())) > 0.5
    is_placed = not solution.datum.defect
    if is_placed and count > (1 if has_reference else 2) and model.kind == "gnss":
        motions, normals = _with_shift(solution)
        again = [*range(nodes), 0]
        coordinates, to_local, unknown = coordinates[again], to_local[again], unknown[again]
    used = {table.kind for table in solution.tables if table.active.any()}
    is_flat = model.kind == "terrestrial" and kinds.COORDINATES not in used
    planes = sum(mark.plane is not None for _, mark in model.marks)
    days = np.concatenate([table.column("date") for table in solution.tables]).astype("datetime64[D]")
    return FreeNetwork(
        kind=model.kind,
        names=model.part.names,
        coordinates=coordinates,
        axes=_UNITS[model.axes][:dimension],
        to_local=to_local,
        unknown=unknown,
        motions=motions,
        normals=normals,
        vtpv=solution.residuals.vtpv,
        dof=solution.residuals.dof,
        has_suspects=bool(outcome.screening.findings),
        may_turn=is_flat and used.isdisjoint(_ORIENTING),
        may_scale=is_flat and used.isdisjoint(_SCALING),
        is_oriented=not is_flat or planes > 1 or not used.isdisjoint(_ORIENTING),
        heights=columns.get("ellipsoidal_height", columns.get("height", np.full(count, np.nan))),
        positions=np.stack([columns["latitude"], columns["longitude"]], axis=1)
        if model.axes == "enu"
        else None,
        is_placed=is_placed and not (has_reference and count > 1),
        file=model.part.survey.files[int(solution.tables[0].file[0])],
        first_day=days.min().item() or datetime.date.min,
        last_day=days.max().item() or datetime.date.min,
    )


def _with_shift(solution: Solution) -> tuple[FloatArray, NormalEquations]:
    """The motions and normal equations, with one more node for a shift of all the observed positions."""
    count = len(solution.coordinates)

    def shifted(batch: Batch) -> Batch:
        common = batch.jacobian.reshape(*batch.jacobian.shape[:2], -1, 3).sum(axis=2)
        if not common.any():
            return batch
        nodes = np.pad(batch.nodes, ((0, 0), (0, 1)), constant_values=count)
        return replace(batch, nodes=nodes, jacobian=np.concatenate([batch.jacobian, -common], axis=2))

    motions = np.tile(np.eye(3), (count + 1, 1, 1))
    return motions, NormalEquations(
        list(map(shifted, solution.normals.batches)), hold_minimum(motions, motions)
    )
