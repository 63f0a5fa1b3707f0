"""What cannot be true is questioned. The sites and grids are simulated."""

import io
import struct

import numpy as np
import pytest
import tifffile

from known_truth import Truth
from support.folders import adjusted, told, worst

SITE = Truth(51.3, 7.2, 200, "EPSG:25832", reach=0.3)


@pytest.mark.parametrize(
    ("reach", "control", "words"),
    [
        (0.003, "-33.9,70.7", "its longitude"),
        (0.003, "33.9,-70.7", "its latitude"),
        (0.3, "-33.9,20", "no ground lies"),
    ],
)
def test_a_lost_sign_tips_the_network_over(tmp_path, reach, control, words):
    site = Truth(-33.9, -70.7, 400, reach=reach, relief=5)
    assert told(
        adjusted(tmp_path, day=site.baselines(), control=f"name,lat,lon,h\nP0,{control},400\n"), words
    )


@pytest.mark.parametrize(("lat", "lon", "h"), [(31.2, 35.5, -380), (-22.9, -67.7, 5600)])
def test_low_high_and_steep_ground_is_no_fault(tmp_path, lat, lon, h):
    site = Truth(lat, lon, h, reach=0.001, separation=19)
    assert not told(adjusted(tmp_path, day=site.baselines(), control=site.control(["P0"], "lat lon h")))


def test_a_placeholder_is_questioned(tmp_path):
    result = adjusted(tmp_path, levels="from,to,dh\nA,B,1\n", control="name,height\nA,-9999\n")
    assert told(result, "control.csv, line 2", "-9,999 m")


def test_a_survey_far_from_its_grid_is_questioned(tmp_path):
    result = adjusted(
        tmp_path, {"grid": "EPSG:25834"}, day=SITE.baselines(), control=SITE.control(["P0"], "x y z")
    )
    assert told(result, "outside the area", "34N")


def with_geoid(folder, **grid):
    settings = {"geoid": next(iter(grid)).replace("_", ".")}
    return adjusted(folder, settings, day=SITE.baselines(), control=SITE.control(["P0"], "x y z"), **grid)


def geotiff(nodes, kind="VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", unit="metre", no_data=None):
    items = f'<Item name="TYPE">{kind}</Item><Item name="UNITTYPE" sample="0" role="unittype">{unit}</Item>'
    tags = [
        (33550, "d", 3, (0.5, 0.5, 0)),
        (33922, "d", 6, (0, 0, 0, SITE.lon - 2, SITE.lat + 2, 0)),
        (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 2)),
        (42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>"),
        *([(42113, "s", 0, str(no_data))] if no_data else []),
    ]
    tifffile.imwrite(data := io.BytesIO(), nodes[::-1].astype("f4"), extratags=tags, compression="zlib")
    return data.getvalue()


def test_a_geotiff_in_feet_is_converted(tmp_path):
    assert (
        worst(
            with_geoid(tmp_path, model_tif=geotiff(SITE.geoid_nodes() / 0.3048, unit="foot")), SITE, "height"
        )
        < 1e-4
    )


@pytest.mark.parametrize(
    ("gap", "declared"), [(9999, None), (-999, None), (-32768, -32768), (-88.8888, None)]
)
def test_a_gap_gives_no_height_and_no_wrong_one(tmp_path, gap, declared):
    nodes = SITE.geoid_nodes()
    nodes[5, 5] = gap
    result = with_geoid(tmp_path, model_tif=geotiff(nodes, no_data=declared))
    expected = [
        np.nan if mark["lat"] > SITE.lat and mark["lon"] > SITE.lon else mark["height"]
        for mark in SITE.marks.values()
    ]
    assert np.isnan(expected).any() and told(result, "no value")
    assert result.marks.height == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_grids_of_other_things_are_not_taken_for_a_geoid(tmp_path):
    offsets = 0.01 * SITE.geoid_nodes()
    assert told(
        with_geoid(tmp_path, a_tif=geotiff(offsets, "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL")), "not a geoid"
    )
    assert told(with_geoid(tmp_path, b_gtx=SITE.gtx(offsets)), "within 1.5 m of zero")
    header = struct.pack("<8si4x", b"NUM_OREC", 11).ljust(96) + b"SYSTEM_TETRS89  " + bytes(64)
    assert told(with_geoid(tmp_path, c_gsb=header), "shifts latitudes")
