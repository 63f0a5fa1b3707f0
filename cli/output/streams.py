"""Standard output for results, standard error for messages, and the exit status."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

import msgspec
import typer

from misclose.cli.output.parts import Part, write_parts
from misclose.cli.output.summary_json import SCHEMA
from misclose.cli.output.table import labelled
from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import printable
from misclose.engine.result.summary import Summary

ALL_WELL, NEEDS_ATTENTION, NO_RESULT = 0, 1, 2


def say(*lines: str) -> None:
    print("\n".join(map(printable, lines)), flush=True)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class Rows:
    """A long JSON array, which is written chunk by chunk and never exists as a whole."""

    def __init__(self, chunks: Iterable[Part]) -> None:
        self.chunks = chunks


def say_json(document: Any) -> None:
    """NaN is written as null."""
    arrays: list[Rows] = []

    def set_aside(rows: Rows) -> msgspec.Raw:
        arrays.append(rows)
        # JSON text never holds this byte.
        return msgspec.Raw(b"[\0]")

    first, *pieces = msgspec.json.encode(document, enc_hook=set_aside).split(b"\0")
    parts: list[Part] = [first]
    for rows, piece in zip(arrays, pieces, strict=True):
        parts += [*rows.chunks, piece]
    write_parts([*parts, b"\n"], sys.stdout.buffer)


def answer(
    document: Any, lines: list[str], as_json: bool, problems: Sequence[Problem] = (), failed: bool = False
) -> NoReturn:
    """Ends a study. Its JSON carries the printed text too, which is what the viewer shows."""
    lines = [
        *lines,
        *(line for one in problems[:10] for line in labelled(one.severity.capitalize(), str(one))),
    ]
    lines += [f"... and {len(problems) - 10:,} more messages: --json lists them."] * (len(problems) > 10)
    errors = any(problem.severity == "error" for problem in problems)
    if as_json:
        fields = document if isinstance(document, dict) else msgspec.to_builtins(document)
        say_json({"schema": SCHEMA, **fields, "problems": problems, "text": lines})
    else:
        say(*lines)
    raise typer.Exit(NEEDS_ATTENTION if failed or errors else ALL_WELL)


def exit_status(summary: Summary) -> int:
    if not summary.has_result:
        return NO_RESULT
    return NEEDS_ATTENTION if summary.needs_attention else ALL_WELL


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """One line that is rewritten in place and wiped at the end. Off a terminal, MISCLOSE_PROGRESS asks for lines."""

    def show(text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\x1b[K{printable(text)[:78]}", end="", file=sys.stderr, flush=True)
        elif text and os.environ.get("MISCLOSE_PROGRESS"):
            tell(text)

    try:
        yield show
    finally:
        show("")
