import re
import subprocess

import pytest

from misclose.daemon.history import latest_run
from misclose.daemon.location import store_folder
from misclose.engine import Settings
from misclose.engine.settings.file import parse_settings
from support.command import COMMAND, eventually, misclose, misclose_json

LOOP = "from,to,dh,sd_mm\nBM[/old],수준점7,1.000,1\n수준점7,C,1.000,1\nC,BM[/old],-2.003,1\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "loop.csv").write_text(LOOP, encoding="utf-8")
    (tmp_path / "control.csv").write_text("name,height\nC,10\n")
    return tmp_path


def test_adjust_json(folder):
    document = misclose_json("adjust", folder)
    assert (document["schema"], document["status"], document["problems"]) == (1, "pass", [])
    (network,) = document["networks"]
    assert (network["kind"], network["dof"], network["vtpv"]) == ("levelling", 1, pytest.approx(3))
    assert network["chi2"] == pytest.approx({"lower": 0.000982, "upper": 5.024}, rel=1e-3)
    station, observation = network["stations"][1], network["observations"][0]
    assert (station["name"], station["height"], station["sd_e"]) == ("수준점7", pytest.approx(8.999), None)
    assert station["sd_u"] == pytest.approx(0.001 * 2**0.5)
    assert (observation["file"], observation["line"], observation["from"]) == ("loop.csv", 2, "BM[/old]")
    assert observation["v"] + observation["w"] + observation["redundancy"] == pytest.approx(
        [0.001, 3**0.5, 1 / 3]
    )


def test_exit_status_and_streams(folder):
    passed = misclose("adjust", folder)
    assert (passed.returncode, passed.stdout.split()[0]) == (0, "PASS")
    assert "BM[/old]" in passed.stdout
    assert misclose("adjust", folder, "--set", "tests.confidence=0.5").returncode == 1
    refused = misclose("adjust", folder, "--set", "gnss.modle=file")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "gnss.model" in refused.stderr
    assert misclose("adjust", folder / "absent").returncode == 2
    assert misclose("adjust", folder / "control.csv").returncode == 2
    assert misclose("status", folder).returncode == 2


def test_terminal_escapes_in_names_are_not_printed(tmp_path):
    (tmp_path / "a.csv").write_text("from,to,dh\nA\x1b[2J,B,1\nB,C,x\x1b[2J\n")
    for command in ("adjust", "read"):
        printed = misclose(command, tmp_path / "a.csv").stdout
        assert "[2J" in printed
        assert "\x1b" not in printed


def test_read(folder):
    document = misclose_json("read", folder / "loop.csv")
    first = document["observations"][0]
    assert (document["format"], first["kind"], first["value"]) == ("csv", "height_difference", [1.0])
    assert first["covariance"] == pytest.approx([1e-6])
    (folder / "notes.txt").write_text("Windy all day.\n")
    assert misclose("read", folder / "notes.txt").returncode == 2


def test_init_shows_the_true_defaults_and_overwrites_nothing(tmp_path):
    assert misclose("init", tmp_path / "new").returncode == 0
    path = tmp_path / "new" / "misclose.toml"
    assert parse_settings(re.sub(r"(?m)^# (\w+ =)", r"\1", path.read_text())) == Settings()
    path.write_text("# mine\n")
    assert (misclose("init", tmp_path / "new").returncode, path.read_text()) == (2, "# mine\n")


def test_status_gives_what_adjust_gives(folder):
    with subprocess.Popen([*COMMAND, "watch", folder], stderr=subprocess.PIPE, text=True) as daemon:
        try:
            eventually(lambda: latest_run(store_folder(folder)))
            adjusted, stored = misclose_json("adjust", folder), misclose_json("status", folder, "--full")
            assert {key: stored[key] for key in adjusted} == adjusted
            assert (stored["run"], stored["watching"]) == (1, True)
            assert misclose("status", folder).returncode == 0
            assert misclose("watch", folder).returncode == 2
        finally:
            daemon.terminate()
        assert "run 1: PASS" in daemon.stderr.read()
    assert daemon.returncode == 0
    assert "stations" not in misclose_json("status", folder)["networks"][0]
    stopped = misclose("status", folder)
    assert (stopped.returncode, stopped.stdout.split()[0]) == (1, "STALE:")


def test_demo_without_a_terminal_tells_its_story():
    done = misclose("demo")
    assert done.returncode == 0
    verdicts = re.findall(r"run \d+: (NO DATA|\w+)", done.stdout)
    assert verdicts == ["NO DATA", "PASS", "FAIL", "FAIL", "FAIL", "PASS"]
    assert "Rename 103 to 104 in day-3.csv" in done.stdout and "report.pdf" in done.stdout
    assert "Levelling" in done.stdout
