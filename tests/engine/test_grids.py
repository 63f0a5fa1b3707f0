"""Grids and frames. Expected values come from PROJ's plain projections, and from parameters that EPSG publishes."""

import json

import numpy as np
import pytest
from pyproj import Geod, Proj, Transformer

from known_truth import Truth
from support.command import misclose
from support.folders import adjusted, final, told, worst

PERTH = Truth(-31.9, 115.9, 30, "EPSG:7850")


def in_itrf2014(name, year=2027):
    """The Australian plate motion model (EPSG 8049), in milliarcseconds a year."""
    xyz = PERTH.xyz(name)
    return xyz + np.cross(np.radians([1.50379, 1.18346, 1.20716]) / 3.6e6 * (year - 2020), xyz)


def xyz_table(name, xyz, **constants):
    return [["name", "x", "y", "z", *constants], [name, *xyz, *constants.values()]]


def sinex(xyz, comment=""):
    rows = [
        f"     {n + 1} STA{axis}   P0    A    1 27:001:00000 m    2 {xyz[n]:.14E} 1.00000E-03"
        for n, axis in enumerate("XYZ")
    ]
    blocks = ["+FILE/COMMENT", comment, "-FILE/COMMENT", "+SOLUTION/ESTIMATE", *rows, "-SOLUTION/ESTIMATE"]
    return "\n".join(["%=SNX 2.02", *blocks, "%ENDSNX", ""]).encode()


@pytest.mark.parametrize(
    ("place", "grid", "ellipsoid", "helmert"),
    [
        (
            (39.5, -0.9, 700),
            "EPSG:23030",
            "intl",
            "+x=-131 +y=-100.3 +z=-163.4 +rx=-1.244 +ry=-0.02 +rz=-1.144 +s=9.39",
        ),
        ((46.0, 7.7, 3100), "EPSG:2056", "bessel", "+x=674.374 +y=15.056 +z=405.346"),
    ],
    ids=["EPSG 1632", "EPSG 1647"],
)
def test_the_datum_shift_suits_the_place_and_the_height_both_ways(tmp_path, place, grid, ellipsoid, helmert):
    site = Truth(*place)
    steps = f"+proj=pipeline +step +inv +proj=helmert {helmert} +convention=position_vector"
    steps += f" +step +inv +proj=cart +ellps={ellipsoid}"
    for name, mark in site.marks.items():
        mark |= zip(
            "en", Proj(grid)(*Transformer.from_pipeline(steps).transform(*site.xyz(name))[:2]), strict=True
        )
    files = {"plane": site.control(["P0"], "e n"), "height": site.control(["P3"], "h")}
    result = adjusted(tmp_path, {"frame": "EPSG:4936", "grid": grid}, day=site.baselines(), **files)
    assert worst(result, site, "e n x y z") < 0.001
    assert "good to" in result.summary.networks[0].operations[0]


def test_the_epoch_of_the_frame_reaches_the_grid(tmp_path):
    files = {"day": PERTH.baselines(xyz=in_itrf2014), "control": xyz_table("P0", in_itrf2014("P0"))}
    result = adjusted(tmp_path, {"frame": "EPSG:7789@2027.0", "grid": "EPSG:7850"}, **files)
    assert worst(result, PERTH, "e n") < 0.001
    result = adjusted(tmp_path, {"frame": "EPSG:7789", "grid": "EPSG:7850"})
    assert told(result, "epoch") and np.isnan(result.marks.east).all()


def test_control_in_a_fixed_frame_goes_to_the_epoch_of_a_moving_one(tmp_path):
    control = PERTH.control(["P0"], "lat lon h", frame="GDA2020", epoch=2020.0)
    result = adjusted(
        tmp_path, {"frame": "EPSG:7789@2027.0"}, day=PERTH.baselines(xyz=in_itrf2014), control=control
    )
    assert result.marks.xyz[3] == pytest.approx(in_itrf2014("P3"), abs=0.001, rel=0)


@pytest.mark.parametrize(
    ("files", "entry"),
    [
        ({"a": xyz_table("P0", in_itrf2014("P0"), frame="IGb14", epoch=2027.0)}, ""),
        ({"a": xyz_table("P0", in_itrf2014("P0"))}, '[[files]]\npattern = "a.*"\nframe = "EPSG:7789@2027.0"'),
        ({"a_snx": sinex(in_itrf2014("P0"), " Reference frame: ITRF2014")}, ""),
        ({"a_snx": sinex(in_itrf2014("P0"))}, '[[files]]\npattern = "a.*"\nframe = "EPSG:7789"'),
    ],
    ids=["columns", "entry for a table", "SINEX comment", "entry for SINEX"],
)
def test_a_stated_frame_is_honoured(tmp_path, files, entry):
    result = adjusted(tmp_path, toml=f'frame = "EPSG:7842"\n{entry}\n', day=PERTH.baselines(), **files)
    assert worst(result, PERTH, "x y z") < 0.001 and not told(result)


def test_a_dna_station_file_names_its_frame(tmp_path):
    row = "P0".ljust(20) + "CCC XYZ" + "".join(f"{value:20.5f}" for value in in_itrf2014("P0"))
    stations = f"!#=DNA 3.01 STN    01.01.2027{'ITRF2014':>14}{'01.01.2027':>14}         1\n{row}\n".encode()
    assert (
        worst(
            adjusted(tmp_path, {"frame": "EPSG:7842"}, day=PERTH.baselines(), a_stn=stations), PERTH, "x y z"
        )
        < 0.001
    )
    assert told(adjusted(tmp_path, {"grid": "EPSG:7850"}), "ITRF2014", "Set frame")


def test_positions_that_name_no_frame_are_not_taken_for_a_national_one(tmp_path):
    assert told(
        adjusted(tmp_path, {"frame": "EPSG:7842"}, day=PERTH.baselines(), a_snx=sinex(in_itrf2014("P0"))),
        "name no frame",
    )


def test_control_that_cannot_be_carried_is_not_held(tmp_path):
    control = PERTH.control(["P0"], "x y z", frame="KGD2002", epoch=2002.0)
    result = adjusted(tmp_path, {"frame": "EPSG:7842"}, day=PERTH.baselines(), control=control)
    assert told(result, "approximate one", "not held") and result.summary.networks[0].defect == 3


def test_exports_are_in_wgs84_and_at_the_frames_epoch(tmp_path):
    site = Truth(40.6, 22.9, 80, "EPSG:2100")
    adjusted(
        tmp_path, toml='grid = "EPSG:2100"\n', day=site.baselines(), control=site.control(["P0"], "e n h")
    )
    misclose("export", tmp_path, "--format", "geojson", "--output", output := tmp_path / ".map")
    found = json.loads(output.read_text())["features"][0]["geometry"]["coordinates"]
    # EPSG operation 1272.
    lon, lat, _ = Transformer.from_crs(4978, 4979, always_xy=True).transform(
        *site.xyz("P0") + np.array([-199.87, 74.79, 246.62])
    )
    assert Geod(ellps="WGS84").inv(*found, lon, lat)[2] < 0.02
    adjusted(tmp_path, toml='frame = "EPSG:7789@2012.5"\n', control=site.control(["P0"], "x y z"))
    misclose("export", tmp_path, "--format", "sinex", "--output", output)
    assert output.read_text().count(" 12:184:00000 m ") == 18 and "EPSG:7789" in output.read_text()


def test_feet_are_read_where_stated_questioned_where_not_and_shown(tmp_path):
    site, grid = Truth(39.6, -75.3, 15, "EPSG:3424"), 'grid = "EPSG:3424"\n'
    control = site.control(["P0"], "e n h", "usft", names_unit=False)
    assert told(
        adjusted(tmp_path, toml=grid, day=site.baselines(), control=control), "read as metres", "unit"
    )
    result = adjusted(tmp_path, toml=grid + '[[files]]\npattern = "control.csv"\nunit = "usft"\n')
    assert worst(result, site, "e n h") < 1e-4 and not told(result)
    printed = misclose("adjust", tmp_path).stdout
    assert "East usft" in printed and f"{site.marks['P2']['e'] * 3937 / 1200:.2f}"[:-1] in printed


def test_a_grid_that_counts_south_and_west(tmp_path):
    site = Truth(49.9, 14.4, 300)
    control = site.control(["P0"], "x y z")
    negative = adjusted(
        tmp_path, {"frame": "EPSG:4936", "grid": "EPSG:5514"}, day=site.baselines(), control=control
    ).marks
    positive = adjusted(tmp_path, {"frame": "EPSG:4936", "grid": "EPSG:5513"}).marks
    assert 7e5 < positive.east[0] < 8e5 < positive.north[0]
    assert np.r_[positive.east, positive.north, positive.convergence] == pytest.approx(
        np.r_[-negative.east, -negative.north, negative.convergence], abs=1e-4
    )


def test_a_grid_in_grads_from_paris_has_its_published_scale_at_its_origin(tmp_path):
    files = {
        "sights": "from,to,distance\nA,B,100\n",
        "control": "name,e,n\nA,600000,2200000\nB,600100,2200000\n",
    }
    result = adjusted(tmp_path, {"grid": "EPSG:27572", "terrestrial.ground_height": 0}, **files)
    assert (final(result, "A", "scale_factor"), final(result, "A", "convergence")) == pytest.approx(
        (0.99987742, 0), abs=1e-8
    )
    assert result.observations.v[0, 0] == pytest.approx(100 * (1 - 0.99987742), abs=1e-6)


@pytest.mark.parametrize(
    ("site", "grid"),
    [(PERTH, "EPSG:7850"), (Truth(52.9, -1.0, 50, "EPSG:3035"), "EPSG:3035")],
    ids=["off the grid", "on it"],
)
def test_swapped_eastings_and_northings_are_diagnosed(tmp_path, site, grid):
    control = [["name", "n", "e", "h"], *site.control(["P0", "P1", "P2"], "e n h")[1:]]
    assert told(adjusted(tmp_path, {"grid": grid}, day=site.baselines(), control=control), "swapped")


def test_swapped_control_of_a_plane_network_is_diagnosed(tmp_path):
    angles = "at,from,to,angle_deg\nA,C,B,90\nB,A,C,45\nC,B,A,45\nB,C,D,45\nC,D,B,45\n"
    assert not told(adjusted(tmp_path, angles=angles, control="name,e,n\nA,0,0\nB,100,0\nC,0,100\n"))
    assert told(adjusted(tmp_path, control="name,n,e\nA,0,0\nB,100,0\nC,0,100\n"), "swapped")
