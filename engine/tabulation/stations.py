"""The station table of a result."""

from collections.abc import Sequence

import numpy as np

from misclose.engine.basics.text import counted, listed
from misclose.engine.geodesy.operations import degrees_outside
from misclose.engine.networks.combined.model import CombinedModel
from misclose.engine.networks.model import Model
from misclose.engine.networks.solution import Solution
from misclose.engine.quality.accuracy import LINEAR_95, accuracy_columns, accuracy_scale, widening
from misclose.engine.reduction.grid_control import FAR_OUTSIDE, JUST_OUTSIDE
from misclose.engine.result.tables import StationTable
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import SETTINGS_FILE
from misclose.engine.solver.blocks import propagate
from misclose.engine.tabulation.columns import Columns, join_columns
from misclose.engine.tabulation.combined import with_heights

STATES = ("adjusted", "fixed", "partly fixed", "weighted", "datum")
# A shift between datums that is stated to be no better than this, in metres, is pointed out.
ROUGH_SHIFT = 0.1
_BLANKS: Columns = {
    "network": np.array(-1, np.int32),
    "xyz": np.full(3, np.nan),
    "map_metres": np.full(2, np.nan),
    "map_degrees": np.full(2, np.nan),
    "sd": np.full(3, np.nan),
    "covariance": np.full((3, 3), np.nan),
}


def station_columns(solution: Solution) -> tuple[Columns, Remarks]:
    model, remarks = solution.model, Remarks(used={"accuracy.scale"})
    nodes = np.arange(len(model.part.stations))
    coordinates = solution.coordinates[nodes]
    covariance = solution.covariance.between(np.stack([nodes, nodes], axis=1)) * accuracy_scale(solution)
    state = np.zeros(len(nodes), np.int32)
    for node, word in solution.datum.states.items():
        state[node] = STATES.index(word)
    columns = {"name": model.part.stations, "state": state, **model.station_columns(coordinates)}
    if model.kind in ("gnss", "combined"):
        columns["covariance"] = covariance
    if model.axes == "gravity":
        columns["gravity_sd_mgal"] = np.sqrt(np.maximum(covariance[:, 0, 0], 0))
    elif model.axes != "xyz":
        local = propagate(model.to_local(coordinates), covariance)
        if model.kind == "terrestrial":
            local[np.isnan(columns["east"]), :2] = local[np.isnan(columns["height"]), 2] = np.nan
        elif model.kind == "combined":
            local[~model.observed] = np.nan
        columns |= accuracy_columns(local, widening(solution))
    if model.settings.datum.control in ("fixed", "minimal") and (
        stated := [one for one in model.control if one.states_sd]
    ):
        message = "Held control counts as exact, so the accuracy shown leaves out the standard deviations given here."
        remarks.say(*stated[0].source, message, "note")
    if model.axes == "enu":
        remarks.used.add("frame")
        columns |= remarks.take(_grid_columns(model, columns))
        if isinstance(model, CombinedModel):
            columns = with_heights(columns, solution, model)
            remarks.used |= (
                {"geoid", "geoid_sd_mm"} if model.part.survey.geoid and model.has_geoid.any() else set()
            )
        elif model.has_heights:
            columns |= remarks.take(_geoid_columns(model, columns))
        else:
            del columns["ellipsoidal_height"]
        _question_rough_place(model, columns, remarks)
    elif model.kind == "terrestrial" and model.is_tied_across:
        remarks.used |= {"grid", "frame"}
    return columns, remarks


def station_table(parts: Sequence[Columns], names: Sequence[str]) -> StationTable:
    return join_columns(StationTable, parts, _BLANKS, {"name": names, "state": STATES})


def _grid_columns(model: Model, columns: Columns) -> tuple[Columns, Remarks]:
    survey, remarks = model.part.survey, Remarks(used={"grid"})
    if not (grid := survey.framed_grid):
        if survey.grid and not model.settings.frame:
            message = "The grid is on another ellipsoid than GNSS, and needs a datum shift. Set frame."
            remarks.say(SETTINGS_FILE, None, message)
        return {}, remarks
    position = columns["latitude"], columns["longitude"]
    east, north = grid.project(np.stack(position[::-1], axis=1), columns["ellipsoidal_height"]).T
    beyond = degrees_outside(grid.grid.area, *position)
    if np.isnan(east).any():
        remarks.say(SETTINGS_FILE, None, "The grid does not reach all the stations. Choose another.")
    elif beyond.max() > FAR_OUTSIDE:
        message = (
            f"{model.part.name(int(beyond.argmax()))} lies {111 * beyond.max():,.0f} km outside the area of the grid "
            f"{grid.grid.name}. Check the grid and the control."
        )
        remarks.say(SETTINGS_FILE, None, message, "warning")
    elif grid.shift and degrees_outside(grid.shift.area, *position).max() > JUST_OUTSIDE:
        message = (
            f"Some marks lie outside the area of {grid.shift.name}. Give each region a folder of its own."
        )
        remarks.say(SETTINGS_FILE, None, message, "warning")
    if grid.shift and grid.shift.accuracy > ROUGH_SHIFT:
        message = f"The shift between the frame and the grid, {grid.shift.name}, is good to only {grid.shift.accuracy:g} m."
        remarks.say(SETTINGS_FILE, None, message, "note")
    return {"east": east, "north": north}, remarks


def _geoid_columns(model: Model, columns: Columns) -> tuple[Columns, Remarks]:
    geoid, remarks = model.part.survey.geoid, Remarks()
    separation = np.full(len(columns["name"]), np.nan)
    if geoid:
        separation = geoid.heights(columns["latitude"], columns["longitude"])
        remarks.used |= {"geoid", "geoid_sd_mm"}
    for node, mark in model.marks:
        if mark.geoid_height is not None:
            separation[node] = mark.geoid_height
    if geoid and len(outside := np.flatnonzero(np.isnan(separation))):
        names = listed(list(map(model.part.name, outside.tolist())))
        message = f"The geoid grid has no value at {counted(len(outside), 'station')}: {names}. Use a grid that covers them."
        remarks.say(geoid.path, None, message)
    if geoid and geoid.sd is None:
        message = "The geoid grid's uncertainty is not stated, so its heights have no standard deviation. Set geoid_sd_mm."
        remarks.say(geoid.path, None, message, "note")
    if np.isnan(separation).all():
        return {}, remarks
    sd = (
        np.hypot(columns["sd"][:, 2], np.nan if geoid is None or geoid.sd is None else geoid.sd)
        + 0 * separation
    )
    heights = {"geoid_height": separation, "height": columns["ellipsoidal_height"] - separation}
    return {**heights, "height_sd": sd, "height_95": LINEAR_95 * sd}, remarks


def _question_rough_place(model: Model, columns: Columns, remarks: Remarks) -> None:
    """A grid or a geoid asks for real coordinates, and a free network is only where rough ones put it."""
    loose = {
        "eastings and northings": "east" in columns and not model.is_tied_across,
        "heights": not np.isnan(columns.get("height", np.nan)).all() and not model.is_tied_in_height,
    }
    if any(loose.values()) and model.settings.datum.control not in ("free", "minimal"):
        message = (
            f"The {', and the '.join(what for what, applies in loose.items() if applies)} in the network of "
            f"{model.part.name(0)} rest on rough coordinates alone, and may be metres out. "
            'Give control, or set datum.control = "free".'
        )
        remarks.say(None, None, message, "warning")
