"""Whatever happens to a file, the outcome is a result or a message that says where to look."""

import random

import numpy as np
import pytest

from misclose.engine import Settings
from misclose.engine.adjustment import adjust_readings
from misclose.engine.readers.registry import read_bytes
from support.data import FIXTURES

FILES = sorted(path for path in FIXTURES.rglob("*") if path.is_file() and path.suffix not in (".md", ".toml"))
JUNK = [
    b"",
    b"0",
    b"9e99",
    b"nan",
    b"-",
    b" ",
    b"\n",
    b",",
    b"\xff",
    b"<",
    b"\0",
    b"1e-320",
    b"9" * 30,
    b"\xc2\xb2",
]
each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)


def corrupted(data, rng):
    lines = data.splitlines(keepends=True)
    if rng.random() < 0.3:
        one, other = rng.randrange(len(lines)), rng.randrange(len(lines))
        lines[one] = rng.choice([b"", lines[other], lines[one] * 2])
        return b"".join(lines)
    start = rng.randrange(len(data))
    return data[:start] + rng.choice(JUNK) + data[start + rng.choice([0, 1, 1, 4, 12]) :]


def check(reading):
    for problem in reading.problems:
        assert "misclose failed" not in problem.message
        assert problem.file == reading.path
        assert problem.line or reading.format == "xlsx", problem


@each_file
def test_corruption(path):
    rng = random.Random(path.name)
    for trial in range(120):
        reading = read_bytes(path.name, corrupted(path.read_bytes(), rng), Settings())
        check(reading)
        if trial % 4 == 0:
            assert all(
                np.isfinite(network.vtpv)
                for network in adjust_readings([reading], Settings()).summary.networks
            )


@each_file
def test_a_cut_never_changes_a_value_in_silence(path):
    data = path.read_bytes()
    whole = read_bytes(path.name, data, Settings())
    for size in random.Random(path.name).sample(range(len(data)), min(len(data), 150)):
        reading = read_bytes(path.name, data[:size], Settings())
        check(reading)
        if not any(problem.severity != "note" for problem in reading.problems):
            for kind, table in reading.tables.items():
                assert set(map(bytes, table.value)) <= set(map(bytes, whole.tables[kind].value)), data[:size][
                    -60:
                ]


@each_file
@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("utf-8", None)])
def test_encodings_and_line_endings(path, encoding, ending):
    text = path.read_text(encoding="utf-8")
    saved = text.replace("\n", ending) if ending else text.rstrip("\n")
    clean, other = (read_bytes("a", data, Settings()) for data in (text.encode(), saved.encode(encoding)))
    assert repr((other.format, other.tables, other.marks, other.level_lines)) == repr(
        (clean.format, clean.tables, clean.marks, clean.level_lines)
    )
