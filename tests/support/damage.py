"""Damages files as uploads and editors do. The tests use it briefly, and benchmarks/damaged_files.py at length."""

import numpy as np

from misclose.engine import Settings
from misclose.engine.adjustment import adjust_readings
from misclose.engine.readers.contents import read_contents
from support.data import FIXTURES

FILES = sorted(path for path in FIXTURES.rglob("*") if path.is_file() and path.suffix not in (".md", ".toml"))
JUNK = [b"", b"\0", b"\n", b" ", *b"0 9e99 nan - , \xff < 1e-320 \xc2\xb2".split(), b"9" * 30]


def damaged(data, rng):
    """The data with lines lost, repeated or swapped, with bytes corrupted, or with its start or its end cut off."""
    lines = data.splitlines(keepends=True) or [b""]
    one, other, place = rng.randrange(len(lines)), rng.randrange(len(lines)), rng.randrange(len(data) + 1)
    match rng.randrange(12):
        case 0:
            return rng.choice([data[:place], data[place:]])
        case 1:
            lines[one], lines[other] = lines[other], lines[one]
        case 2:
            lines[one:other] *= rng.choice([0, 2])
        case 3 | 4:
            lines[one] = rng.choice([b"", lines[other], lines[one] * 2])
        case _:
            return data[:place] + rng.choice(JUNK) + data[place + rng.choice([0, 1, 1, 4, 12]) :]
    return b"".join(lines)


def check(reading):
    for problem in reading.problems:
        assert "misclose failed" not in problem.message, problem
        assert problem.file == reading.path
        assert problem.line or reading.format == "xlsx" or "as a failed upload" in problem.message, problem


def survives(name, data, adjust):
    readings = read_contents(name, data, Settings())
    for reading in readings:
        check(reading)
    if adjust:
        summary = adjust_readings(readings, Settings()).summary
        assert all(np.isfinite(network.vtpv) for network in summary.networks)
        assert not any("misclose failed" in problem.message for problem in summary.problems)
