import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from misclose.engine import adjust
from support.command import misclose_json
from support.data import PROJECT, SHARED, shared

GAMA = sorted(path.name for path in (SHARED / "gama").glob("*.gkf")) or ["absent.gkf"]
YEU = PROJECT / "examples/plane-16"
# Yeu et al., marks 2 to 15, in millimetres.
SEMI_MAJOR = [3.0, 3.9, 4.0, 4.3, 3.8, 2.1, 3.4, 3.4, 2.6, 2.4, 3.6, 4.1, 3.9, 3.4]
SEMI_MINOR = [2.4, 3.6, 4.0, 3.7, 3.2, 1.7, 3.2, 3.1, 2.3, 1.7, 3.3, 3.8, 3.2, 2.7]
METHODS = {
    "angles": (26, 27.809, 1467.2946, 898.4233),
    "distances": (9, 6.844, 1467.2851, 898.4341),
    "both": (63, 71.709, 1467.2915, 898.4254),
}


@pytest.mark.parametrize("name", GAMA)
def test_against_gama(name):
    expected = json.loads(shared("gama/expected.json").read_text())[name]
    result = adjust(shared(f"gama/{name}"), settings={"accuracy.scale": "prior"})
    (network,) = result.summary.networks
    assert (network.dof, network.defect) == (expected["dof"], expected["defect"])
    assert network.vtpv == pytest.approx(expected["vtpv"], rel=0.002, abs=1e-9)
    assert np.nansum(result.observations.redundancy) == pytest.approx(network.dof, abs=1e-3)
    rows = {name: row for row, name in enumerate(result.stations.name.tolist())}
    for point, values in expected["stations"].items():
        own = dict(zip("xyz", result.stations.xyz[rows[point]], strict=True))
        assert all(abs(own[axis] - values[axis]) < 0.0002 for axis in "xyz" if axis in values)
        total = np.sqrt(np.nansum(result.stations.sd[rows[point]] ** 2))
        assert total == pytest.approx(values["sd_total_prior"], rel=0.01, abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_yeu_s_network_from_its_two_control_marks(method):
    names = ["control", *(["angles", "distances"] if method == "both" else [method])]
    result = adjust(*(YEU / f"{name}.csv" for name in names))
    (network,), table = result.summary.networks, result.stations
    rows = [table.name.tolist().index(str(mark)) for mark in range(2, 16)]
    assert (
        network.dof,
        round(network.vtpv, 3),
        round(table.east[rows[6]], 4),
        round(table.north[rows[6]], 4),
    ) == METHODS[method]
    assert any("mirror" in problem.message for problem in result.summary.problems) == (method == "distances")
    if method == "angles":
        assert_allclose(
            1000 * np.array([table.semi_major[rows], table.semi_minor[rows]]),
            [SEMI_MAJOR, SEMI_MINOR],
            atol=0.05,
            rtol=0,
        )


def test_the_methods_side_by_side():
    methods = misclose_json("compare", YEU, "--subset", "mine=dist*.csv")["methods"]
    found = {one["name"]: (one["network"]["dof"], round(one["network"]["vtpv"], 3)) for one in methods}
    assert found == {name: values[:2] for name, values in (METHODS | {"mine": METHODS["distances"]}).items()}


def test_star_net_s_underground_traverse():
    instrument = {
        "distance_mm": 1,
        "distance_ppm": 1,
        "angle_sec": 0.5,
        "direction_sec": 0.5,
        "centring_mm": 0.5,
    }
    result = adjust(shared("terrestrial/starnet/underground.dat"), settings={"terrestrial": instrument})
    (network,), row = result.summary.networks, result.stations.name.tolist().index("11")
    assert (network.dof, network.vtpv) == (134, pytest.approx(149.18, rel=0.01))
    assert network.vtpv == pytest.approx(149.38, abs=0.005)
    assert_allclose(
        [result.stations.north[row], result.stations.east[row]], [14.3728, 92.4857], atol=0.0003, rtol=0
    )
