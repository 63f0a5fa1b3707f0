"""A whole result as JSON: the summary, with each network's stations and observations."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import msgspec
import numpy as np

from misclose.cli.output.streams import Rows
from misclose.cli.output.summary_json import summary_document
from misclose.engine.basics.arrays import AnyArray, FloatArray, IntArray
from misclose.engine.result.tables import (
    CheckTable,
    Labels,
    MarkTable,
    ObservationTable,
    Result,
    StationTable,
)
from misclose.engine.survey.observations import REJECTED

# Rows are encoded this many at a time, so that a national network never exists as Python objects.
CHUNK_ROWS = 500
_PLAIN_COLUMNS = (
    *("v_local", "blunder", "detectable", "detectable_effect", "test_value", "test_ratio"),
    *("length", "relative_ellipse", "relative_radius_95", "relative_vertical_95"),
)
_PHYSICAL_COLUMNS = (
    "geoid_height",
    "height_sd",
    "gravity_mgal",
    "gravity_sd_mgal",
    "free_air_mgal",
    "bouguer_mgal",
)
_LEVEL_COLUMNS = ("imbalance", "sight_correction", "orthometric_correction")
_UPPER_TRIANGLE = np.triu_indices(3)


def result_document(result: Result) -> dict[str, Any]:
    document = summary_document(result.summary)
    stations, observations = result.stations, result.observations
    for index, network in enumerate(document["networks"]):
        rows = _rows_of(stations.network, index)
        network["stations"] = _objects(_station_columns(stations, rows))
        rows = _rows_of(observations.network, index)
        network["observations"] = _objects(_observation_columns(observations, rows))
    document["excluded"] = _objects(_observation_columns(observations, np.flatnonzero(observations.excluded)))
    document["marks"] = result.marks and _objects(_mark_columns(result.marks))
    document["checks"] = check_objects(result.checks)
    return document


def check_objects(checks: CheckTable) -> Rows:
    texts = {name: _texts(getattr(checks, name), slice(None)) for name in ("kind", "marks", "note")}
    return _objects(
        texts
        | {name: getattr(checks, name) for name in ("network", "misclosure", "size", "tolerance", "failed")}
    )


def _rows_of(network: IntArray, index: int) -> slice:
    """Tables are in the order of their networks, with any rows of no network (-1) last."""
    ordered = network.view(np.uint32)
    return slice(*ordered.searchsorted(np.array([index, index + 1], np.uint32)).tolist())


def _station_columns(stations: StationTable, rows: slice) -> dict[str, Any]:
    coordinates = {
        **dict(zip("xyz", stations.xyz[rows].T, strict=True)),
        "e": stations.east[rows],
        "n": stations.north[rows],
        "lat": stations.latitude[rows],
        "lon": stations.longitude[rows],
        "h": stations.ellipsoidal_height[rows],
        "height": stations.height[rows],
        **{name: getattr(stations, name)[rows] for name in _PHYSICAL_COLUMNS},
        "covariance": stations.covariance[rows][:, *_UPPER_TRIANGLE],
    }
    accuracy = ["semi_major", "semi_minor", "azimuth", "radius_95", "vertical_95"]
    return {
        "name": _texts(stations.name, rows),
        "state": _texts(stations.state, rows),
        **{name: column for name, column in coordinates.items() if not np.isnan(column).all()},
        **dict(zip(["sd_e", "sd_n", "sd_u"], stations.sd[rows].T, strict=True)),
        **{name: getattr(stations, name)[rows] for name in accuracy},
    }


def _mark_columns(marks: MarkTable) -> dict[str, Any]:
    optional = {
        **dict(zip("xyz", marks.xyz.T, strict=True)),
        "lat": marks.latitude,
        "lon": marks.longitude,
        "h": marks.ellipsoidal_height,
        "e": marks.east,
        "n": marks.north,
        **{
            name: getattr(marks, name)
            for name in ("height", "geoid_height", "scale_factor", "combined_factor", "convergence")
        },
    }
    return {
        "name": _texts(marks.name, slice(None)),
        **{name: column for name, column in optional.items() if not np.isnan(column).all()},
        **dict(zip(["sd_e", "sd_n", "sd_u"], marks.sd.T, strict=True)),
        "height_sd": marks.height_sd,
        "height_source": _texts(marks.height_source, slice(None)),
        "checked": marks.checked,
    }


def _observation_columns(observations: ObservationTable, rows: slice | IntArray) -> dict[str, Any]:
    present = ~np.isnan(observations.observed[rows])
    return {
        "kind": _texts(observations.kind, rows),
        "file": _texts(observations.file, rows),
        "line": observations.line[rows],
        "from": _texts(observations.start, rows),
        "to": _texts(observations.end, rows),
        **({"at": at} if any(at := _texts(observations.at, rows)) else {}),
        **{
            name: _Components(getattr(observations, name)[rows], present)
            for name in ("v", "w", "tau", "redundancy")
        },
        **{name: getattr(observations, name)[rows] for name in _PLAIN_COLUMNS},
        **{
            name: column
            for name in _LEVEL_COLUMNS
            if not np.isnan(column := getattr(observations, name)[rows]).all()
        },
        "rejected": observations.exclusion[rows] == REJECTED,
        "suspect": observations.suspect[rows],
        "excluded": observations.excluded[rows],
    }


def _texts(labels: Labels, rows: slice | IntArray) -> AnyArray:
    codes = labels.codes[rows]
    if len(codes) < len(labels.texts):
        return np.array([labels.texts[code] or None for code in codes.tolist()], object)
    return np.array([text or None for text in labels.texts], object)[codes]


class _Components:
    """Rows of three, each cut to its observation's own number of components."""

    def __init__(self, values: FloatArray, present: AnyArray) -> None:
        self._values, self._present = values, present

    def __getitem__(self, rows: slice) -> "_Components":
        return _Components(self._values[rows], self._present[rows])

    def tolist(self) -> Any:
        widths = self._present.sum(axis=1)
        if widths.min() == widths.max():
            return self._values[:, : widths[0]].tolist()
        return [row[:width] for row, width in zip(self._values.tolist(), widths.tolist(), strict=True)]


def _objects(columns: Mapping[str, Any]) -> Rows:
    """A JSON array with one object a row. Its many short arrays gain little from `columns`, which costs more to set up."""
    row_type = _row_type(tuple(columns))

    def chunk(start: int) -> bytes:
        cells = (column[start : start + CHUNK_ROWS].tolist() for column in columns.values())
        return b"," * bool(start) + msgspec.json.encode(list(map(row_type, *cells)))[1:-1]

    return Rows([partial(chunk, start) for start in range(0, len(next(iter(columns.values()))), CHUNK_ROWS)])


@cache
def _row_type(names: tuple[str, ...]) -> Any:
    return msgspec.defstruct("Row", [f"{name}_" for name in names], rename=lambda name: name[:-1], gc=False)
