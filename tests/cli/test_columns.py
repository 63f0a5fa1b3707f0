"""Text made from columns is read back by the standard library, and long output arrives whole or not at all."""

import errno
import json
import os
import signal

import numpy as np
import pytest

from misclose.cli.output.columns import (
    CHUNK_ROWS,
    choice,
    chunks,
    decimal_column,
    json_array,
    json_number,
    json_texts,
    number,
)
from misclose.cli.output.parts import FEWEST_PARTS, made, write_parts

TEXTS = ['a,"b"', "100%", "%b %s", "null", "],[", "\\\n\r", "수준점"]
MANY = 5 * FEWEST_PARTS + 1


def text_of(layout, rows, separator=b""):
    return b"".join(map(made, chunks(layout, rows, separator)))


@pytest.mark.parametrize("count", [0, 1, CHUNK_ROWS, 2 * CHUNK_ROWS + 1])
def test_json_rows_read_back_to_the_last_bit(count):
    random = np.random.default_rng(count)
    values = random.normal(size=(count, 3)) * 10.0 ** random.integers(-20, 20, (count, 3))
    values[random.random((count, 3)) < 0.1] = np.nan
    values[::7, 1] = -np.inf
    codes = random.integers(len(TEXTS), size=count)
    layout = [
        *(b'{"%":', choice(json_texts(TEXTS), codes), b',"line":', codes),
        *json_array(values, b',"v":'),
        *json_number(np.full(count, np.nan), b',"none":'),
        b"}",
    ]
    expected = [
        {
            "%": TEXTS[code],
            "line": code,
            "v": [one if np.isfinite(one) else None for one in row],
            "none": None,
        }
        for code, row in zip(codes.tolist(), values.tolist(), strict=True)
    ]
    assert json.loads(b"[%b]" % text_of(layout, range(count), b",")) == expected
    assert json.loads(b"[%b]" % text_of(layout, np.arange(count)[::-2], b",")) == expected[::-2]


def test_each_number_that_is_not_finite_has_its_own_text():
    values = np.array([np.nan, 1.5, np.inf, -np.inf])
    layout = number(values, b"=", [b"none", b"high", b"low"])
    assert text_of(layout, range(4), b" ") == b"none =1.5 high low"
    assert text_of([choice([b"no", b"yes"], values > 0)], range(4), b" ") == b"no yes yes no"


@pytest.mark.parametrize("places", [0, 1, 4, 9])
def test_a_column_is_rounded_as_python_rounds_each_number(places):
    random = np.random.default_rng(places)
    halves = (
        random.integers(-(10**9), 10**9, 5000) // 10 ** random.integers(9, size=5000) + 0.5
    ) / 10**places
    anywhere = random.normal(size=5000) * 10.0 ** random.integers(-12, 18, 5000)
    values = np.r_[
        halves, np.nextafter(halves, 0), halves * (1 + 2e-15), anywhere, 0, -0.0, 9.99999, 1e308, -np.inf
    ]
    assert decimal_column(values, places) == [f"{value:z.{places}f}" for value in values.tolist()]
    assert decimal_column(np.array([np.nan, np.nan]), places) == ["", ""]
    assert decimal_column(values[:0], places) == []


@pytest.fixture(params=[2, 3])
def cores(request, monkeypatch):
    monkeypatch.setattr("misclose.cli.output.parts.core_count", lambda: request.param)
    monkeypatch.setattr("misclose.cli.output.parts.may_fork", lambda: True)
    return request.param


def test_processes_write_their_parts_in_order(tmp_path, cores):
    parts = [part for n in range(MANY) for part in (b"%d " % n, lambda n=n: b"%d %d\n" % (n, os.getpid()))]
    with (tmp_path / "out").open("wb") as file:
        file.write(b"head\n")
        write_parts(parts, file)
        file.write(b"foot\n")
    head, *lines, foot = map(str.split, (tmp_path / "out").read_text().splitlines())
    assert (head, foot) == (["head"], ["foot"])
    assert [line[:2] for line in lines] == [[str(n)] * 2 for n in range(MANY)]
    assert len({line[2] for line in lines}) == cores


@pytest.mark.parametrize("place", [0, 1, 2, MANY - 2, MANY - 1])
def test_an_error_in_any_process_is_raised_and_nothing_follows_it(tmp_path, cores, place):
    def full():
        raise OSError(errno.ENOSPC, "full")

    parts = [full if n == place else lambda: b"." for n in range(MANY)]
    with (tmp_path / "out").open("wb") as file, pytest.raises(OSError) as raised:
        write_parts(parts, file)
    assert raised.value.errno == errno.ENOSPC and (tmp_path / "out").stat().st_size <= place


def test_a_killed_process_is_not_taken_for_the_end(tmp_path, cores):
    parent = os.getpid()

    def part():
        if os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGTERM)
        return b"."

    with (tmp_path / "out").open("wb") as file, pytest.raises(OSError, match="has stopped"):
        write_parts([part] * MANY, file)


def test_a_closed_pipe_is_raised_as_such(cores):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb", buffering=0) as pipe, pytest.raises(BrokenPipeError):
        write_parts([lambda: b"."] * MANY, pipe)
