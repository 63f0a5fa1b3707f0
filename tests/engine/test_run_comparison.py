import pytest

from misclose.engine import adjust
from misclose.engine.studies.run_comparison import compare_runs


def test_only_a_station_that_moved_beyond_its_accuracy_is_listed(tmp_path):
    (tmp_path / "control.csv").write_text("name,height\nA,10\n")
    results = []
    for near, far, confidence in (1, 2, 0.95), (1.001, 2.005, 0.99):
        (tmp_path / "levels.csv").write_text(f"from,to,dh,sd_mm\nA,NEAR,{near},1\nA,FAR,{far},1\n")
        results.append(adjust(tmp_path, settings={"tests.confidence": confidence}))
    found = compare_runs(results[0].summary, results[1].summary, tuple(results))
    assert (found.files, found.settings) == (("levels.csv changed",), ("tests.confidence: 0.95 -> 0.99",))
    assert [(move.name, move.up) for move in found.moved] == [("FAR", pytest.approx(0.005))]
