"""A result as flat tables, for CSV, xlsx and GeoJSON."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from misclose.engine.basics.arrays import AnyArray, FloatArray
from misclose.engine.presentation import wording
from misclose.engine.presentation.mark_list import MarkList
from misclose.engine.result.tables import Labels, Result
from misclose.engine.survey.observations import REJECTED, UNUSABLE

# Labels; an array of numbers or truth values, with NaN for an empty cell; or a list of any cells, with None.
Column = Labels | AnyArray | Sequence[Any]
Table = dict[str, Column]
TABLES = (
    "stations",
    "observations",
    "networks",
    "checks",
    "heights",
    "files",
    "marks",
    "reobserve",
    "movements",
)


def flat_table(result: Result, name: str) -> Table:
    """Metres and degrees. Columns with nothing in them are left out."""
    makers = dict(
        zip(
            TABLES,
            (_stations, _observations, _networks, _checks, _heights, _files, _marks, _reobserve, _movements),
            strict=True,
        )
    )
    table = makers[name](result)
    return {
        title: cells for index, (title, cells) in enumerate(table.items()) if not index or _is_filled(cells)
    }


def _is_filled(column: Column) -> bool:
    if isinstance(column, np.ndarray):
        return not np.isnan(column).all()
    if isinstance(column, Labels):
        return bool(len(column) and column[0]) or any(column.in_use().texts)
    return any(cell not in (None, "") for cell in column)


def _figures(values: FloatArray, places: int = 5) -> FloatArray:
    if np.isnan(values).all():
        return values
    rounded = np.round(values, places)
    # This turns -0.0 into 0.0.
    rounded += 0.0
    return rounded


def _dates(moments: AnyArray) -> Labels:
    distinct, codes = np.unique(moments.view(np.int64), return_inverse=True)
    texts = np.datetime_as_string(distinct.view(moments.dtype)).tolist()
    return Labels(["" if text == "NaT" else text.replace("T", " ") for text in texts], codes)


def _along(prefix: str, axes: str, values: FloatArray, places: int = 5) -> Table:
    return {prefix + axis: _figures(values[:, index], places) for index, axis in enumerate(axes)}


def _network_column(result: Result, indexes: Any) -> Labels:
    return Labels([*wording.network_names(result.summary.networks), ""], indexes)


def _stations(result: Result) -> Table:
    table = result.stations
    others = ("height", "geoid_height", "height_sd", "semi_major", "semi_minor", "radius_95", "vertical_95")
    gravity = ("gravity_mgal", "gravity_sd_mgal", "free_air_mgal", "bouguer_mgal")
    return {
        "name": table.name,
        "network": _network_column(result, table.network),
        "state": table.state,
        **_along("", "xyz", table.xyz),
        "lat": _figures(table.latitude, 10),
        "lon": _figures(table.longitude, 10),
        "h": _figures(table.ellipsoidal_height),
        **_plane(result, table.east, table.north),
        **{name: _figures(getattr(table, name)) for name in (*others, *gravity)},
        "azimuth": _figures(table.azimuth, 1),
        **_along("sd_", "enu", table.sd),
        **_along("sd_", "xyz", table.geocentric_sd),
    }


def _plane(result: Result, east: FloatArray, north: FloatArray) -> Table:
    """A bare e and n are always metres. A grid in another unit gets a second pair of columns, which name it."""
    system, columns = result.summary.system, {"e": east, "n": north}
    if system.grid_unit != "m":
        unit = re.sub(r"\W+", "_", system.grid_unit.lower())
        columns |= {f"{axis}_{unit}": values / system.grid_unit_metres for axis, values in columns.items()}
    return {title: _figures(values) for title, values in columns.items()}


def _marks(result: Result) -> Table:
    if (table := result.marks) is None:
        return {"name": []}
    marks, system, stations = MarkList(result, table), result.summary.system, result.stations
    on_earth = ~np.isnan(table.latitude)
    # Without the setting, the frame is only assumed from the grid.
    is_framed = on_earth & bool(result.summary.settings.frame)
    # Here x, y and z are always geocentric, since that is how the next job will read them.
    is_geocentric = (marks.is_unplaced | (on_earth & ~marks.has_own_axes))[:, None]
    return {
        "name": table.name,
        **_plane(result, table.east, table.north),
        "height": _figures(table.height),
        "height_source": table.height_source,
        "lat": _figures(table.latitude, 10),
        "lon": _figures(table.longitude, 10),
        "h": _figures(table.ellipsoidal_height),
        "geoid_height": _figures(table.geoid_height),
        **_along("", "xyz", np.where(is_geocentric, table.xyz, np.nan)),
        **_along("file_", "xy", np.where(marks.has_own_axes[:, None], table.xyz, np.nan)),
        "frame": Labels(["", system.frame_code or ""], is_framed.astype(int)),
        "epoch": np.where(is_framed, np.nan if system.epoch is None else system.epoch, np.nan),
        **_along("sd_", "enu", table.sd),
        "height_sd": _figures(table.height_sd),
        "radius_95": _figures(marks.horizontal_95),
        "height_95": _figures(marks.height_95),
        "h_95": _figures(marks.ellipsoidal_95),
        **{
            name: _figures(marks.of_gravity(getattr(stations, name)))
            for name in ("gravity_mgal", "gravity_sd_mgal")
        },
        **{
            name: _figures(getattr(table, name), 9)
            for name in ("scale_factor", "combined_factor", "convergence")
        },
        "held_as": marks.roles,
        "checked": table.checked,
    }


def observation_states(result: Result) -> Labels:
    table = result.observations
    conditions = [table.exclusion == REJECTED, table.exclusion == UNUSABLE, table.excluded, table.suspect]
    return Labels(["", "rejected", "unusable", "excluded", "suspect"], np.select(conditions, [1, 2, 3, 4]))


def _observations(result: Result) -> Table:
    table = result.observations
    axes = np.array([*(network.axes for network in result.summary.networks), ""])
    is_local, is_geocentric = (
        ~np.isin(axes, ["xyz", "gravity"])[table.network],
        (axes == "xyz")[table.network],
    )

    def in_network_axes(prefix: str, values: FloatArray, places: int) -> Table:
        columns: Table = {}
        for letters, applies in (("enu", is_local), ("xyz", is_geocentric)):
            if applies.any():
                own = values if applies.all() else np.where(applies[:, None], values, np.nan)
                columns |= _along(prefix, letters, own, places)
        return columns

    return {
        "kind": table.kind,
        "network": _network_column(result, table.network),
        "at": table.at,
        "from": table.start,
        "to": table.end,
        "state": observation_states(result),
        "file": table.file,
        "line": table.line,
        "date": _dates(table.date),
        "length": _figures(table.length, 2),
        "unit": Labels([_unit(kind) for kind in table.kind.texts], table.kind.codes),
        **_along("observed_", "123", table.observed, 8),
        **_along("v_", "123", table.v, 8),
        **in_network_axes("v_", table.v_local, 5),
        **_along("w_", "123", table.w, 2),
        **_along("redundancy_", "123", table.redundancy, 3),
        "test_ratio": _figures(table.test_ratio, 3),
        **in_network_axes("detectable_", table.detectable, 4),
        **{name: _figures(getattr(table, name)) for name in ("sight_correction", "orthometric_correction")},
        **{name: _figures(getattr(table, name)) for name in ("relative_radius_95", "relative_vertical_95")},
    }


def _unit(kind: str) -> str:
    return "degree" if wording.is_angle(kind) else "mGal" if "gravity" in kind else "m"


def _fields(records: Sequence[Any], names: str) -> Table:
    return {name: [getattr(record, name) for record in records] for name in names.split()}


def _networks(result: Result) -> Table:
    networks = result.summary.networks
    names = "status station_count observation_count dof defect vtpv variance_factor datum weights diagnosis"
    return {"network": wording.network_names(networks), **_fields(networks, names)}


def _checks(result: Result) -> Table:
    table = result.checks
    return {
        "kind": table.kind,
        "network": _network_column(result, table.network),
        "marks": table.marks,
        "size": _figures(table.size),
        "tolerance": _figures(table.tolerance),
        "failed": table.failed,
        "note": table.note,
    }


def _heights(result: Result) -> Table:
    stations = result.summary.monitored
    names = "name state count first last height rate_mm_per_year rate_sd_mm_per_year annual_mm scatter_mm noise_mm"
    return {
        **_fields(stations, names),
        "latest_date": [one.latest and one.latest.date for one in stations],
        "latest_height": [one.latest and one.latest.height for one in stations],
        **{
            name: [one.movement and getattr(one.movement, name) for one in stations]
            for name in ("since", "east", "north", "up", "sd_e", "sd_n", "sd_u", "significant", "ratio")
        },
        "is_reference": [one.is_reference if one.movement else None for one in stations],
        "events": ["; ".join(f"{one.text} ({one.state})" for one in station.events) for station in stations],
    }


def _movements(result: Result) -> Table:
    """One row a mark and epoch."""
    names = [one.name for one in result.summary.monitored if one.name in result.movements]
    series = [result.movements[name] for name in names]
    rows = np.vstack([np.empty((0, 5)), *(np.hstack([one.movements, one.limits]) for one in series)])
    titles = ("east", "north", "up", "horizontal_limit", "vertical_limit")
    return {
        "name": [name for name, one in zip(names, series, strict=True) for _ in one.days],
        "date": [day for one in series for day in one.days.tolist()],
        **{title: _figures(values) for title, values in zip(titles, rows.T, strict=True)},
    }


def _reobserve(result: Result) -> Table:
    """With the place of each visit's first mark, for the crew's receiver or map."""
    visits = result.summary.reobserve
    table: Table = {
        "marks": [" > ".join(visit.marks) for visit in visits],
        "reason": [visit.reason for visit in visits],
    }
    if marks := result.marks:
        row_of = {name: row for row, name in enumerate(marks.name.tolist())}
        # The added last row stands for a mark that is in no network.
        rows = [row_of.get(visit.marks[0], -1) for visit in visits]
        east, north, lat, lon = (
            np.append(column, np.nan)[rows]
            for column in (marks.east, marks.north, marks.latitude, marks.longitude)
        )
        table |= {**_plane(result, east, north), "lat": _figures(lat, 7), "lon": _figures(lon, 7)}
    return table


def _files(result: Result) -> Table:
    return _fields(result.summary.files, "path format state reason sha256")
