import numpy as np
import pytest

from misclose.engine import adjust
from misclose.engine.studies.agreement import agree_to
from networks import gnss
from support.command import misclose, misclose_json
from support.textbook import simulate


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
