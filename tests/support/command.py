"""Runs the real `misclose` command."""

import json
import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "misclose.cli"]


def misclose(*arguments):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        stdin=subprocess.DEVNULL,
        timeout=120,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def misclose_json(*arguments):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(misclose(*arguments, "--json").stdout, parse_constant=refuse)


def eventually(look, seconds=30):
    """What `look` returns, once that is true."""
    deadline = time.monotonic() + seconds
    while not (seen := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return seen
