"""Each cause of a failure, planted in a simulated network."""

import numpy as np
import pytest

from misclose.engine import adjust
from support.textbook import east_north_up, simulate


@pytest.fixture(params=[1, 2, 3])
def network(request):
    return simulate(60, seed=request.param, neighbours=5)


def diagnosed(network, folder, control=None, **settings):
    network.write(folder / "odd.csv", slice(1, None, 2))
    network.write(folder / "even.csv", slice(0, None, 2))
    network.write_control(folder / "control.csv", control or {0: network.truth[0]})
    return adjust(folder, settings=settings).summary.networks[0]


def test_blunder(network, tmp_path):
    network.values[100] += 0.05
    found = diagnosed(network, tmp_path)
    assert found.cause == "blunder" and "even.csv, line 52" in found.diagnosis


def test_antenna_height(network, tmp_path):
    rows = np.flatnonzero((network.edges == 30).any(axis=1))
    for row in rows[rows % 2 == 1]:
        network.values[row] += (0.1 if network.edges[row, 1] == 30 else -0.1) * east_north_up(
            network.truth[30]
        )[2]
    found = diagnosed(network, tmp_path)
    assert found.cause == "antenna_height" and "at S30" in found.diagnosis and "odd.csv" in found.diagnosis


def test_reversed_baseline(network, tmp_path):
    network.values[100] *= -1
    found = diagnosed(network, tmp_path)
    assert found.cause == "reversed" and "line 52" in found.diagnosis


def test_misnamed_mark(network, tmp_path):
    right = network.edges[100, 1]
    network.edges[100, 1] = 59
    found = diagnosed(network, tmp_path)
    assert found.cause == "misnamed_mark" and f"called S59 fits S{right} " in found.diagnosis


@pytest.mark.parametrize(("factor", "cause"), [(0.05, "weights_too_small"), (20, "weights_too_large")])
def test_weights(network, tmp_path, factor, cause):
    network.covariances *= factor
    assert diagnosed(network, tmp_path).cause == cause


def test_one_file_and_weights_of_its_own(network, tmp_path):
    network.covariances[1::2] /= 16
    exact = network.truth[network.edges[:, 1]] - network.truth[network.edges[:, 0]]
    network.values[1::2] += 4 * (network.values - exact)[1::2]
    network.covariances[1::2] *= 16
    found = diagnosed(network, tmp_path)
    assert found.cause == "one_file" and found.diagnosis.startswith("odd.csv")
    mended = diagnosed(network, tmp_path, **{"gnss.files": [{"pattern": "odd*", "scale": 25}]})
    assert mended.variance_factor == pytest.approx(1, abs=0.15)


def test_control_and_its_release(network, tmp_path):
    shift = 0.06 * east_north_up(network.truth[4])[0]
    control = {station: network.truth[station] + shift * (station == 4) for station in range(6)}
    found = diagnosed(network, tmp_path, control)
    assert found.cause == "control" and "control of S4 " in found.diagnosis
    released = diagnosed(network, tmp_path, control, **{"datum.release": ["S4"]})
    assert released.variance_factor == pytest.approx(1, abs=0.15)
    assert released.check_points.rmse == pytest.approx([0.06, 0, 0], abs=0.005)


def test_a_control_mark_on_one_line_cannot_be_told_from_that_line(tmp_path):
    network = simulate(30, seed=1, dimension=1)
    network.write(tmp_path / "levels.csv")
    (tmp_path / "spur.csv").write_text("from,to,dh,sd\nS5,FAR,1.1,0.003\n")
    network.write_control(tmp_path / "control.csv", {station: network.truth[station] for station in range(4)})
    (tmp_path / "far.csv").write_text(f"name,height\nFAR,{network.truth[5, 0] + 1}\n")
    found = adjust(tmp_path).summary.networks[0]
    assert found.cause == "undecided" and "FAR" in found.diagnosis


def test_dependent_baselines_and_unchecked_stations(tmp_path):
    rows = ["A,B,100,0,0,1", "B,C,0,100,0,1", "A,C,100,100,0.001,1", "C,D,5,5,5,2"]
    (tmp_path / "day.csv").write_text("\n".join(["from,to,dx,dy,dz,session", *rows, ""]))
    checks = adjust(tmp_path).checks
    found = dict(zip(checks.kind.tolist(), checks.marks.tolist(), strict=True))
    assert (found["dependent session"], found["unchecked station"]) == ("A > B > C", "D")


def test_setting_up_errors_add_to_both_ends(tmp_path):
    # Two 3 mm baselines that differ by 10 mm: the difference has 2 x (9 + 2 x 16) square millimetres.
    (tmp_path / "day.csv").write_text("from,to,dx,dy,dz,sd_mm\nA,B,100,0,0,3\nA,B,100.01,0,0,3\n")
    summary = adjust(tmp_path, settings={"gnss.centring_mm": 4, "gnss.antenna_height_mm": 4}).summary
    assert summary.networks[0].vtpv == pytest.approx(100 / 82)
