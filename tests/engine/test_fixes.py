"""Faults of known size are put into simulated surveys, and the proposed fix must be the one that undoes them."""

import itertools
import math

import numpy as np
import pytest

from misclose.daemon.decisions import write_fix
from misclose.engine import adjust
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.inputs import read_paths
from misclose.engine.settings.file import load_settings
from misclose.engine.settings.sections import Correction, FileFacts
from misclose.engine.studies.fixes import propose_fixes

# East, north and up, in metres. On the equator at Greenwich these are Y, Z and X.
PLACES = {"A": (0, 0, 0), "B": (400, 30, 4), "C": (380, 350, 11), "D": (-20, 310, 2.3), "E": (170, 140, 17)}
LINES = list(itertools.combinations(PLACES, 2))
GNSS_CONTROL = "name,lat,lon,h\nA,0,0.0001,0\n"
LOCAL_CONTROL = "name,e,n,height\nA,0,0,0\nB,400,30,4\n"


def write(folder, **files):
    for name, text in files.items():
        path = folder / f"{name.replace('_', '/')}.csv"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)


def fixes(folder):
    def read(settings):
        return read_paths([folder], settings)

    settings = load_settings(folder)
    return propose_fixes(read(settings), settings, read, lambda _: None)[1]


def baselines(seed, lines=LINES, names=None, raised=None, unit=1.0, noise=1.4):
    random, names, raised, rows = np.random.default_rng(seed), names or {}, raised or {}, ["from,to,dx,dy,dz"]
    for start, end in lines:
        east, north, up = np.subtract(PLACES[end], PLACES[start]) + noise * random.uniform(-1, 1, 3) * [
            0.003,
            0.003,
            0.006,
        ]
        up += raised.get(end, 0) - raised.get(start, 0)
        rows.append(
            f"{names.get(start, start)},{names.get(end, end)},{up / unit:.4f},{east / unit:.4f},{north / unit:.4f}"
        )
    return "\n".join(rows) + "\n"


def without(mark):
    return [line for line in LINES if mark not in line]


def test_an_antenna_height_is_estimated_and_its_fix_gives_the_true_height(tmp_path):
    write(
        tmp_path,
        control=GNSS_CONTROL,
        one=baselines(1),
        two=baselines(2, raised={"C": -0.2}),
        three=baselines(3),
    )
    best, *others = fixes(tmp_path)
    assert (best.corrections.mark, best.corrections.file) == ("C", "two.csv")
    assert best.corrections.antenna_height_mm == pytest.approx(-200, abs=10)
    assert "control" not in best.evidence
    assert best.verdict == "pass" and all(one.exclude for one in others)
    write_fix(tmp_path, best.decided("booked wrongly", "−200 mm"))
    marks = adjust(tmp_path).marks
    assert marks.xyz[marks.name.tolist().index("C"), 0] == pytest.approx(6378137 + 11, abs=0.006)


def test_two_set_ups_cannot_say_whose_height_is_wrong(tmp_path):
    write(tmp_path, control=GNSS_CONTROL, one=baselines(1), two=baselines(2, raised={"C": 0.2}))
    found = {one.corrections.file: one for one in fixes(tmp_path) if one.corrections}
    assert found["one.csv"].corrections.antenna_height_mm == pytest.approx(-200, abs=10)
    assert found["two.csv"].corrections.antenna_height_mm == pytest.approx(200, abs=10)
    assert all("field book" in one.evidence for one in found.values())


def test_one_set_up_on_a_control_mark_cannot_be_told_from_its_height(tmp_path):
    control = "name,x,y,z\nA,6378137,0,0\nC,6378148,380,350\nD,6378139.3,-20,310\n"
    write(tmp_path, control=control, one=baselines(1, raised={"C": 0.2}))
    best = fixes(tmp_path)[0]
    assert best.corrections.mark == "C" and "wrong control height" in best.evidence


def test_a_fix_leaves_a_namesake_of_its_file_alone(tmp_path):
    write(
        tmp_path,
        control=GNSS_CONTROL,
        day=baselines(2, raised={"C": 0.2}),
        crew_day=baselines(1),
        other=baselines(3),
    )
    best = fixes(tmp_path)[0]
    assert (best.corrections.file, best.verdict) == ("./day.csv", "pass")


def test_a_mark_booked_under_another_marks_name(tmp_path):
    write(tmp_path, control=GNSS_CONTROL, one=baselines(1), two=baselines(2, without("D"), {"C": "D"}))
    best = fixes(tmp_path)[0]
    assert (best.files, best.verdict) == (FileFacts(pattern="two.csv", rename={"D": "C"}), "pass")


def test_a_new_mark_booked_under_an_old_name(tmp_path):
    """Nothing says which file has the real D, so both are offered."""
    write(
        tmp_path,
        control=GNSS_CONTROL,
        one=baselines(1, without("C")),
        two=baselines(2, without("D"), {"C": "D"}),
    )
    found = [one.files for one in fixes(tmp_path) if one.files]
    assert found == [FileFacts(pattern=name, rename={"D": "D-2"}) for name in ("one.csv", "two.csv")]


def test_a_misspelt_name_leaves_no_residual_and_is_found_by_its_place(tmp_path):
    write(
        tmp_path,
        control=GNSS_CONTROL,
        one=baselines(1),
        two=baselines(2, names={"C": "G"}),
        three=baselines(3),
    )
    (pair,) = adjust(tmp_path).summary.same_place
    assert pair.marks == ("C", "G") and pair.distance < 0.015
    assert fixes(tmp_path)[0].files == FileFacts(pattern="two.csv", rename={"G": "C"})


def test_a_file_in_feet(tmp_path):
    write(
        tmp_path,
        control=GNSS_CONTROL,
        one=baselines(1),
        two=baselines(2, LINES[:4], unit=0.3048),
        three=baselines(3),
    )
    assert {(one.files.pattern, one.files.unit) for one in fixes(tmp_path) if one.files} == {
        ("two.csv", "ft"),
        ("two.csv", "usft"),
    }


def test_a_poor_file_that_was_observed_again(tmp_path):
    write(tmp_path, control=GNSS_CONTROL, one=baselines(1), two=baselines(2, noise=25), three=baselines(3))
    best = fixes(tmp_path)[0]
    assert (best.files, best.verdict) == (FileFacts(pattern="two.csv", skip=True), "pass")


def test_a_lone_blunder_is_not_explained_away(tmp_path):
    wrong = baselines(2) + "B,D,-1.8000,-420.2000,280.1500\n"
    write(tmp_path, control=GNSS_CONTROL, one=baselines(1), two=wrong)
    (only,) = fixes(tmp_path)
    assert (only.exclude.start, only.exclude.end, only.verdict) == ("B", "D", "pass")


def test_a_sound_survey_has_no_fix(tmp_path):
    write(tmp_path, control=GNSS_CONTROL, one=baselines(1), two=baselines(2))
    assert not adjust(tmp_path).summary.may_have_fix and fixes(tmp_path) == []


def test_a_benchmark_under_the_wrong_name(tmp_path):
    def sections(lines, names):
        rows = [f"{names.get(a, a)},{names.get(b, b)},{PLACES[b][2] - PLACES[a][2]},1" for a, b in lines]
        return "\n".join(["from,to,dh,length_km", *rows])

    write(tmp_path, one=sections(LINES, {}), two=sections([("C", "A"), ("E", "C")], {"C": "B"}))
    assert fixes(tmp_path)[0].files == FileFacts(pattern="two.csv", rename={"B": "C"})


def sights(at, names=None, instrument=1.5):
    """A round from one station, booked with an instrument height of 1.5 m."""
    names, rows = (
        names or {},
        ["at,to,direction_deg,zenith_deg,slope_distance,instrument_height,target_height"],
    )
    for to in sorted(PLACES.keys() - {at} - set(names.values())):
        east, north, up = np.subtract(PLACES[to], PLACES[at]) + np.array([0, 0, 1.5 - instrument])
        direction, zenith = (
            math.degrees(math.atan2(east, north)) % 360,
            math.degrees(math.atan2(math.hypot(east, north), up)),
        )
        rows.append(
            f"{at},{names.get(to, to)},{direction:.6f},{zenith:.6f},{math.hypot(east, north, up):.4f},1.5,1.5"
        )
    return "\n".join(rows) + "\n"


def test_an_instrument_height(tmp_path):
    write(
        tmp_path,
        control=LOCAL_CONTROL,
        a=sights("A"),
        b=sights("B"),
        c=sights("C", instrument=1.68),
        d=sights("D"),
    )
    best = fixes(tmp_path)[0]
    assert best.corrections == Correction(file="c.csv", mark="C", antenna_height_mm=180)
    assert "instrument" in best.text


def test_a_target_under_the_wrong_name(tmp_path):
    write(
        tmp_path,
        control=LOCAL_CONTROL,
        a=sights("A"),
        b=sights("B"),
        c=sights("C", {"E": "D"}),
        d=sights("D"),
    )
    assert fixes(tmp_path)[0].files == FileFacts(pattern="c.csv", rename={"D": "E"})


def test_a_correction_is_written_once_and_only_with_a_number(tmp_path):
    write(
        tmp_path,
        control=GNSS_CONTROL,
        one=baselines(1),
        two=baselines(2, raised={"C": 0.2}),
        three=baselines(3),
    )
    best = fixes(tmp_path)[0]
    for typed in "tall", "nan", "":
        with pytest.raises(InputError, match="millimetres"):
            best.decided("why", typed)
    for reason in "from one viewer", "from another":
        write_fix(tmp_path, best.decided(reason))
    (written,) = load_settings(tmp_path).corrections
    assert written.reason == "from one viewer (size estimated from the data)"
