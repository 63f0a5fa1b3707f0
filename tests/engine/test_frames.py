import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Geod, Transformer

from misclose.engine import InputError, adjust
from support.data import shared
from support.folders import adjusted


def write(folder, frame="", control="name,lat,lon,h\nA,37.5,127,50\n"):
    (folder / "day.csv").write_text(f"from,to,dx,dy,dz,frame,epoch\nA,B,10000,20000,-8000,{frame},2010.0\n")
    (folder / "control.csv").write_text(control)
    return folder


def test_dynadjust_s_survey_in_gda2020():
    folder = shared("dynadjust")
    expected = json.loads((folder / "expected.json").read_text())["in_gda2020"]["stations"]
    settings = {"frame": "EPSG:7842@2020.0", "geoid": "gnss-network-geoid.gsb"}
    result = adjust(folder / "gnss-network.msr", folder / "gnss-network.stn", settings=settings)
    rows = np.array(
        [[expected[name][axis] for axis in (*"xyz", "orthometric")] for name in result.stations.name.tolist()]
    )
    assert_allclose(result.stations.xyz, rows[:, :3], atol=0.0002, rtol=0)
    assert_allclose(result.stations.height, rows[:, 3], atol=0.004, rtol=0)
    assert "ITRF2014 to GDA2020" in result.summary.networks[0].operations[1]


def test_a_baseline_turns_with_its_plate(tmp_path):
    result = adjust(
        write(tmp_path, "ITRF2014", "name,lat,lon,h\nA,-36,146,50\n"), settings={"frame": "EPSG:7842"}
    )
    # The Australian plate model, in seconds a year, for the ten years up to 2020.
    rotation = np.radians(np.array([0.00150379, 0.00118346, 0.00120716]) * 10 / 3600)
    vector = np.array([10000, 20000, -8000])
    assert_allclose(
        np.diff(result.stations.xyz, axis=0)[0], vector + np.cross(rotation, vector), atol=1e-6, rtol=0
    )
    assert result.observations.observed[0].tolist() == vector.tolist()


@pytest.mark.parametrize(("frame", "words"), [("ITRF2014", "No transformation"), ("Site 7", "not known")])
def test_a_ballpark_transformation_and_an_unknown_frame_are_refused(tmp_path, frame, words):
    summary = adjust(write(tmp_path, frame), settings={"frame": "EPSG:4926"}).summary
    assert not summary.networks and words in summary.problems[0].message and summary.problems[0].line == 2


def test_control_and_results_on_the_korean_central_belt(tmp_path):
    result = adjust(
        write(tmp_path, control="name,e,n,h\nA,200000.000,544504.123,50\n"), settings={"grid": "EPSG:5186"}
    )
    table = result.stations
    assert_allclose(
        [table.latitude[0], table.longitude[0], table.ellipsoidal_height[0]], [37.5, 127, 50], atol=1e-6
    )
    expected = Transformer.from_crs(4926, 5186, always_xy=True).transform(*table.xyz[1])[:2]
    assert_allclose([table.east[1], table.north[1]], expected, atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    "settings", [{"grid": "EPSG:4326"}, {"grid": "+proj=utm"}, {"frame": "EPSG:7789", "grid": 5186}]
)
def test_a_grid_that_cannot_be_used_is_an_error(tmp_path, settings):
    with pytest.raises(InputError, match=r"not a|No transformation"):
        adjust(write(tmp_path), settings=settings)


def test_ground_distances_are_reduced_to_the_grid(tmp_path):
    (tmp_path / "control.csv").write_text("name,e,n\nA,500000,4000000\nB,501000,4000000\n")
    ends = Transformer.from_crs(32652, 4326, always_xy=True).transform([500000, 501000], [4e6, 4e6])
    ground = Geod(ellps="WGS84").line_length(*ends) * (1 + 800 / 6371000)
    (tmp_path / "day.csv").write_text(f"from,to,distance\nA,B,{ground:.5f}\n")
    result = adjust(tmp_path, settings={"grid": "EPSG:32652", "terrestrial.ground_height": 800})
    assert result.observations.v[0, 0] == pytest.approx(0, abs=2e-5)


@pytest.mark.parametrize("settings", [{}, {"frame": "EPSG:6318"}])
def test_a_code_in_a_file_that_cannot_serve_stops_no_other_network(tmp_path, settings):
    result = adjusted(
        tmp_path,
        settings,
        lines="from,to,dx,dy,dz,frame\nA,B,10,20,30,EPSG:999999\n",
        levels="from,to,dh\nC,D,1.5\n",
    )
    assert "levelling" in [network.kind for network in result.summary.networks]
    assert any(one.file == "lines.csv" and "999999" in one.message for one in result.summary.problems)
