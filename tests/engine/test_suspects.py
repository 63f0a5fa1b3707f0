from dataclasses import replace

import numpy as np
import pytest

from misclose.engine import adjust
from support.textbook import dense_adjustment, east_north_up, simulate


def suspects_of(network, folder):
    network.write(folder / "day.csv")
    network.write_control(folder / "control.csv", {0: network.truth[0]})
    return adjust(folder).summary.networks[0].suspects


def without(network, rows):
    keep = np.setdiff1d(np.arange(len(network.edges)), rows)
    return replace(
        network, edges=network.edges[keep], values=network.values[keep], covariances=network.covariances[keep]
    )


def test_each_suspect_is_what_adjusting_again_without_it_would_show(tmp_path):
    network = simulate(40, seed=4, neighbours=5)
    planted = {50: [0, 0, 0.3], 51: [0.1, 0, 0], 120: [0, -0.06, 0]}
    for row, blunder in planted.items():
        network.values[row] += east_north_up(network.truth[0]).T @ blunder
    suspects = suspects_of(network, tmp_path)
    rows = [suspect.observations[0].line - 2 for suspect in suspects]
    assert sorted(rows) == sorted(planted)
    for count, suspect in enumerate(suspects, 1):
        before, after = (dense_adjustment(without(network, rows[:n])) for n in (count - 1, count))
        assert suspect.test_value == pytest.approx(before.vtpv - after.vtpv)
        assert suspect.variance_factor_without == pytest.approx(after.vtpv / after.dof)
        assert suspect.blunder == pytest.approx(planted[rows[count - 1]], abs=0.012)


def test_a_gross_blunder_does_not_hide_a_small_one_far_away(tmp_path):
    network = simulate(300, seed=6, neighbours=5)
    network.values[400] *= -1
    network.values[1500] += 0.04
    assert [suspect.observations[0].line - 2 for suspect in suspects_of(network, tmp_path)] == [400, 1500]


def test_weights_too_small_throughout_accuse_nobody(tmp_path):
    network = simulate(60, seed=1)
    assert suspects_of(replace(network, covariances=network.covariances / 100), tmp_path) == ()


def test_noise_free_data_accuses_nobody(tmp_path):
    network = simulate(60, seed=1)
    network.values = network.truth[network.edges[:, 1]] - network.truth[network.edges[:, 0]]
    network.values[7] += 0.0001
    assert suspects_of(network, tmp_path) == ()


def test_one_loop_is_judged_by_its_weights_and_blames_all_its_sections(tmp_path):
    (tmp_path / "loop.csv").write_text("from,to,dh\nA,B,1\nB,C,1\nC,A,-2.05\nC,SPUR,3\n")
    (suspect,) = adjust(tmp_path).summary.networks[0].suspects
    assert sorted(one.line for one in suspect.observations) == [2, 3, 4]
    assert suspect.blunder == pytest.approx([-0.05])
