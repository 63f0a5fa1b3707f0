"""What a release stored opens whole. The expected values are what that release itself printed."""

import json
import shutil

import pytest

from misclose.daemon.history import list_runs, load_result
from misclose.daemon.location import store_folder
from misclose.daemon.recorder import Retention, recording
from misclose.engine import adjust
from support.command import misclose_json
from support.data import PROJECT

RELEASE = PROJECT / "tests/releases/ef00410"
THEN = json.loads((RELEASE / "status.json").read_text())


def assert_holds(now, then, where="status"):
    """Fields may have been added, and none lost or changed."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        for index, (one, other) in enumerate(zip(now, then, strict=True)):
            assert_holds(one, other, f"{where}[{index}]")
    else:
        assert now == then, where


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(RELEASE / "store", store_folder(shutil.copytree(RELEASE / "survey", tmp_path / "survey")))
    return tmp_path / "survey"


@pytest.mark.parametrize("upgraded", [False, True])
def test_the_store_of_ef00410_opens_whole(folder, upgraded):
    if upgraded:
        with recording(store_folder(folder), Retention()):
            pass
    assert_holds(
        misclose_json("status", folder, "--full"), {key: THEN[key] for key in THEN.keys() - {"time"}}
    )


def test_new_runs_follow_the_old_ones(folder):
    with recording(store := store_folder(folder), Retention()) as recorder:
        recorder.record(adjust(folder), 0.1, "new", "")
    assert [(run.number, run.has_tables) for run in list_runs(store)] == [(3, True), (2, True), (1, True)]
    assert len(load_result(store, 3).marks.name) == 11
    assert misclose_json("runs", folder, "--compare", 2, 3)["moved"] == []


def test_the_settings_of_ef00410_give_the_same_result(folder):
    now = misclose_json("adjust", folder)
    assert_holds(now["settings"], THEN["settings"])
    for network, then in zip(now["networks"], THEN["networks"], strict=True):
        assert network["vtpv"] == pytest.approx(then["vtpv"], rel=1e-6)
        for key in {"e", "n", "h", "height", "sd_u"} & then["stations"][0].keys():
            found, expected = ({one["name"]: one[key] for one in own["stations"]} for own in (network, then))
            assert found == pytest.approx(expected, abs=1e-6, rel=0)
    (idle,) = (problem for problem in now["problems"] if problem["severity"] != "note")
    assert "Y COLL" in idle["message"]


def test_the_store_and_settings_of_format_2_open_whole(tmp_path):
    release = PROJECT / "tests/releases/format-2"
    then = json.loads((release / "status.json").read_text())
    folder = shutil.copytree(release / "survey", tmp_path / "survey")
    shutil.copytree(release / "store", store_folder(folder))
    assert_holds(
        misclose_json("status", folder, "--full"), {key: then[key] for key in then.keys() - {"time"}}
    )
    now = misclose_json("adjust", folder)
    assert_holds(now["settings"], then["settings"])
    assert [one["vtpv"] for one in now["networks"]] == pytest.approx(
        [one["vtpv"] for one in then["networks"]], rel=1e-6
    )
