"""Whatever has happened to a folder, and whatever the daemon has kept of it, its run is that of a fresh adjustment."""

import dataclasses
import random

import pytest

from churn import EXAMPLES, Churn, differences, inputs_of
from misclose.daemon import inbox
from misclose.daemon.history import load_result
from misclose.engine import adjust
from support.watching import Daemon


@pytest.mark.parametrize(("example", "seed"), [("mixed", 1), ("park", 2), ("dam", 3)])
def test_the_stored_run_equals_a_fresh_one_after_each_random_change(
    tmp_path, store, monkeypatch, example, seed
):
    monkeypatch.setattr(inbox, "SETTLE", 0.02)
    monkeypatch.setattr(inbox, "SETTLE_UNTERMINATED", 0.02)
    folder, chance, done, solved = tmp_path / "survey", random.Random(seed), [], 0
    churn = Churn(folder, example, chance)
    with Daemon(folder, store) as daemon:
        run = daemon.next_run()
        for _ in range(25):
            done += [churn.change() for _ in range(chance.choice([1, 1, 1, 3]))]
            fresh = adjust(folder)
            while inputs_of(run.summary) != inputs_of(fresh.summary):
                run = daemon.next_run()
            assert not differences(load_result(store, run.number), fresh), done
            solved += bool(fresh.summary.networks)
    assert daemon.errors.empty() and solved > 20


def test_the_comparison_sees_a_hundredth_of_a_micrometre():
    fresh = adjust(EXAMPLES / "park")
    moved = dataclasses.replace(fresh.stations, xyz=fresh.stations.xyz + 1e-8)
    assert differences(dataclasses.replace(fresh, stations=moved), fresh) == ["stations.xyz"]
