"""Real networks, against other programs and the studies that printed them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from misclose.engine import adjust
from misclose.engine.quality.fit import critical_tau_squared, passing_range, significance_of_each
from support.data import PROJECT, shared

# Park et al.'s 16 baselines.
PARK = [PROJECT / "examples/park" / name for name in ("control.csv", "day-1.csv", "day-2.csv", "day-3.csv")]


def row_of(result, name):
    return result.stations.name.tolist().index(name)


def test_czech_network_as_gama_and_dynadjust_give_it():
    result = adjust(shared("czech"))
    (network,) = result.summary.networks
    assert (network.dof, round(network.vtpv), network.status) == (21504, 1022071, "fail")
    row = row_of(result, "27101240")
    assert_allclose(
        result.stations.xyz[row], [3903386.31180, 1298312.45485, 4858252.99603], rtol=0, atol=2e-5
    )
    assert_allclose(
        np.diag(result.stations.covariance[row]) * 1e6, [57.356, 21.760, 66.825], rtol=0, atol=1e-3
    )
    assert result.observations.redundancy.sum() == pytest.approx(21504)


def test_myrtleford():
    (network,) = adjust(shared("gnss/tdef/tbc_myrtleford_2019.asc")).summary.networks
    assert (network.dof, round(network.vtpv, 3), network.axes) == (63, 101.565, "enu")


def test_level_run_gives_the_heights_of_the_surveyors_office(tmp_path):
    (tmp_path / "run.dat").write_bytes(shared("terrestrial/dini-m5/LIH2103.DAT").read_bytes())
    (tmp_path / "control.csv").write_text("name,height\nR3,101.1700\n")
    report = shared("terrestrial/dini-m5/LIH2103.adjusted-heights.txt").read_text(encoding="utf-8")
    rows = [[cell.strip() for cell in line.split("|")] for line in report.splitlines()]
    office = {row[1]: float(row[2].replace(",", ".")) for row in rows[3:] if row[1] not in ("V1", "V2")}
    stations = adjust(tmp_path).stations
    assert len(office) == 48
    heights = dict(zip(stations.name.tolist(), stations.height, strict=True))
    assert {name: heights[name] for name in office} == pytest.approx(office, abs=2e-4)


@pytest.mark.parametrize(
    ("left_out", "dof", "vtpv", "station_409"),
    [
        (0, 27, 100.09, [-3233465.0805, 4052918.3476, 3702799.6070]),
        (1, 24, 43.98, [-3233465.0713, 4052918.3271, 3702799.5885]),
        (2, 21, 23.31, [-3233465.0726, 4052918.3268, 3702799.5896]),
    ],
)
def test_park_network(left_out, dof, vtpv, station_409):
    exclusions = [{"from": "8_21", "to": "YCOLL"}, {"from": "307", "to": "464"}][:left_out]
    result = adjust(*PARK, settings={"exclude": exclusions})
    (network,) = result.summary.networks
    assert (network.dof, network.vtpv) == (dof, pytest.approx(vtpv, abs=0.006))
    assert_allclose(result.stations.xyz[row_of(result, "409")], station_409, rtol=0, atol=6e-5)


def test_park_blunder_is_in_one_of_two_baselines():
    suspect = adjust(*PARK).summary.networks[0].suspects[0]
    assert {(one.start, one.end) for one in suspect.observations} == {("464", "8_21"), ("8_21", "YCOLL")}
    assert suspect.test_value == pytest.approx(56.1, abs=0.05)


@pytest.mark.parametrize(
    ("dof", "factor", "interval"), [(48, 1.169, (0.813, 1.825)), (339, 1.007, (0.871, 1.178))]
)
def test_interval_for_the_true_variance_as_lee_and_seo_print_it(dof, factor, interval):
    bounds = passing_range(dof, 0.95)
    assert (factor / bounds.upper, factor / bounds.lower) == pytest.approx(interval, abs=6e-4)


def test_popes_critical_value():
    assert np.sqrt(critical_tau_squared(1, 48, significance_of_each(84, 0.95))) == pytest.approx(
        3.273, abs=5e-4
    )
