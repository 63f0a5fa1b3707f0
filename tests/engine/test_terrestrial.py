from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from misclose.engine import adjust
from networks import terrestrial
from support.command import misclose_json
from support.data import FIXTURES
from support.textbook import by_number

PLACES = {"A": (0, 0), "B": (500, 30), "C": (260, 420), "P": (210, 140), "Q": (330, 190), "R": (420, 110)}


def observe(folder, sights, known="AB"):
    """Exact values: two letters are a distance, three an angle at the middle one, and A>B an azimuth."""

    def azimuth(start, end):
        return np.degrees(np.arctan2(*np.subtract(PLACES[end], PLACES[start])))

    tables = {"name,e,n": [f"{name},{PLACES[name][0]},{PLACES[name][1]}" for name in known]}
    for sight in sights.split():
        first, middle, last = sight[0], sight[1], sight[-1]
        if len(sight) == 2:
            header, value = "from,to,distance", np.hypot(*np.subtract(PLACES[first], PLACES[last]))
        elif middle == ">":
            header, value = "from,to,azimuth_deg", azimuth(first, last) % 360
        else:
            header, value = "from,at,to,angle_deg", (azimuth(middle, last) - azimuth(middle, first)) % 360
        tables.setdefault(header, []).append(f"{','.join(sight.replace('>', ''))},{value:.8f}")
    for index, (header, rows) in enumerate(tables.items()):
        (folder / f"{index}.csv").write_text("\n".join([header, *rows, ""]))
    return adjust(folder)


def plane(result):
    table = result.stations
    return {name: (table.east[row], table.north[row]) for row, name in enumerate(table.name.tolist())}


def errors(result):
    return " ".join(problem.message for problem in result.summary.problems if problem.severity == "error")


@pytest.mark.parametrize(
    ("sights", "known"),
    [
        pytest.param("BAP AP", "AB", id="polar"),
        pytest.param("BAP ABP", "AB", id="intersection"),
        pytest.param("APB BPC", "ABC", id="resection"),
        pytest.param("BAP APB", "AB", id="side intersection"),
        pytest.param("AP BP CP", "ABC", id="trilateration"),
        pytest.param("AP BP APB", "AB", id="free station"),
        pytest.param("AP APQ PQ PQR QR QRB RB", "AB", id="traverse with no orientation"),
        pytest.param("APQ QPB AQP PQB", "AB", id="Hansen's problem"),
        pytest.param("AP APQ PQ PQR QR Q>R", "A", id="azimuth at the far end"),
        pytest.param("A>P AP P>Q PQ", "A", id="compass traverse"),
        pytest.param("AP BP BQ CQ PQ", "ABC", id="mirrors resolved together"),
    ],
)
def test_starting_coordinates(tmp_path, sights, known):
    result = observe(tmp_path, sights, known)
    assert not errors(result) and "P" in plane(result)
    assert all(np.allclose(place, PLACES[name], atol=1e-4, rtol=0) for name, place in plane(result).items())


def side_shots(folder, booking, without_distance=()):
    """Shots from A, with B due north as the backsight. Returns their places by the polar formula."""
    shots = {f"S{number}": (round(number * 47.3 % 360 + 0.01, 2), 15 + number / 4) for number in range(300)}
    bearings = {"B": 0} | {name: bearing for name, (bearing, _) in shots.items()}
    if booking == "one set":
        # The backsight comes last, and the circle's zero is not north.
        rows = [
            "at,to,direction_deg",
            *(f"A,{to},{(bearings[to] + 70) % 360:.2f}" for to in reversed(bearings)),
        ]
    elif booking == "from the backsight":
        rows = ["at,from,to,angle_deg", *(f"A,B,{to},{bearings[to]:.2f}" for to in shots)]
    else:
        pairs = list(pairwise(bearings))
        rows = ["at,from,to,angle_deg"] + [
            f"A,{back},{to},{(bearings[to] - bearings[back]) % 360:.2f}"
            for back, to in pairs[::2] + pairs[1::2][::-1]
        ]
    distances = [f"A,{name},{length}" for name, (_, length) in shots.items() if name not in without_distance]
    (folder / "turned.csv").write_text("\n".join([*rows, ""]))
    (folder / "measured.csv").write_text("\n".join(["from,to,distance", *distances, ""]))
    (folder / "control.csv").write_text("name,e,n\nA,300,700\nB,300,900\n")
    return {
        name: (300 + length * np.sin(np.radians(bearing)), 700 + length * np.cos(np.radians(bearing)))
        for name, (bearing, length) in shots.items()
    }


@pytest.mark.parametrize("booking", ["one set", "from the backsight", "from shot to shot, out of order"])
def test_many_side_shots_from_one_station(tmp_path, booking):
    expected = side_shots(tmp_path, booking)
    result = adjust(tmp_path)
    found = plane(result)
    assert not errors(result)
    assert_allclose([found[name] for name in expected], list(expected.values()), atol=1e-5, rtol=0)


def test_side_shots_without_a_distance_are_named_and_the_rest_are_placed(tmp_path):
    expected = side_shots(tmp_path, "one set", without_distance=("S7", "S120"))
    result = adjust(tmp_path)
    found = plane(result)
    assert expected.keys() - found.keys() == {"S7", "S120"}
    assert "S7" in errors(result) and "S120" in errors(result)
    assert_allclose(found["S121"], expected["S121"], atol=1e-5, rtol=0)


@pytest.mark.parametrize("kinds", ["directions", "distances", "directions distances"])
@pytest.mark.parametrize("seed", range(4))
def test_simulated_networks_from_three_scattered_marks(tmp_path, kinds, seed):
    truth = terrestrial(60, tmp_path, seed, kinds)
    result = adjust(tmp_path)
    table = result.stations
    numbers = [int(name[1:]) for name in table.name.tolist()]
    assert len(numbers) > 55 and result.summary.networks[0].variance_factor < 1.5
    assert (
        np.hypot(table.east - truth[numbers, 0], table.north - truth[numbers, 1])
        <= 2 * table.radius_95 + 1e-4
    ).all()


@pytest.mark.parametrize(
    ("sights", "rough", "words"),
    [
        ("BAQ", "", "too few sights"),
        ("AQ BQ", "", "mirror"),
        ("AQ", "Q,330,190", "do not fix a position"),
        ("PQ QR RP", "Q,330,190", ""),
    ],
)
def test_an_undetermined_station_is_named_and_the_rest_are_solved(tmp_path, sights, rough, words):
    (tmp_path / "rough.csv").write_text(
        f"name,e,n,role\nA,0,0,approximate\n{rough and rough + ',approximate'}\n"
    )
    result = observe(tmp_path, f"BAP AP ABP {sights}")
    assert "Q" in errors(result) and "cannot be determined" in errors(result) and words in errors(result)
    assert set(plane(result)) == set("ABP") and result.summary.networks[0].dof == 1
    assert result.observations.excluded.sum() == len(sights.split())


@pytest.mark.parametrize(
    ("sights", "known", "defect"),
    [
        ("BAP ABP APB", "", 4),
        ("AB BP PA BAP", "", 3),
        ("BAP ABP A>B", "", 3),
        ("AB BP PA BAP A>B", "", 2),
        ("AB BP PA BAP", "A", 1),
    ],
)
def test_the_defect_follows_the_observations(tmp_path, sights, known, defect):
    result = observe(tmp_path, sights, known)
    assert result.summary.networks[0].defect == defect and not errors(result)


def test_every_datum_that_only_places_the_network_gives_the_same_residuals(tmp_path):
    truth = terrestrial(20, tmp_path)
    settings = [
        {"datum.control": "minimal"},
        {"datum.control": "free"},
        {"datum.control": "free", "datum.stations": ["S0", "S1"]},
    ]
    minimal, free, chosen = (adjust(tmp_path, settings=one) for one in settings)
    assert_allclose(minimal.observations.v, free.observations.v, atol=1e-8)
    rows = by_number(chosen)[:2]
    assert_allclose(
        [chosen.stations.east[rows].mean(), chosen.stations.north[rows].mean()],
        truth[:2].mean(axis=0),
        atol=1e-4,
    )
    assert np.nansum(free.stations.sd**2) < min(np.nansum(one.stations.sd**2) for one in (minimal, chosen))


@pytest.mark.parametrize("degrees", [0.02, 10, 180])
def test_a_wrong_direction_is_named_however_gross_and_can_be_excluded(tmp_path, degrees):
    terrestrial(30, tmp_path)
    lines = (tmp_path / "directions.csv").read_text().splitlines()
    start, end, value = lines[80].split(",")
    lines[80] = f"{start},{end},{(wrong := round((float(value) + degrees) % 360, 6))}"
    (tmp_path / "directions.csv").write_text("\n".join([*lines, ""]))
    summary = adjust(tmp_path).summary
    named = [problem.line for problem in summary.problems] + [
        one.observations[0].line for one in summary.networks[0].suspects[:1]
    ]
    assert 81 in named
    mended = adjust(tmp_path, settings={"exclude": [{"from": start, "to": end, "value": [wrong]}]})
    assert mended.observations.excluded.sum() == 1 and mended.summary.networks[0].variance_factor < 1.5


def test_wrong_rough_coordinates_are_not_trusted(tmp_path):
    (tmp_path / "rough.csv").write_text("name,e,n,role\nP,210,-900,approximate\n")
    assert plane(observe(tmp_path, "BAP AP ABP BP"))["P"] == pytest.approx(PLACES["P"], abs=1e-4)


@pytest.mark.parametrize("name", ["square.gkf", "square.dat", "square.csv"])
def test_each_format_gives_the_square(name):
    result = adjust(FIXTURES / "terrestrial" / name)
    assert not errors(result) and result.summary.networks[0].vtpv < 0.01
    assert_allclose([plane(result)[point] for point in "CD"], [(100, 100), (0, 100)], atol=1e-4)
    if name != "square.dat":
        assert result.stations.height[result.stations.name.tolist().index("C")] == pytest.approx(10, abs=1e-4)


def test_json_has_a_gama_file_s_own_axes_and_angles_in_degrees(tmp_path):
    (network,) = misclose_json("adjust", FIXTURES / "terrestrial/square.gkf")["networks"]
    corner = next(station for station in network["stations"] if station["name"] == "C")
    assert [corner[axis] for axis in "xyzen"] == pytest.approx([-100, -100, 10, 100, 100], abs=1e-4)
    (tmp_path / "a.csv").write_text("at,from,to,angle_dms\nA,B,C,60-00-03\nB,C,A,60-00-03\nC,A,B,60-00-03\n")
    first = misclose_json("adjust", tmp_path)["networks"][0]["observations"][0]
    assert (first["at"], first["from"], first["to"], first["v"]) == (
        "A",
        "B",
        "C",
        pytest.approx([-3 / 3600]),
    )


def test_tune_finds_the_variances_of_angles_and_of_distances(tmp_path):
    terrestrial(150, tmp_path)
    instrument = (
        "--set",
        "terrestrial.direction_sec=1",
        "--set",
        "terrestrial.distance_mm=4",
        "--set",
        "terrestrial.distance_ppm=4",
    )
    settings = misclose_json("tune", tmp_path, *instrument)["settings"]
    assert [settings[f"terrestrial.{name}_scale"] for name in ("angle", "distance")] == pytest.approx(
        [4, 0.25], rel=0.25
    )


def test_both_faces_and_the_earth_s_curvature(tmp_path):
    (tmp_path / "a.csv").write_text(
        "at,to,direction_deg\nA,B,10\nA,C,70\nA,C,250.001\nA,B,190\n\nname,e,n\nA,0,0\nB,0,1\nC,.866,.5\n"
    )
    assert np.abs(adjust(tmp_path).observations.v[:, 0]).max() < 0.002
    (tmp_path / "a.csv").write_text("at,to,slope_distance,zenith_deg\nA,B,1000,90\n")
    heights = adjust(tmp_path, settings={"terrestrial.refraction": 0.13}).stations.height
    assert heights[1] - heights[0] == pytest.approx(0.87e6 / (2 * 6371000), abs=1e-6)


def test_a_field_book_gives_the_instrument_s_height_once(tmp_path):
    (tmp_path / "a.csv").write_text("Station,Target,Hz,ZA,SD,hi,hr\nA,B,0,90,50,1.5,1\nA,C,90,90,50,,1\n")
    assert np.diff(adjust(tmp_path).stations.height) == pytest.approx([0.5, 0], abs=1e-6)


@pytest.mark.parametrize("held", [12, 7, 0])
def test_each_station_may_have_a_height_datum_of_its_own(tmp_path, held):
    """The legs run due east and have no zenith angles. Each station has one shot 40 m north and 30 m up."""
    rows = ["at,to,direction_deg,horizontal_distance,zenith_deg,slope_distance,hi,th"]
    for n in range(12):
        rows += [f"T{n},T{n + step},{90 * step % 360},100,,,0,0" for step in (-1, 1) if 0 <= n + step < 12]
        rows.append(f"T{n},S{n},0,,{np.degrees(np.arccos(0.6)):.8f},50,0,0")
    (tmp_path / "sights.csv").write_text("\n".join([*rows, ""]))
    (tmp_path / "control.csv").write_text("name,e,n\nT0,0,0\nT11,1100,0\n")
    if held:
        (tmp_path / "heights.csv").write_text(
            "name,height\n" + "".join(f"T{n},{3 * n + 5}\n" for n in range(held))
        )
    result = adjust(tmp_path)
    heights = dict(zip(result.stations.name.tolist(), result.stations.height, strict=True))
    assert [network.defect for network in result.summary.networks] == [12 - held]
    assert_allclose(
        [plane(result)[f"S{n}"] for n in range(12)], [(100 * n, 40) for n in range(12)], atol=1e-5, rtol=0
    )
    assert_allclose([heights[f"S{n}"] - heights[f"T{n}"] for n in range(12)], 30, atol=1e-5, rtol=0)
    assert_allclose([heights[f"S{n}"] for n in range(held)], 3 * np.arange(held) + 35, atol=1e-5, rtol=0)
