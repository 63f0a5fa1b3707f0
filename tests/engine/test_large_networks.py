"""What only large networks reach: two processes, a kept order, and control that is compared without a second factor."""

import json
import os
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import networks
from misclose.engine import Settings, adjust
from misclose.engine.adjustment import adjust_readings
from misclose.engine.basics import cores
from misclose.engine.networks.kept_orders import KeptOrders
from misclose.engine.quality.checks import control
from misclose.engine.readers.inputs import read_paths
from misclose.engine.solver.halves import LONG
from support.command import misclose
from yardstick import variance_factor


def run(folder, orders=None):
    solutions = []
    result = adjust_readings(
        read_paths([folder], Settings()), Settings(), orders=orders, on_solution=solutions.append
    )
    return result, solutions[0].normals.pattern


def test_two_processes_give_what_one_does_and_what_scipy_gives(tmp_path):
    """The command forks and the library does not."""
    folder = networks.gnss(13_000).write(tmp_path, 3)
    alone, pattern = run(folder)
    assert pattern.halves.work > LONG and pattern.halves.first and pattern.halves.second
    document = json.loads(misclose("adjust", folder, "--json").stdout)
    (network,) = document["networks"]
    assert network["variance_factor"] == pytest.approx(variance_factor(folder), rel=1e-6)
    assert [one["x"] for one in network["stations"]] == alone.stations.xyz[:, 0].tolist()
    assert [one["sd_u"] for one in network["stations"]] == alone.stations.sd[:, 2].tolist()
    assert [one["size"] for one in document["checks"]] == alone.checks.size.tolist()
    # The redundancy numbers, which come from the selected inverse, add up to the degrees of freedom.
    assert sum(sum(one["redundancy"]) for one in network["observations"]) == pytest.approx(
        network["dof"], abs=1e-4
    )


def test_work_whose_process_dies_is_done_here(monkeypatch):
    monkeypatch.setattr(cores, "may_fork", lambda: True)
    parent = os.getpid()
    with cores.in_process(os.getpid, is_long=True) as answer:
        assert answer() != parent
    with cores.in_process(lambda: os.getpid() == parent or os.kill(os.getpid(), 9), is_long=True) as answer:
        assert answer() is True


def height(pattern):
    heights = []
    for front in pattern.fronts:
        heights.append(1 + max((heights[child] for child in front.children), default=0))
    return max(heights)


def test_a_kept_order_serves_until_the_graph_has_changed_too_much(tmp_path):
    folder, orders = networks.levelling(6000, tmp_path), KeptOrders()
    assert (first := run(folder, orders)[1]).is_fresh
    (folder / "more.csv").write_text("from,to,dh,length_km\nS10,NEW,1.5,1\nNEW,S5000,2,1\n")
    (kept, pattern), fresh = run(folder, orders), adjust(folder)
    assert not pattern.is_fresh
    # The new line joins two far branches of the tree, and must not hang one below the other.
    assert height(pattern) <= height(first) + 1
    for column in ("height", "sd"):
        assert_allclose(getattr(kept.stations, column), getattr(fresh.stations, column), rtol=0, atol=1e-9)
    assert_allclose(kept.observations.redundancy, fresh.observations.redundancy, rtol=0, atol=1e-9)
    networks.levelling(6000, tmp_path, seed=2)
    assert run(folder, orders)[1].is_fresh


@pytest.mark.parametrize("survey", ["gnss", "levelling", "moved", "correlated"])
def test_released_control_gives_what_a_second_solution_does(tmp_path, monkeypatch, survey):
    if survey == "levelling":
        networks.levelling(4000, tmp_path)
    else:
        network = networks.gnss(60)
        network.write(tmp_path)
        held = network.truth[:5] + (survey == "moved") * np.outer([0, 0, 1, 0, 0], [0.05, -0.08, 0.02])
        networks.write_table(
            tmp_path, "control", "name,x,y,z", "S%d,%.4f,%.4f,%.4f", np.column_stack([np.arange(5), held])
        )
    if survey == "correlated":
        readings = read_paths([tmp_path], Settings())
        # The baselines at a control mark and a few more, as one session with errors in common.
        own = next(reading for reading in readings if reading.tables)
        ((kind, table),) = own.tables.items()
        chosen = np.flatnonzero(
            (table.stations == own.names.index("S0")).any(axis=1) | (np.arange(len(table)) < 4)
        )
        group, row = np.full(len(table), -1, np.int32), np.zeros(len(table), np.int32)
        group[chosen], row[chosen] = 0, 3 * np.arange(len(chosen))
        covariance = block_diag(*table.covariance[chosen]) + 2e-6 * (
            1 - np.kron(np.eye(len(chosen)), np.ones((3, 3)))
        ) / len(chosen)
        session = replace(
            own, tables={kind: table.with_columns(group=group, group_row=row)}, groups=(covariance,)
        )
        readings = [session if one is own else one for one in readings]
    else:
        readings = read_paths([tmp_path], Settings())
    solutions = []
    adjust_readings(readings, Settings(), on_solution=solutions.append)
    (solution,) = solutions
    assert control.can_release(solution, sorted({point.node for point in solution.model.control}))
    assert (len(solution.normals.batches[-1].nodes) == 1) == (survey == "correlated")
    quick = control.compare_control(solution)
    monkeypatch.setattr(control, "can_release", lambda *_: False)
    slow = control.compare_control(solution)
    assert (quick.unheld_dof, quick.disagreeing) == (slow.unheld_dof, slow.disagreeing)
    assert bool(quick.disagreeing) == (survey == "moved")
    assert (quick.unheld_vtpv, quick.worst_test_value) == pytest.approx(
        (slow.unheld_vtpv, slow.worst_test_value), rel=1e-5
    )
    assert_allclose(quick.differences, slow.differences, rtol=0, atol=1e-7)
    assert_allclose(quick.checks.tolerance, slow.checks.tolerance, rtol=0, atol=1e-7)
