"""Stations, lines and error ellipses as GeoJSON, in WGS 84. What has no place on Earth has no geometry."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import orjson

from misclose.cli.exports.tables import Table, flat_table
from misclose.cli.output.columns import (
    CHUNK_ROWS,
    Layout,
    choice,
    chunks,
    json_array,
    json_texts,
    number,
)
from misclose.cli.output.parts import Part
from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import all_printable
from misclose.engine.geodesy.ellipsoid import EARTH_RADIUS
from misclose.engine.geodesy.operations import to_wgs84
from misclose.engine.presentation.drawing import Drawing, drawing_of, ellipse_outlines, round_length
from misclose.engine.readers.own_exports import SIGNATURE
from misclose.engine.result.tables import Labels, Result


def geojson_parts(result: Result) -> list[Part]:
    """The stations, and then each network's lines and ellipses."""
    places = np.round(_in_wgs84(result), 9)
    drawings = [drawing_of(result, network, places) for network in range(len(result.summary.networks))]
    ends = np.zeros((len(result.observations.line), 2, 2))
    for drawing in drawings:
        ends[drawing.observations] = drawing.places.take(drawing.ends, axis=0)
    points = _feature("station", _points(places), flat_table(result, "stations"))
    lines = _feature("observation", _geometry(b"LineString", ends), flat_table(result, "observations"))
    parts: list[Part] = [
        b'{"type":"FeatureCollection","generator":"%b","features":[' % SIGNATURE.encode(),
        *chunks(points, range(len(places)), b","),
    ]
    for drawing in drawings:
        parts += [*chunks([b",", *lines], drawing.observations), *_ellipses(result, drawing, places)]
    return [*parts, b"]}"]


def _ellipses(result: Result, drawing: Drawing, places: FloatArray) -> Iterator[Part]:
    rows = drawing.stations[result.stations.semi_minor[drawing.stations] > 0]
    lengths = result.observations.length[drawing.observations]
    if not (len(rows) and (lengths > 0).any()):
        return
    batches = np.split(rows, range(CHUNK_ROWS, len(rows), CHUNK_ROWS))
    sizes = np.concatenate([np.abs(ellipse_outlines(result, batch)).max(axis=(1, 2)) for batch in batches])
    # At their true size they could not be seen.
    magnified = round_length(float(np.median(lengths[lengths > 0]) / 8 / np.median(sizes)))
    yield from (partial(_ellipse_text, result, batch, places[batch], magnified) for batch in batches)


def _ellipse_text(result: Result, rows: IntArray, places: FloatArray, magnified: float) -> bytes:
    outlines = np.degrees(ellipse_outlines(result, rows) * magnified / EARTH_RADIUS)
    outlines[:, :, 0] /= np.cos(np.radians(places[:, 1:]))
    outlines[:, -1] = outlines[:, 0]
    names = all_printable([result.stations.name[row] for row in rows.tolist()])
    # An ellipse is nearly all one array, which orjson takes as it is.
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [ring]},
            "properties": {"feature": "ellipse", "name": name, "confidence": 0.95, "magnified": magnified},
        }
        for name, ring in zip(names, np.round(places[:, None] + outlines, 9), strict=True)
    ]
    return b"," + orjson.dumps(features, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def _in_wgs84(result: Result) -> FloatArray:
    """RFC 7946 allows nothing else. Positions in a frame that is not known are written as they are."""
    system, degrees = result.summary.system, result.stations.map_degrees
    try:
        return to_wgs84(system.frame_code, system.epoch, degrees) if system.frame_code else degrees
    except InputError as error:
        raise InputError(f"GeoJSON must be in WGS 84. {error} Or export CSV.") from error


def _properties(table: Table) -> Layout:
    """An empty cell gives no property."""
    layout: Layout = []
    for title, column in table.items():
        key = b",%b:" % json_texts([title])[0]
        if isinstance(column, Labels):
            texts = json_texts(all_printable(column.texts))
            layout.append(choice([b"" if text == b'""' else key + text for text in texts], column.codes))
        elif (values := np.asarray(column)).dtype.kind == "f":
            layout += number(values, key, [b"", key + b"null", key + b"null"])
        else:
            layout += [key, values]
    return layout


def _points(places: FloatArray) -> Layout:
    is_placed = np.isfinite(places[:, 0]) & np.isfinite(places[:, 1])
    longitude, latitude = np.where(is_placed, places.T, np.nan)
    return [
        choice([b"null", b'{"type":"Point","coordinates":['], is_placed),
        longitude,
        choice([b"", b","], is_placed),
        latitude,
        choice([b"", b"]}"], is_placed),
    ]


def _geometry(shape: bytes, coordinates: FloatArray) -> Layout:
    return [*json_array(coordinates, b'{"type":"%b","coordinates":' % shape), b"}"]


def _feature(what: str, geometry: Layout, properties: Table) -> Layout:
    about = b',"properties":{"feature":"%b"' % what.encode()
    return [b'{"type":"Feature","geometry":', *geometry, about, *_properties(properties), b"}}"]
