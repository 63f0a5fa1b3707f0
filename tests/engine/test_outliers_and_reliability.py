from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from misclose.engine import adjust
from networks import gnss
from outliers import circles_holding_truth, plant_blunders
from support.data import PROJECT, shared
from support.textbook import by_number, dense_adjustment, east_north_up, simulate

PARK = [PROJECT / "examples/park" / name for name in ("control.csv", "day-1.csv", "day-2.csv", "day-3.csv")]


@pytest.mark.parametrize("reject", [False, True])
def test_ten_blunders_in_a_thousand_stations(tmp_path, reject):
    lines = plant_blunders(network := gnss(1000, 3), 3)
    table = adjust(network.write(tmp_path), settings={"tests.reject": reject}).observations
    accused = set(table.line[table.excluded if reject else table.suspect].tolist())
    assert lines <= accused and len(accused - lines) <= 1


def test_clean_networks_are_seldom_accused_and_their_circles_hold_the_truth(tmp_path):
    alarms, held = 0, []
    for seed in range(60):
        result = adjust((network := gnss(100, seed)).write(tmp_path))
        alarms += result.summary.suspect_count > 0
        held.append(circles_holding_truth(network, result))
    assert alarms <= stats.binom.ppf(0.99, 60, 0.05)
    assert np.mean(held) == pytest.approx(0.95, abs=0.025)


def test_grand_canyon_is_tested_with_its_correlations():
    result = adjust(shared("gnss/bluebook/ngs-adjust-sample/gfile"))
    table = result.observations
    worst = int(np.nanargmax(table.test_value))
    assert (table.start[worst], table.end[worst], round(table.test_value[worst])) == ("13", "6", 3764)
    pairs = zip(table.start.tolist(), table.end.tolist(), table.test_value, strict=True)
    assert 1331 in [round(value) for *ends, value in pairs if ends == ["2", "6"]]


def test_park_s_network_has_one_wrong_baseline_at_8_21():
    result = adjust(*PARK)
    (network,) = result.summary.networks
    assert network.diagnosis.startswith("One of the two baselines at 8_21 is wrong")
    assert network.suspects[0].test_value == pytest.approx(56.1, abs=0.05)
    worst = int(result.checks.size.argmax())
    assert set(result.checks.marks[worst].split(" > ")) == {"8_21", "464", "YCOLL"}
    assert result.checks.size[worst] == pytest.approx(0.443, abs=0.0005)


def test_rejection_does_not_blame_the_baselines_for_a_wrong_control_mark(tmp_path):
    network = simulate(60, seed=2, neighbours=4)
    network.write(tmp_path / "day.csv")
    control = {station: network.truth[station] + 0.2 * (station == 9) for station in range(10)}
    network.write_control(tmp_path / "control.csv", control)
    result = adjust(tmp_path, settings={"tests.reject": True})
    table = result.observations
    at_mark = (np.array(table.start.tolist()) == "S9") | (np.array(table.end.tolist()) == "S9")
    assert not (at_mark & table.excluded).any()
    assert result.summary.needs_attention and "S9" in result.summary.networks[0].diagnosis


def test_czech_rejection_keeps_every_station():
    (network,) = adjust(shared("czech"), settings={"tests.reject": True}).summary.networks
    assert network.station_count == 3173 and network.dof == 21504 - 3 * network.rejected_count < 21504


def test_a_detectable_bias_gives_baarda_s_test_value_and_the_stated_effect(tmp_path):
    network = simulate(12, seed=3)
    network.write(tmp_path / "day.csv")
    network.write_control(tmp_path / "control.csv", fixed := {0: network.truth[0]})
    table = adjust(tmp_path, settings={"accuracy.scale": "prior"}).observations
    start, end = network.edges[20]
    up = east_north_up(network.truth[[start, end]].mean(axis=0))[2]
    exact = network.truth[network.edges[:, 1]] - network.truth[network.edges[:, 0]]
    exact[20] += table.detectable[20, 2] * up
    dense = dense_adjustment(replace(network, values=exact), fixed)
    critical = stats.chi2.ppf(0.95 ** (1 / len(exact)), 3)
    assert stats.ncx2.sf(critical, 3, dense.vtpv) == pytest.approx(0.8, abs=1e-4)
    moved = dense.coordinates - network.truth
    assert (moved[end] - moved[start]) @ up == pytest.approx(table.detectable_effect[20, 2], abs=1e-6)


@pytest.mark.parametrize("control", ["fixed", "free"])
def test_relative_accuracy_of_observed_and_asked_pairs(tmp_path, control):
    network = simulate(15, seed=5)
    network.write(tmp_path / "day.csv")
    network.write_control(tmp_path / "control.csv", fixed := {0: network.truth[0], 1: network.truth[1]})
    settings = {"accuracy.scale": "prior", "accuracy.pairs": [["S3", "S14"]], "datum.control": control}
    result = adjust(tmp_path, settings=settings | {"accuracy.horizontal_mm": 1})
    dense = dense_adjustment(network, fixed if control == "fixed" else None)

    def semi_major_and_vertical(one, other):
        axes = east_north_up(network.truth[[one, other]].mean(axis=0))
        blocks = (
            dense.block(one, one)
            + dense.block(other, other)
            - dense.block(one, other)
            - dense.block(other, one)
        )
        local = axes @ blocks @ axes.T
        return np.sqrt(np.linalg.eigvalsh(local[:2, :2])[1]), 1.959964 * np.sqrt(local[2, 2])

    (pair,) = result.summary.networks[0].pairs
    assert_allclose([pair.semi_major, pair.vertical_95], semi_major_and_vertical(3, 14), rtol=1e-5)
    table = result.observations
    found = [table.relative_ellipse[30, 0], table.relative_vertical_95[30]]
    assert_allclose(found, semi_major_and_vertical(*network.edges[30]), rtol=1e-5)
    (tally,) = [one for one in result.summary.networks[0].checks if one.kind == "horizontal tolerance"]
    assert tally.failed == (result.stations.radius_95[by_number(result)] > 0.001).sum() > 0
