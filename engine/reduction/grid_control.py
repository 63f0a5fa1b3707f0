"""Gives eastings and northings their place on Earth, and says why some have none."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.text import listed
from misclose.engine.geodesy.grids import FramedGrid, MapGrid, map_grid
from misclose.engine.geodesy.operations import degrees_outside
from misclose.engine.geodesy.systems import system
from misclose.engine.geodesy.utm import from_utm
from misclose.engine.reduction.georeference import Georeference, frame_called
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import SETTINGS_FILE
from misclose.engine.survey.marks import Mark

# In degrees beyond a grid's area of use. Countries stretch a zone over their borders, so that alone is no fault.
JUST_OUTSIDE, FAR_OUTSIDE, BEYOND_DOUBT = 0.1, 1.0, 4.0
US_SURVEY_FOOT = 1200 / 3937


def place_grid_rows(
    rows: Sequence[Mark], reference: Georeference, codes: Mapping[str, str]
) -> tuple[list[Mark], Remarks]:
    """A row that stays in another frame keeps its name, and loses its easting and northing."""
    placed, remarks, groups = [], Remarks(), defaultdict(list)
    for row in rows:
        if (row.east is None) != (row.north is None):
            remarks.say(
                row.file,
                row.line,
                f"{row.name} is held in only one of east and north, which is not supported. Hold both.",
            )
            row = replace(row, east=None, north=None)
        if row.east is None:
            placed.append(row)
        else:
            groups[row.file, row.frame].append(row)
    for (_, frame), own in groups.items():
        grid, framed, is_foreign = _grid_of(frame, reference, codes)
        placed += _placed(own, grid, framed, is_foreign, remarks) if grid else own
    return placed, remarks


def from_own_zones(rows: Sequence[Mark], is_carried: bool) -> tuple[list[Mark], Remarks]:
    """For a project with no grid: places the rows that name their UTM zone and hemisphere.

    They keep their eastings and northings if all are in one zone, and stay in their frame.
    """
    placed, remarks, zones = list(rows), Remarks(), defaultdict(list)
    for index, row in enumerate(rows):
        if row.zone and row.is_south is not None and row.east is not None:
            zones[row.zone, row.is_south].append(index)
    for (zone, is_south), indexes in zones.items():
        plane = np.array([(rows[index].east, rows[index].north) for index in indexes], float)
        for index, (latitude, longitude) in zip(
            indexes, from_utm(plane, zone, is_south).tolist(), strict=True
        ):
            row = rows[index]
            if math.isnan(latitude):
                remarks.say(
                    row.file, row.line, f"{row.name} is not in UTM zone {zone}. Check its coordinates."
                )
                continue
            row = replace(row, latitude=latitude, longitude=longitude, from_grid=True)
            placed[index] = replace(row, east=None, north=None) if is_carried or len(zones) > 1 else row
    return placed, remarks


def _grid_of(
    name: str, reference: Georeference, codes: Mapping[str, str]
) -> tuple[MapGrid | None, FramedGrid | None, bool]:
    """The grid of rows that name this frame, and whether it is another than the project's."""
    grid, frame = reference.grid, frame_called(name, codes) if name else None
    code = codes.get(name, name).partition("@")[0]
    if frame and re.fullmatch(r"(?i)(EPSG:?)?\s*\d+", code) and system(code, SETTINGS_FILE).is_projected:
        own = map_grid(code, SETTINGS_FILE)
        if not grid or own.name != grid.name:
            return own, FramedGrid(own), True
    # The same projection serves the frames that succeed each other, as MGA does GDA94 and GDA2020.
    if (
        grid
        and grid.is_on_grs80
        and reference.target
        and name
        and (not frame or frame.name != grid.datum.name)
    ):
        return grid, FramedGrid(grid), True
    return grid, reference.framed_grid, False


def _placed(
    rows: list[Mark], grid: MapGrid, framed: FramedGrid | None, is_foreign: bool, remarks: Remarks
) -> list[Mark]:
    plane = np.array([(row.east, row.north) for row in rows], float)
    faults = _faults(rows, plane, grid)
    doubts: dict[tuple[str, bool], list[Mark]] = defaultdict(list)
    for row, (fault, is_refused) in zip(rows, faults, strict=True):
        if fault:
            doubts[fault, is_refused].append(row)
    for (fault, is_refused), own in doubts.items():
        is_error = is_refused and any(row.role != "approximate" for row in own)
        message = fault.format(names=listed(list(dict.fromkeys(row.name for row in own))), grid=grid.name)
        remarks.say(own[0].file, own[0].line, message, "error" if is_error else "warning")
    if not framed:
        return rows
    heights = np.array([row.ellipsoidal_height or row.height or 0 for row in rows], float)
    placed = []
    for row, (longitude, latitude), (_, is_refused) in zip(
        rows, np.radians(framed.unproject(plane, heights)).tolist(), faults, strict=True
    ):
        if not (row.is_on_earth or is_refused or math.isnan(latitude)):
            row = replace(
                row, latitude=latitude, longitude=longitude, from_grid=True, frame=row.frame * is_foreign
            )
        placed.append(replace(row, east=None, north=None) if is_foreign and row.is_on_earth else row)
    return placed


def _faults(rows: list[Mark], plane: FloatArray, grid: MapGrid) -> list[tuple[str, bool]]:
    """For each row: what is doubtful about it, or "", and whether it is refused."""

    def outside(coordinates: FloatArray) -> FloatArray:
        longitude, latitude = grid.unproject(coordinates).T
        return degrees_outside(grid.area, latitude, longitude)

    distance, is_bare = outside(plane), np.array([row.unit_is_assumed for row in rows])
    own_zone = re.search(r"zone (\d+)", grid.name)
    in_feet = is_bare & (outside(plane * (US_SURVEY_FOOT if grid.metres == 1 else grid.metres)) == 0)
    unit = 'Name their unit in the headings, as in "e [usft]" or "e [m]", or as unit under [[files]].'
    astray = "The coordinates of {names} lie outside {grid}"
    stories = {
        "The file puts {names} in another zone than {grid}. Set grid to that zone.": np.array(
            [bool(row.zone and own_zone and row.zone != int(own_zone[1])) for row in rows]
        ),
        f"{astray}, but would be inside it with east and north swapped. Check the headings.": (
            distance > JUST_OUTSIDE
        )
        & (outside(plane[:, ::-1]) == 0),
        f"{astray}, but would be inside it with their signs reversed. Check the signs, and the grid.": (
            distance > JUST_OUTSIDE
        )
        & (outside(-plane) == 0),
        f"{astray} if they are metres, but inside it if they are feet. {unit}": (distance > FAR_OUTSIDE)
        & in_feet,
        f"{astray}, far away. Check the grid, the unit, and the order of e and n.": distance > BEYOND_DOUBT,
        f"The coordinates of {{names}} were read as metres, but {{grid}} uses another unit. {unit}": in_feet
        & (grid.metres != 1),
    }
    faults = np.select(list(stories.values()), list(stories), "").tolist()
    is_refused = next(iter(stories.values())) | (distance > FAR_OUTSIDE)
    return [
        (fault, bool(fault) and refused) for fault, refused in zip(faults, is_refused.tolist(), strict=True)
    ]
