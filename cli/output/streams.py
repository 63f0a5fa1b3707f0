"""Standard output for results, standard error for messages, and the exit status."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import msgspec

from misclose.engine.result.summary import Summary
from misclose.engine.text import printable

ALL_WELL, NEEDS_ATTENTION, NO_RESULT = 0, 1, 2


def say(*lines: str) -> None:
    print("\n".join(map(printable, lines)), flush=True)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def say_json(document: Any) -> None:
    """NaN is written as null."""
    sys.stdout.buffer.write(msgspec.json.encode(document))
    sys.stdout.buffer.write(b"\n")
    sys.stdout.buffer.flush()


def exit_status(summary: Summary) -> int:
    if not summary.networks:
        return NO_RESULT
    return NEEDS_ATTENTION if summary.needs_attention else ALL_WELL


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """One line that is rewritten in place and wiped at the end. Silent unless a person is watching."""

    def show(text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\x1b[K{printable(text)[:78]}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        show("")
