"""The exported list of marks, read back as control. The values expected are those in the exported file."""

import csv
import shutil

import pytest

from misclose.engine import adjust
from misclose.engine.readers.registry import read_bytes
from misclose.engine.settings.sections import Settings
from support.data import PROJECT
from support.exports import csv_file

BASELINES = "from,to,dx,dy,dz\nA,-B,100,0,0\n-B,C,0,100,0.002\nC,A,-100,-100,0\n"
LEVELS = "from,to,dh,length_km\nA,C,1.5,1\nC,A,-1.501,1\n"


def write(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / ("misclose.toml" if name == "settings" else f"{name}.csv")).write_text(text)
    return folder


def unsigned(data):
    return "".join(line.rpartition(",")[0] + "\n" for line in data.decode().splitlines())


def read(text):
    reading = read_bytes("marks.csv", text.encode(), Settings())
    return {mark.name: mark for mark in reading.marks}, [str(problem) for problem in reading.problems]


@pytest.fixture
def in_feet(tmp_path):
    control = {"control": "name,lat,lon,h\nA,40.75,-73.4,-21.5\n", "benchmarks": "name,height\nA,10.25\n"}
    return write(
        tmp_path / "first", baselines=BASELINES, levels=LEVELS, settings='grid = "EPSG:2263"', **control
    )


def test_each_height_has_its_own_standard_deviation_and_feet_agree(in_feet):
    text = unsigned(csv_file(adjust(in_feet), "marks"))
    row = next(row for row in csv.DictReader(text.splitlines()) if row["name"] == "C")
    marks, problems = read(text)
    assert problems == [] and sorted(marks) == ["-B", "A", "C"]
    mark = marks["C"]
    assert row["sd_u"] != row["height_sd"]
    assert (mark.sd_up, mark.sd_height) == (float(row["sd_u"]), float(row["height_sd"]))
    assert (mark.ellipsoidal_height, mark.height) == (float(row["h"]), float(row["height"]))
    assert mark.east == pytest.approx(float(row["e_usft"]) * 1200 / 3937, abs=1e-4, rel=0)

    marks, problems = read(text.replace(row["e_usft"], str(float(row["e_usft"]) + 0.01)))
    assert "C" not in marks and "e_usft is not the same as e" in problems[0]


def test_the_list_holds_the_next_job_only_once_its_signature_is_deleted(in_feet, tmp_path):
    first = adjust(in_feet)
    data = csv_file(first, "marks")
    settings = 'grid = "EPSG:2263"\ndatum.control = "fixed"'
    folder = write(
        tmp_path / "next", baselines=BASELINES, levels=LEVELS, marks=data.decode(), settings=settings
    )
    file = next(file for file in adjust(folder).summary.files if file.path == "marks.csv")
    assert file.state == "ignored" and "delete its column misclose_version" in file.reason

    second = adjust(write(folder, marks=unsigned(data)))
    assert [problem for problem in second.summary.problems if problem.severity != "note"] == []
    for name in "east", "north", "height", "ellipsoidal_height":
        expected = pytest.approx(getattr(first.marks, name), abs=2e-5, rel=0, nan_ok=True)
        assert getattr(second.marks, name) == expected


def test_heights_that_are_no_benchmarks_are_not_read(tmp_path):
    folder = write(tmp_path / "free", levels=LEVELS + "C,SPUR,1,1\n")
    marks, problems = read(unsigned(csv_file(adjust(folder), "marks")))
    assert all(mark.height is None for mark in marks.values())
    assert "left SPUR unchecked" in problems[0] and "from a free network" in problems[1]

    folder = tmp_path / "geoid"
    shutil.copytree(
        PROJECT / "examples/mixed", folder, ignore=shutil.ignore_patterns("*.gsi", "*.dat", "bench*")
    )
    marks, problems = read(unsigned(csv_file(adjust(folder), "marks")))
    assert marks["G3"].height is None and marks["G3"].ellipsoidal_height is not None
    assert "geoid of unknown accuracy" in problems[0]


def test_any_table_may_give_both_standard_deviations():
    marks, problems = read("name,h,height,sd_u,sd_height_mm\nA,50,10,0.02,1\nB,51,11,0.02,\n")
    assert problems == []
    assert [(mark.sd_up, mark.sd_height) for mark in marks.values()] == [(0.02, 0.001), (0.02, 0)]
