import re
from itertools import combinations

import numpy as np
import pytest

from misclose.cli.project import open_project
from misclose.engine import adjust
from misclose.engine.basics.problems import InputError
from misclose.engine.studies.agreement import agree_to
from misclose.engine.studies.schemes import compare_schemes
from misclose.engine.studies.tuning import tune
from networks import gnss
from support.command import misclose, misclose_json
from support.exports import html_file
from support.textbook import simulate

ORIGIN = np.array([4e6, 1e6, 4.85e6])


def write_baselines(folder, extra=(), sd=0.001, backwards=False):
    """Simulated: every line among seven marks, good to 4 mm. `extra` has further lines, each with its blunder."""
    random = np.random.default_rng(4)
    xyz = ORIGIN + random.uniform(-2000, 2000, (8, 3))
    lines = [*((start, end, 0) for start, end in combinations(range(7), 2)), *extra]
    rows = [
        f"S{start},S{end},"
        + ",".join(f"{v:.5f}" for v in xyz[end] - xyz[start] + random.normal(blunder, 0.004, 3))
        + f",{sd},{sd},{sd}" * bool(sd)
        for start, end, blunder in lines
    ]
    folder.mkdir(exist_ok=True)
    header = "from,to,dx,dy,dz" + ",sx,sy,sz" * bool(sd)
    (folder / "day.csv").write_text("\n".join([header, *rows[:: -1 if backwards else 1], ""]))
    control = [f"S{n},{','.join(map(str, xyz[n] + random.normal(0, 0.003, 3)))}" for n in range(3)]
    (folder / "control.csv").write_text("\n".join(["name,x,y,z", *control, ""]))
    return folder


def study(function, folder, *arguments):
    project = open_project([folder], None, lambda _: None)
    return function(project.survey()[0], project.settings, *arguments, lambda _: None)


def test_tune_recovers_the_model_from_covariances_of_one_millimetre(tmp_path):
    network = gnss(3000)
    network.covariances[:] = 1e-6 * np.eye(3)
    proposal = misclose_json("tune", network.write(tmp_path), "--write")["gnss"]
    assert [proposal["horizontal_mm"], proposal["vertical_mm"]] == pytest.approx([3, 8], rel=0.1)
    assert [proposal["horizontal_ppm"], proposal["vertical_ppm"]] == pytest.approx([0.3, 0.8], rel=0.2)
    assert adjust(tmp_path).summary.status == "pass"


def test_tune_proposes_the_levelling_error_and_changes_nothing(tmp_path):
    # One loop of 3 km that misses by 6 mm.
    (tmp_path / "loop.csv").write_text("from,to,dh,length_km\nA,B,1,1\nB,C,2,1\nC,A,-2.994,1\n")
    settings = ("--set", "levelling.sd_mm_per_sqrt_km=3")
    assert misclose_json("tune", tmp_path, *settings)["levelling"]["sd_mm_per_sqrt_km"] == pytest.approx(
        6 / 3**0.5, 1e-3
    )
    assert not (tmp_path / "misclose.toml").exists()


def test_agreement_uses_the_lower_five_percent_point():
    assert 65 / agree_to(1, 66) ** 2 == pytest.approx(47.4, abs=0.05)


def test_each_scheme_is_the_adjustment_with_its_settings(tmp_path):
    gnss(80).write(tmp_path)
    schemes = misclose_json("compare", tmp_path)["schemes"]
    assert [scheme["name"] for scheme in schemes] == list("ABCD")
    for scheme in schemes:
        (network,) = adjust(tmp_path, settings=scheme["settings"]).summary.networks
        assert scheme["network"]["vtpv"] == pytest.approx(network.vtpv)
    fixed, weighted = (scheme["network"]["accuracy"]["radius_95"]["mean"] for scheme in schemes[:2])
    assert weighted > fixed
    assert "Agree to" in misclose("compare", tmp_path).stdout


def test_districts_are_compared_at_the_stations_that_they_share(tmp_path):
    for district in ("east", "west"):
        network = simulate(20, seed=1, dimension=1)
        moved = 0.02 * (district == "west") * (np.arange(20) == 7)
        network.values += np.diff(moved[network.edges]) + 0.0011 * (district == "west")
        (tmp_path / district).mkdir()
        network.write(tmp_path / district / "levels.csv")
    (overlap,) = misclose_json("check", tmp_path)["overlaps"]
    (up,) = overlap["differences"]
    assert (overlap["stations"], up["largest_at"]) == (20, "S7")
    assert up["largest"] == pytest.approx(-0.019, abs=0.003)


def test_tune_estimates_without_blunders_and_leaves_them_to_the_user(tmp_path):
    # One plain blunder, and one in either of the two baselines of S7.
    extra = [(0, 1, 0.1), (2, 7, 0.2), (3, 7, 0)]
    folders = [write_baselines(tmp_path / str(back), extra, backwards=back) for back in (False, True)]
    proposal, backwards = (study(tune, folder, "scale") for folder in folders)
    assert proposal.settings == backwards.settings
    assert (proposal.gnss.scale, proposal.gnss.outliers) == (pytest.approx(4**2, rel=0.4), 2)
    assert "tests.reject" not in proposal.settings and "set tests.reject" in proposal.notes[-1]
    (network,) = adjust(folders[0], settings=proposal.settings).summary.networks
    assert proposal.effects[0].variance_factor == pytest.approx(network.variance_factor)
    assert proposal.effects[0].status == network.status == "fail"


@pytest.mark.parametrize(
    ("before", "choice", "sd"),
    [
        ("gnss.scale = 9", "empirical", 0.001),
        ('gnss.model = "empirical"\ngnss.vertical_mm = 9', "scale", 0.001),
        ('[[gnss.files]]\npattern = "again.csv"\nscale = 9', "empirical", 0.001),
        ("", "scale", None),
    ],
)
def test_every_setting_that_tune_proposes_acts(tmp_path, before, choice, sd):
    write_baselines(tmp_path, sd=sd)
    header, first, *_ = (tmp_path / "day.csv").read_text().splitlines()
    cells = first.split(",")
    cells[2] = f"{float(cells[2]) + 0.004:.5f}"
    (tmp_path / "again.csv").write_text(f"{header}\n{','.join(cells)}\n")
    (tmp_path / "levels.csv").write_text("from,to,dh,length_km\nA,B,1,1\nB,C,2,1\nC,A,-2.998,1\n")
    (tmp_path / "misclose.toml").write_text(before)
    settings = study(tune, tmp_path, choice).settings
    summary = adjust(tmp_path, settings=settings).summary
    assert not [problem for problem in summary.problems if "no effect" in problem.message]
    unheld = adjust(tmp_path, settings=settings | {"datum.control": "minimal"}).summary
    assert [network.status for network in unheld.networks] == ["pass", "pass"]


def test_there_is_no_scale_without_exported_covariances(tmp_path):
    gnss = study(tune, write_baselines(tmp_path, sd=None), "empirical").gnss
    assert (gnss.scale, gnss.setup_scale) == (None, None)
    with pytest.raises(InputError, match="--model empirical"):
        study(tune, tmp_path, "setup")


def test_all_schemes_are_fitted_and_every_pair_is_compared(tmp_path):
    found = study(compare_schemes, write_baselines(tmp_path))
    assert [scheme.network.status for scheme in found.schemes[1::2]] == ["pass", "pass"]
    xyz = {scheme.name: adjust(tmp_path, settings=scheme.settings).stations.xyz for scheme in found.schemes}
    assert [pair.first + pair.second for pair in found.pairs] == ["AB", "AC", "AD", "BC", "BD", "CD"]
    for pair in found.pairs:
        # The length of the mean difference is the same along any axes.
        expected = np.linalg.norm((xyz[pair.first] - xyz[pair.second]).mean(axis=0))
        assert np.linalg.norm([one.mean for one in pair.differences]) == pytest.approx(expected, abs=5e-6)


def test_a_study_passes_on_the_warnings_about_its_input(tmp_path):
    (tmp_path / "loop.csv").write_text("from,to,dh,length_km\nA,B,1,1\nA,B,1,1\nB,C,2,1\nC,A,-2.998,1\n")
    (problem,) = misclose_json("tune", tmp_path)["problems"]
    assert problem["severity"] == "warning" and "identical" in problem["message"]


def test_observed_positions_are_weighted_and_tuned(tmp_path):
    # Simulated: two days that claim 1 mm, and differ by 6 mm along each axis.
    for day, shift in ((10, 0), (11, 0.006)):
        epoch = f"24:{day:03}:00000"
        rows = [
            f" {number:5} STA{axis}   MARK  A    1 {epoch} m    2 {value + shift:21.14E} 1.00000E-03"
            for number, (axis, value) in enumerate(zip("XYZ", ORIGIN, strict=True), 1)
        ]
        first = f"%=SNX 2.02 SIM {epoch} SIM {epoch} {epoch} P 00003 2 S"
        lines = [first, "+SOLUTION/ESTIMATE", *rows, "-SOLUTION/ESTIMATE", "%ENDSNX", ""]
        (tmp_path / f"{day}.snx").write_text("\n".join(lines))
    for settings, variances in (
        ({"gnss.scale": 4}, 4 + 4),
        ({"gnss.files": [{"pattern": "11.*", "scale": 5}]}, 1 + 5),
        ({"gnss.centring_mm": 2, "gnss.antenna_height_mm": 2}, 2 * (1 + 2**2)),
    ):
        summary = adjust(tmp_path, settings=settings).summary
        assert summary.networks[0].variance_factor == pytest.approx(6**2 / variances, rel=1e-4)
        assert not [problem for problem in summary.problems if "no effect" in problem.message]
    assert study(tune, tmp_path, "empirical").settings["gnss.scale"] == pytest.approx(6**2 / 2)


def test_the_report_lists_each_relative_ellipse_once(tmp_path):
    (tmp_path / "control.csv").write_text("name,lat,lon,h\nA,50,14,300\n")
    rows = "A,B,600,800,0,0.004,0.004,0.004\nB,A,-600.002,-800,0,0.004,0.004,0.004\n"
    (tmp_path / "day.csv").write_text("from,to,dx,dy,dz,sx,sy,sz\n" + rows)
    page = html_file(adjust(tmp_path, settings={"accuracy.scale": "prior"}), "").decode()
    body = page.partition("relative ellipses")[2].partition("</table>")[0]
    cells = re.findall(r"<td[^>]*>([^<]*)", body)
    assert len(cells) == 9 and cells[:5] == ["A", "B", "1000.0", *[f"{2.448 * 4 / 2**0.5:.1f}"] * 2]
