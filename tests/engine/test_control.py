"""Control holds what it says, or is named. Expected values are the simulated truth of benchmarks/known_truth.py."""

from collections import Counter

import numpy as np
import pytest
from pyproj import Proj

from known_truth import Truth, trial
from support.folders import adjusted, final, told, worst

GRID = "EPSG:25833"
SITE = Truth(47.2, 14.6, 900, GRID)
NAMES = list(SITE.marks)
WITH_GEOID = {"grid": GRID, "geoid": "model.gtx", "geoid_sd_mm": 20, "accuracy.scale": "prior"}


def test_folders_from_a_known_truth_are_right_or_warn(tmp_path_factory):
    outcomes = Counter(trial(tmp_path_factory.mktemp("truth"), seed) for seed in range(120))
    assert outcomes.keys() == {"right", "warned"}
    assert outcomes["right"] > 70


@pytest.mark.parametrize("columns", ["e n height", "lat lon height", "e n h", "x y z"])
def test_each_way_of_writing_control_holds_gnss_and_levelling(tmp_path, columns):
    files = {"day": SITE.baselines(), "levels": SITE.levelling(NAMES[:4]), "model_gtx": SITE.gtx()}
    result = adjusted(tmp_path, WITH_GEOID, control=SITE.control(["P0", "P2"], columns), **files)
    assert worst(result, SITE, "e n h height") < 1e-4
    assert [network.defect for network in result.summary.networks] == [0, 0] and not told(result)


def test_a_benchmark_gives_the_height_and_another_mark_the_position(tmp_path):
    rough = SITE.control(["P1"], "lat lon h", role="approximate")
    rough[1][3] = SITE.marks["P1"]["h"] + 4
    files = {
        "plane": SITE.control(["P0"], "e n"),
        "benchmark": SITE.control(["P4"], "height"),
        "rough": rough,
    }
    result = adjusted(tmp_path, WITH_GEOID, day=SITE.baselines(), model_gtx=SITE.gtx(), **files)
    assert worst(result, SITE, "e n height") < 1e-4
    # The geoid enters at the benchmark and again at the mark. Between two marks the baselines give 3 mm · √(2/6).
    assert final(result, "P2", "height_sd") == pytest.approx(np.sqrt(2 * 0.02**2 + 0.003**2 / 3))
    assert (final(result, "P4", "height_source"), final(result, "P4", "height_sd")) == ("control", 0)


def test_a_geoid_height_in_the_table_needs_no_grid(tmp_path):
    result = adjusted(
        tmp_path, day=SITE.baselines(), control=SITE.control(["P0"], "lat lon height geoid_height")
    )
    assert worst(result, SITE, "x y z h") < 1e-4


def test_each_fact_keeps_its_own_standard_deviation_and_role(tmp_path):
    files = {
        "a": SITE.control(["P0"], "x y z", sd_e=0.01, sd_n=0.01, sd_u=0.03),
        "b": SITE.control(["P0"], "height"),
    }
    result = adjusted(
        tmp_path, {"accuracy.scale": "prior"}, day=SITE.baselines(), levels=SITE.levelling(NAMES), **files
    )
    rows = np.flatnonzero(np.array(result.stations.name.tolist()) == "P0")
    assert [result.stations.state[row] for row in rows] == ["weighted", "fixed"]
    assert result.stations.sd[rows, 2] == pytest.approx([0.03, 0])


def test_levelling_does_not_hang_on_an_ellipsoidal_height(tmp_path):
    control = SITE.control(["P0"], "e n h")
    result = adjusted(
        tmp_path, {"grid": GRID}, day=SITE.baselines(), levels=SITE.levelling(NAMES), control=control
    )
    assert result.summary.networks[1].defect == 1
    assert np.isnan(result.marks.height).all()


def test_h_on_a_local_site_is_its_height(tmp_path):
    result = adjusted(tmp_path, levels="from,to,dh\nA,B,1.5\n", control="name,e,n,h\nA,1000,2000,50\n")
    assert final(result, "B", "height") == pytest.approx(51.5) and not told(result)


@pytest.mark.parametrize("role", ["control", "approximate"])
def test_a_position_alone_gives_no_heights(tmp_path, role):
    result = adjusted(tmp_path, day=SITE.baselines(), control=SITE.control(["P0"], "lat lon", role=role))
    assert np.isnan(result.stations.ellipsoidal_height).all() and np.isnan(result.marks.xyz).all()
    assert told(result, "No height holds") == (role == "control")


def test_heights_that_rest_on_a_receivers_own_position_are_questioned(tmp_path):
    rough = SITE.control(["P0"], "x y z", role="approximate")
    result = adjusted(tmp_path, WITH_GEOID, day=SITE.baselines(), rough=rough, model_gtx=SITE.gtx())
    assert told(result, "eastings and northings, and the heights", "rough")


@pytest.mark.parametrize(
    ("observed", "columns", "words"),
    [
        ("day", "e n h", "Set grid"),
        ("day", "lat lon height", "Set geoid"),
        ("levels", "x y z", "is not used as control for levelled"),
    ],
)
def test_control_that_cannot_hold_is_named_with_what_it_needs(tmp_path, observed, columns, words):
    files = {observed: SITE.baselines() if observed == "day" else SITE.levelling(NAMES)}
    result = adjusted(tmp_path, control=SITE.control(["P3"], columns), **files)
    assert told(result, "control.csv, line 2", "P3", words) and result.summary.verdict == "review"


def test_a_spare_mark_is_noted_and_a_misspelt_only_one_is_warned_of(tmp_path):
    result = adjusted(tmp_path, levels=SITE.levelling(NAMES), control="name,height\nP00,800\n")
    assert told(result, "P00", "no control at all")
    result = adjusted(tmp_path, control="name,height\nP00,800\nP1,810\n")
    assert not told(result) and "P00" in result.summary.problems[0].message


def test_check_coordinates_beside_control_are_compared(tmp_path):
    files = {"control": "name,height\nA,50\n", "check": "name,height,role\nA,50.02,check\n"}
    (network,) = adjusted(tmp_path, levels="from,to,dh\nA,B,1.5\n", **files).summary.networks
    assert network.check_points.rmse[2] == pytest.approx(0.02)


def test_the_final_list_takes_each_height_from_the_better_network(tmp_path):
    files = {"control": SITE.control(["P0"], "x y z"), "benchmark": SITE.control(["P0"], "height")}
    levels = [*SITE.levelling(NAMES[:3]), ["P2", "BOLT", 2.5, 1]]
    result = adjusted(
        tmp_path,
        WITH_GEOID,
        day=SITE.baselines(),
        levels=levels,
        model_gtx=SITE.gtx(SITE.geoid_nodes() + 0.03),
        **files,
    )
    assert result.marks.name.tolist() == ["BOLT", *NAMES]
    errors = [final(result, name, "height") - SITE.marks[name]["height"] for name in ("P1", "P5")]
    assert errors == pytest.approx([0, -0.03], abs=1e-4)
    assert [final(result, name, "height_source") for name in ("P1", "P5")] == ["levelling", "geoid"]
    assert np.isnan(final(result, "BOLT", "e"))
    mark = SITE.marks["P5"]
    factors = Proj(GRID).get_factors(mark["lon"], mark["lat"])
    found = [final(result, "P5", key) for key in ("scale_factor", "convergence", "combined_factor")]
    expected = [
        factors.meridional_scale,
        factors.meridian_convergence,
        factors.meridional_scale / (1 + mark["h"] / 6.38e6),
    ]
    assert found == pytest.approx(expected, abs=5e-8)


def test_the_geoid_is_listed_and_its_share_is_in_the_accuracy(tmp_path):
    files = {"model_gtx": SITE.gtx(), "spare_gtx": SITE.gtx(SITE.geoid_nodes() + 1)}
    settings = WITH_GEOID | {"accuracy.vertical_mm": 30}
    summary = adjusted(
        tmp_path, settings, day=SITE.baselines(), control=SITE.control(["P0"], "x y z"), **files
    ).summary
    assert {file.path: file.state for file in summary.files if "gtx" in file.path} == {
        "model.gtx": "used",
        "spare.gtx": "ignored",
    }
    assert summary.networks[0].accuracy.height_95.greatest == pytest.approx(
        1.96 * np.sqrt(0.02**2 + 0.003**2 / 3), rel=1e-4
    )
    assert summary.failed_checks == 6
