"""Formats that are known and not read. The contents are simulated: a signature, and little else."""

import gzip

import pytest

from misclose.engine import adjust
from support.command import misclose_json
from support.watching import LOOP

RINEX = b"     3.04           OBSERVATION DATA    M".ljust(60) + b"RINEX VERSION / TYPE\n"
BINARY = bytes(range(32)) * 4
LEVELS = "from,to,dh\nA,B,1.0\n"


@pytest.mark.parametrize(
    ("name", "content", "words", "warns"),
    [
        ("base.txt", RINEX, "RINEX file of raw", False),
        ("base.nav", RINEX.replace(b"OBSERVATION DATA", b"N: GNSS NAV DATA"), "navigation", False),
        ("base.T02", BINARY, "Trimble receiver", False),
        ("site.job", BINARY, "JobXML", True),
        ("site.xcf", BINARY, "DBX", True),
        ("site.x01", BINARY, "DBX", False),
        ("road.xml", b"<LandXML>\n<Surfaces/></LandXML>", "LandXML", False),
        ("site.xml", b"<LandXML>\n<Survey><InstrumentSetup/></Survey></LandXML>", "with observations", True),
        ("day", b"7z\xbc\xaf\x27\x1c" + BINARY, "7z", True),
        ("day", b"Rar!\x1a\x07\x00" + BINARY, "RAR", True),
        ("report.job", b"%PDF-1.7\n", "PDF", False),
        ("plan", b"  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "CAD", False),
        ("notes.txt", b"Rain all day.\n", "not a known format", False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_is_named(tmp_path, name, content, words, warns):
    (tmp_path / name).write_bytes(content)
    (tmp_path / "levels.csv").write_text(LEVELS)
    summary = adjust(tmp_path).summary
    (file,) = (one for one in summary.files if one.path == name)
    assert file.state == "ignored" and words in file.reason
    assert [one.severity for one in summary.problems if one.file == name] == ["warning"] * warns


def test_skipping_the_file_settles_its_warning(tmp_path):
    (tmp_path / "site.job").write_bytes(BINARY)
    (tmp_path / "levels.csv").write_text(LEVELS)
    (tmp_path / "misclose.toml").write_text('[[files]]\npattern = "*.job"\nskip = true\n')
    assert not [one for one in adjust(tmp_path).summary.problems if one.file == "site.job"]


def test_read_names_the_format(tmp_path):
    (tmp_path / "base.24o").write_bytes(RINEX)
    (problem,) = misclose_json("read", tmp_path / "base.24o")["problems"]
    assert "RINEX" in problem["message"] and "GVX" in problem["message"]


@pytest.mark.parametrize(
    ("name", "content", "is_lost"),
    [
        ("day-2.csv", b"", True),
        ("day-2", bytes(200_000), True),
        ("day-2.zip", b"", True),
        ("day-2.csv.gz", gzip.compress(b"", mtime=0), True),
        ("book", b"", True),
        ("north-block", b"", True),
        ("upload.lock", bytes(80), True),
        ("upload.lock", b"", False),
        ("day-2.csv.done", b"", False),
        ("_SUCCESS", b"", False),
        (".gitkeep", b"", False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_with_nothing_in_it_is_named_unless_it_is_a_lock_or_a_flag(tmp_path, name, content, is_lost):
    (tmp_path / "loop.csv").write_text(LOOP)
    (tmp_path / name).write_bytes(content)
    summary = adjust(tmp_path).summary
    assert summary.verdict == ("review" if is_lost else "pass")
    assert any(name in reason.text for reason in summary.reasons) == is_lost
    (tmp_path / "misclose.toml").write_text(f'[[files]]\npattern = "{name}*"\nskip = true\n' * is_lost)
    assert adjust(tmp_path).summary.verdict == "pass"
