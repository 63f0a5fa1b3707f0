import pytest

from misclose.engine import InputError, adjust
from support.data import FIXTURES

TRIANGLE = FIXTURES / "triangle"


def summary_of(folder, **files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return adjust(folder).summary


def used(summary):
    return sum(network.observation_count for network in summary.networks)


def messages(summary):
    return " ".join(map(str, summary.problems))


def test_one_survey_in_several_formats_counts_once():
    names = ("simulated.gvx", "simulated-ski.asc", "gfile", "serfil")
    summary = adjust(*(TRIANGLE / name for name in names)).summary
    assert used(summary) == 3
    assert [file.state for file in summary.files].count("duplicate") == 2


def test_one_level_line_in_several_formats_counts_once():
    summary = adjust(*TRIANGLE.glob("*.gsi"), TRIANGLE / "simulated-rec500.txt").summary
    assert (summary.networks[0].dof, messages(summary).count("counted once")) == (0, 2)


def test_a_cumulative_export_adds_only_what_is_new(tmp_path):
    monday = "from,to,dh\nA,B,1.000\nB,C,1.000\n"
    summary = summary_of(tmp_path, a=monday, b=monday + "C,A,-2.001\nA,B,1.000\n")
    assert used(summary) == 4
    assert "b, line 2: 2 height differences in this file are also in a" in messages(summary)


def test_a_reversed_and_rounded_copy_gives_way_to_the_one_with_a_covariance(tmp_path):
    summary = summary_of(
        tmp_path,
        a="from,to,dx,dy,dz\nB,A,-1.235,-2,-3\n",
        b="from,to,dx,dy,dz,sx,sy,sz\nA,B,1.2346,2,3,1,1,1\n",
    )
    assert [file.state for file in summary.files] == ["duplicate", "used"]


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (
            "from,to,dx,dy,dz,date\nA,B,1.2345,2,3,2024-03-25\n",
            "from,to,dx,dy,dz,date\nA,B,1.2345,2,3,2024-03-26\n",
        ),
        ("from,to,dx,dy,dz\nA,B,1.2345,2,3\n", "from,to,dx,dy,dz\nA,B,1.2349,2,3\n"),
        ("from,to,dh\nA,B,1.23456\n", "from,to,dh\nB,A,-1.23456\n"),
        ("from,to,dh,length\nA,B,1.23456,300\n", "from,to,dh,length\nA,B,1.23456,310\n"),
        ("from,to,dh\nA,B,1.001\nB,C,2.001\nC,D,3.001\n", "from,to,dh\nA,B,1.001\nB,C,2.002\nC,D,3.000\n"),
    ],
)
def test_genuine_repeats_stay(tmp_path, a, b):
    assert used(summary_of(tmp_path, a=a, b=b)) == (a + b).count("\n") - 2


def test_identical_rows_in_one_file_are_only_pointed_out(tmp_path):
    summary = summary_of(tmp_path, a="from,to,dh\nA,B,1.2345\nA,B,1.2345\n")
    assert used(summary) == 2
    assert "a, line 3: This height difference is identical to line 2" in messages(summary)


def test_spellings_are_pointed_out_and_an_alias_joins_them(tmp_path):
    summary = summary_of(tmp_path, a="from,to,dh\nBM1,007,1\n007,7,1\n7,bm 1,-2.001\n")
    assert summary.networks[0].dof == 0
    assert messages(summary).startswith('a, line 4: "BM1" and "bm 1" differ only in case or spacing')
    joined = adjust(tmp_path, settings={"aliases": {"bm 1": "BM1"}}).summary
    assert (joined.networks[0].dof, joined.problems) == (1, ())
    assert "to itself" in messages(adjust(tmp_path, settings={"aliases": {"7": "007"}}).summary)
    with pytest.raises(InputError, match="itself an alias"):
        adjust(tmp_path, settings={"aliases": {"A": "B", "B": "A"}})
