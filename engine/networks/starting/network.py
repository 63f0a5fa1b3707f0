"""Starting coordinates in the plane and in height, with the stations for which there are none."""

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.basics.text import listed
from misclose.engine.geodesy.angles import wrapped
from misclose.engine.networks.equations.registry import EQUATIONS
from misclose.engine.networks.partition import Part
from misclose.engine.networks.starting.plane import Placing, place_points
from misclose.engine.networks.starting.sights import Sights, height_differences
from misclose.engine.networks.unsolvable import undetermined
from misclose.engine.settings.ledger import Remarks
from misclose.engine.solver.chaining import chain
from misclose.engine.survey.observations import ANGLE, AZIMUTH, DIRECTION, DISTANCE, SLOPE_DISTANCE

# Rough coordinates that miss an observation by this share of its length, or this many radians, may be wrong.
GROSS = 0.25
ROUGH = "or give rough coordinates, in a table of name,e,n,role with the role approximate."


def starting_coordinates(
    part: Part, control: FloatArray, rough: FloatArray, observed: BoolArray
) -> tuple[FloatArray, Remarks]:
    """`control` and `rough` are NaN where unknown. A coordinate that is not `observed` is left at zero."""
    in_plane, remarks = observed[:, 0], Remarks()
    placing = _placing(part, rough, in_plane)
    coordinates = _as_array(placing, rough.shape)
    if not np.array_equal(control[:, :2], rough[:, :2], equal_nan=True) and (
        misses := _gross_misses(part, coordinates)
    ):
        afresh = _placing(part, control, in_plane)
        if len(afresh.points) >= len(placing.points) and not afresh.assumed:
            other = _as_array(afresh, rough.shape)
            if _gross_misses(part, other) < misses:
                message = f"The rough coordinates around {part.name(0)} do not fit the observations, and were not used."
                remarks.say(None, None, message, "warning")
                placing, coordinates = afresh, other
    _refuse_swapped(part, control, in_plane, coordinates)
    if len(lost := np.flatnonzero(in_plane & np.isnan(coordinates[:, 0]))):
        raise undetermined(
            part, lost, f"There are too few sights to compute a position. Observe more, {ROUGH}"
        )
    if placing.assumed:
        remarks.problems.append(_mirrors(part, placing.assumed))
    if observed.shape[1] == 3:
        coordinates[:, 2] = _heights(part, coordinates[:, :2], rough[:, 2], control[:, 2], observed[:, 2])
    return np.where(observed, coordinates, 0), remarks


def _refuse_swapped(part: Part, control: FloatArray, in_plane: BoolArray, coordinates: FloatArray) -> None:
    """With east and north swapped, control is the mirror image of the ground, and no angle fits it."""
    held = np.flatnonzero(in_plane & ~np.isnan(control[:, 0]))
    if len(held) > 1 and (misses := _gross_misses(part, coordinates)):
        swapped = _as_array(_placing(part, control[:, [1, 0]], in_plane), control.shape)
        plane = part.survey.mark(part.name(held[0])).plane
        if plane and not np.isnan(swapped[in_plane, 0]).any() and 4 * _gross_misses(part, swapped) < misses:
            message = "The angles fit this control only with its east and north swapped. Check the headings."
            raise InputError(message, plane.file, plane.line)


def _placing(part: Part, given: FloatArray, in_plane: BoolArray) -> Placing:
    nodes = np.flatnonzero(in_plane & ~np.isnan(given[:, :2]).any(axis=1))
    known = dict(zip(nodes.tolist(), (given[nodes, 1] + 1j * given[nodes, 0]).tolist(), strict=True))
    return Placing(known, []) if len(known) == in_plane.sum() else place_points(Sights(part.tables), known)


def _as_array(placing: Placing, shape: tuple[int, ...]) -> FloatArray:
    coordinates = np.full(shape, np.nan)
    places = np.array(list(placing.points.values()), complex)
    coordinates[list(placing.points), :2] = np.stack([places.imag, places.real], axis=1)
    return coordinates


def _gross_misses(part: Part, coordinates: FloatArray) -> int:
    count = 0
    for kind in part.tables.keys() & {DISTANCE, ANGLE, AZIMUTH}:
        table = part.tables[kind]
        misclosure = np.abs(EQUATIONS[kind](table, coordinates[:, :2])[2][:, 0])
        count += int(
            (table.active & (misclosure > GROSS * (1 if kind.is_angle else table.value[:, 0]))).sum()
        )
    if DIRECTION in part.tables:
        table = part.tables[DIRECTION]
        turns = EQUATIONS[AZIMUTH](table, coordinates[:, :2])[2][:, 0]
        _, firsts, own = np.unique(table.column("set"), return_index=True, return_inverse=True)
        count += int((table.active & (np.abs(wrapped(turns - turns[firsts[own]])) > GROSS)).sum())
    return count


def _mirrors(part: Part, assumed: list[int]) -> Problem:
    sights = Sights(part.tables)
    if ends := [node for node in assumed if len(sights.neighbours[node]) <= 2]:
        raise undetermined(
            part, ends, f"The observations fit a mirror position as well. Add one more observation, {ROUGH}"
        )
    message = (
        f"The observations fit a mirror position of {listed([part.name(node) for node in assumed], 8)} as well, and one "
        f"side was assumed: the coordinates may be wrong. Observe an angle, {ROUGH}"
    )
    return Problem(None, None, message)


def _heights(
    part: Part, plane: FloatArray, rough: FloatArray, control: FloatArray, observed: BoolArray
) -> FloatArray:
    ends, differences = height_differences(part.tables, plane)
    root, chained = chain(
        len(plane), np.array(ends, int).reshape(-1, 2), np.array(differences).reshape(-1, 1)
    )
    gaps = np.full(len(plane), np.nan)
    for given in (rough, control):
        known = np.flatnonzero(~np.isnan(given))
        gaps[root[known]] = given[known] - chained[known, 0]
    alone = observed & (np.bincount(root, minlength=len(root))[root] == 1) & np.isnan(rough)
    if SLOPE_DISTANCE in part.tables and alone.any():
        why = "Slope distances alone give no height to start from. Observe a zenith angle, or give a rough height."
        raise undetermined(part, np.flatnonzero(alone), why)
    return np.where(np.isnan(control), chained[:, 0] + np.nan_to_num(gaps[root]), control)
