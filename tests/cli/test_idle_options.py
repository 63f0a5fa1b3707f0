"""An option that has no effect is named on standard error, and changes nothing else."""

import shutil
from importlib.resources import files
from pathlib import Path

import pytest
from typer.testing import CliRunner

from misclose.cli.main import app

EXAMPLES = Path(__file__).parents[2] / "examples"
PLACES = {
    "DEMO": files("misclose.cli.demo") / "data",
    "DAY": files("misclose.cli.demo") / "data" / "day-1.csv",
    "LEVELS": EXAMPLES / "mixed" / "levels.dat",
    "PLANE": EXAMPLES / "plane-16",
    "PLANNED": EXAMPLES / "planned",
    "DAM": EXAMPLES / "dam",
    "MARCH": EXAMPLES / "dam" / "2025-03-12.csv",
    "JUNE": EXAMPLES / "dam" / "2025-06-11.csv",
    "CONTROL": EXAMPLES / "dam" / "control.csv",
    "WGS": EXAMPLES / "transform-6" / "wgs84-network.csv",
    "BESSEL": EXAMPLES / "transform-6" / "bessel.csv",
}


def run(line, **places):
    words = [str((PLACES | places).get(word, word)) for word in line.split()]
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.mark.parametrize(
    ("command", "option", "named"),
    [
        ("adjust PLANE --json", "--full", "--full"),
        ("adjust PLANE", "--set project.name=Weir", "--set project.name"),
        ("check PLANE", "--set gnss.scale=4", "--set gnss.scale"),
        ("check PLANE", "--set aliases.Q=R", "--set aliases.Q"),
        ("compare DEMO", "--set datum.control=free", "--set datum.control"),
        ("compare PLANE", "--set levelling.scale=2", "--set levelling.scale"),
        ("compare PLANE --subset a=angles", "--subset a=angles,tie*.csv", '"tie*.csv" in --subset a'),
        ("deform MARCH JUNE CONTROL", "--set datum.control=fixed", "--set datum.control"),
        ("deform MARCH JUNE CONTROL", "--set gravity.sd_mgal=1", "--set gravity.sd_mgal"),
        ("plan PLANNED", "--shared 1", "--shared"),
        ("plan PLANNED", "--stations 9", "--stations"),
        ("plan PLANNED", "--set accuracy.scale=posterior", "--set accuracy.scale"),
        ("plan --stations 9 --receivers 3", "--suggest 5", "--suggest"),
        ("plan --stations 9 --receivers 3", "--set gnss.scale=4", "--set"),
        ("plan --stations 3 --receivers 3", "--receivers 5", "--receivers above 3"),
        ("read DAY", "--set gnss.scale=4", "--set gnss.scale"),
        ("read DAY", "--set levelling.curvature=true", "--set levelling.curvature"),
        ("series DAM", "--set gravity.sd_mgal=1", "--set gravity.sd_mgal"),
        ("transform WGS BESSEL", "--set gnss.scale=4", "--set gnss.scale"),
        ("transform WGS BESSEL", "--target-crs EPSG:4162", "--target-crs"),
        ("tune PLANE", "--model empirical", "--model"),
        ("tune PLANE", "--set gnss.loop_tolerance_mm=9", "--set gnss.loop_tolerance_mm"),
    ],
)
def test_an_idle_option_is_named_and_changes_nothing(command, option, named):
    without, given = run(command), run(f"{command} {option}")
    assert f"Warning: {named} has no effect, because" in given.stderr
    assert "Warning" not in without.stderr
    assert (given.stdout, given.exit_code) == (without.stdout, without.exit_code)


@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("check DEMO", "--set gnss.loop_tolerance_mm=1"),
        ("compare DEMO", "--set datum.horizontal_mm=50"),
        ("compare PLANE", "--subset mine=dist*.csv"),
        ("deform MARCH JUNE CONTROL", "--set tests.confidence=0.6"),
        ("plan PLANNED --receivers 3", "--shared 1"),
        ("read LEVELS --json", '--set levelling.marks=["*"]'),
        ("series DAM", "--as-of 2025-07-01"),
        ("transform WGS BESSEL --model helmert4", "--target-crs EPSG:4162"),
        ("tune DEMO", "--model scale"),
    ],
)
def test_an_option_that_acts_gets_no_warning(command, option):
    given = run(f"{command} {option}")
    assert "Warning" not in given.stderr
    assert given.stdout != run(command).stdout


def test_of_two_values_for_one_thing_the_first_is_named():
    done = run("adjust PLANE --set tests.confidence=0.9 --set tests.confidence=0.99")
    assert done.stderr.startswith("Warning: --set tests.confidence=0.9 has no effect")
    done = run("compare PLANE --subset a=angles --subset a=distances")
    assert done.stderr.startswith("Warning: --subset a=angles has no effect")


def test_a_point_that_is_not_common_cannot_be_left_out(tmp_path):
    source = tmp_path / "source.csv"
    source.write_text(PLACES["WGS"].read_text() + "NEW,-3100000,4050000,3800000\n")
    assert "--without NEW has no effect" in run("transform SOURCE BESSEL --without NEW", SOURCE=source).stderr


def test_tune_says_that_it_does_not_save_an_override(tmp_path):
    folder = shutil.copytree(PLACES["PLANE"], tmp_path / "plane")
    done = run("tune HERE --write --set tests.confidence=0.99", HERE=folder)
    assert "--write does not save --set tests.confidence" in done.stderr
    assert "confidence" not in (folder / "misclose.toml").read_text()
