"""The headline, its reasons, and the accuracy that is stated under it. All data is simulated."""

import numpy as np
import pytest
from scipy import stats

from misclose.engine.presentation.wording import verdict
from stated_accuracy import heights_held, share_held
from support.folders import adjusted, final

LOOP = "from,to,dh,length_km\nA,B,2.0000,1\nB,C,1.0000,1\nC,A,-2.9988,1\n"


def spurs(folder, misclosures):
    """Each is levelled out and back with 0.4 mm, and misses by that many standard deviations."""
    rows = [["from", "to", "dh", "sd_mm"]]
    for one, size in enumerate(misclosures):
        rows += [
            [f"B{one}", f"P{one}", 1 + one, 0.4],
            [f"P{one}", f"B{one}", -1 - one + size * 0.0004 * 2**0.5, 0.4],
        ]
    return adjusted(folder, levels=rows).summary


def repeated(folder, dof, factor, settings=None, benchmark="name,height\nB,10\n"):
    """One section of 1 mm, whose repeats have exactly this variance factor."""
    errors = stats.zscore(np.arange(dof + 1), ddof=1) * 0.001 * factor**0.5
    return adjusted(
        folder,
        settings,
        levels=[["from", "to", "dh", "sd_mm"], *(["B", "P", 1 + one, 1] for one in errors)],
        control=benchmark,
    )


def test_networks_share_the_level_of_their_tests(tmp_path):
    # Alone, 2.5 standard deviations fail at the upper 2.5 %. Among twenty, the limit is 3.2.
    assert spurs(tmp_path, [2.5]).verdict == "fail"
    summary = spurs(tmp_path, [2.5, 0, *np.linspace(0.1, 1.5, 18)])
    assert (summary.verdict, summary.status, summary.suspect_count, summary.needs_attention) == (
        "pass",
        "fail",
        0,
        False,
    )
    assert spurs(tmp_path, [3.4, 0, *np.linspace(0.1, 1.5, 18)]).verdict == "fail"


@pytest.mark.parametrize("size", [2.0, 0.1])
def test_networks_are_also_judged_together(tmp_path, size):
    summary = spurs(tmp_path, [size] * 20)
    assert (summary.verdict, [reason.kind for reason in summary.reasons]) == ("review", ["weights"])
    assert f"{size:.2f} times" in summary.reasons[0].text


def test_slightly_cautious_weights_pass(tmp_path):
    summary = repeated(tmp_path, 200, 0.6, {"levelling.tolerance_mm_per_sqrt_km": 9}).summary
    assert (summary.status, summary.verdict) == ("pessimistic", "pass")


def test_reasons_come_most_serious_first_and_each_can_be_accepted(tmp_path):
    settings = "gnss.scale = 4\nlevelling.tolerance_mm_per_sqrt_km = 0.5\n"
    summary = adjusted(tmp_path, toml=settings, levels=LOOP + "C,D,1.x,1\n").summary
    assert [reason.kind for reason in summary.reasons] == ["error", "check", "warning"]
    assert verdict(summary) == "REVIEW  1 error, 1 failed check, 1 warning"
    settings += "".join(f'[[accepted]]\nfinding = "{reason.finding}"\n' for reason in summary.reasons)
    assert verdict(adjusted(tmp_path, toml=settings).summary) == "PASS  3 accepted"
    # What was accepted does not cover new trouble of the same kind.
    summary = adjusted(tmp_path, levels=LOOP + "C,D,1.x,1\nD,E,2.y,1\n").summary
    assert [reason.kind for reason in summary.reasons] == ["error"]


def test_a_failure_cannot_be_accepted(tmp_path):
    assert spurs(tmp_path, [9]).reasons[0].finding is None


def test_untested_means_no_redundancy_anywhere(tmp_path):
    assert adjusted(tmp_path, spur="from,to,dh\nK,L,1\n").summary.verdict == "untested"
    assert verdict(adjusted(tmp_path, levels=LOOP).summary) == "PASS  2 unchecked marks"


@pytest.mark.parametrize(("dof", "factor", "scale"), [(2, 0.1, 1), (29, 0.5, 1), (30, 0.5, 0.5), (2, 3, 3)])
def test_auto_scales_down_only_with_30_degrees_of_freedom(tmp_path, dof, factor, scale):
    assert final(repeated(tmp_path, dof, factor), "P", "height_sd") == pytest.approx(
        0.001 * (scale / (dof + 1)) ** 0.5
    )


def test_an_estimated_scale_takes_students_t(tmp_path):
    stations = repeated(tmp_path, 30, 0.5).stations
    assert stations.vertical_95[1] / stations.sd[1, 2] == pytest.approx(stats.t.ppf(0.975, 30))


def test_no_mark_is_better_than_its_benchmark(tmp_path):
    result = repeated(tmp_path, 50, 0.05, benchmark="name,height,sd_mm\nB,10,12\n")
    assert result.marks.height_sd == pytest.approx([0.012, np.hypot(0.012, 0.001 / 51**0.5)])


def test_stated_heights_hold_the_truth_with_one_degree_of_freedom():
    assert share_held(heights_held, 1, 300) >= 0.94
