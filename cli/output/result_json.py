"""A whole result as JSON: the summary, with each network's stations and observations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from misclose.cli.output.columns import Layout, choice, chunks, json_array, json_number, json_texts
from misclose.cli.output.streams import Rows
from misclose.cli.output.summary_json import summary_document
from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.result.tables import (
    CheckTable,
    Labels,
    MarkTable,
    ObservationTable,
    Result,
    StationTable,
)
from misclose.engine.survey.observations import REJECTED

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
    widths = sum(~np.isnan(column) for column in observations.observed[rows].T)
    at = _texts(observations.at, rows).in_use()
    return {
        "kind": _texts(observations.kind, rows),
        "file": _texts(observations.file, rows),
        "line": observations.line[rows],
        "from": _texts(observations.start, rows),
        "to": _texts(observations.end, rows),
        **({"at": at} if any(at.texts) else {}),
        **{
            name: _Components(getattr(observations, name)[rows], np.asarray(widths))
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


def _texts(labels: Labels, rows: slice | IntArray) -> Labels:
    """Many small networks share one list of names, which each must not encode whole."""
    own = Labels(labels.texts, labels.codes[rows])
    return own.in_use() if len(own) < len(own.texts) else own


@dataclass(frozen=True)
class _Components:
    """Rows of three, each cut to its observation's own number of components."""

    values: FloatArray
    widths: IntArray

    def layout(self, key: bytes) -> Layout:
        layout: Layout = [key + b"["]
        for index, values in enumerate(self.values.T):
            comma, is_present = b"," * bool(index), self.widths > index
            if is_present.all():
                layout += json_number(values, comma)
            elif is_present.any():
                codes = is_present * (1 + np.isfinite(values))
                layout += [choice([b"", comma + b"null", comma], codes), np.where(is_present, values, np.nan)]
        return [*layout, b"]"]


def _objects(columns: Mapping[str, Any]) -> Rows:
    """A JSON array with one object a row."""
    layout: Layout = []
    for name, column in columns.items():
        layout += _member(f'{"," if layout else "{"}"{name}":'.encode(), column)
    return Rows(chunks([*layout, b"}"], range(len(next(iter(columns.values())))), b","))


def _member(key: bytes, column: Any) -> Layout:
    if isinstance(column, Labels):
        return [key, choice(json_texts([text or None for text in column.texts]), column.codes)]
    if isinstance(column, _Components):
        return column.layout(key)
    if column.dtype == bool:
        return [key, choice([b"false", b"true"], column)]
    if column.dtype.kind != "f":
        return [key, column]
    return json_array(column, key) if column.ndim > 1 else json_number(column, key)
