"""Aligned columns of plain text."""

import math
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from misclose.engine.basics.text import printable

PAGE_WIDTH = 77
TERMINAL_WIDTH = 80


def table(columns: Mapping[str, Sequence[str]], text_columns: Iterable[str] = ()) -> list[str]:
    """A header and rows. Numbers are set to the right, and columns with nothing in them are left out."""
    padded, width = [], 0
    for title, cells in columns.items():
        if any(cells):
            shown = [title, *map(printable, cells)]
            widths = list(map(_cells, shown))
            widest = max(widths)
            width += widest
            gaps = [" " * (widest - width) for width in widths]
            pairs = zip(shown, gaps, strict=True) if title in text_columns else zip(gaps, shown, strict=True)
            padded.append(list(map("".join, pairs)))
    gaps_between = len(padded) - 1
    # The columns close up where that alone keeps the lines from wrapping.
    gap = " " if width + gaps_between <= TERMINAL_WIDTH < width + 2 * gaps_between else "  "
    return [gap.join(row).rstrip() for row in zip(*padded, strict=True)]


def decimals(values: Iterable[float | None], places: int, sign: str = "") -> list[str]:
    form = f"{sign}z.{places}f"
    return ["" if value is None or math.isnan(value) else format(value, form) for value in values]


def labelled(label: str, text: str) -> list[str]:
    """A paragraph that hangs from its label."""
    return textwrap.wrap(
        printable(text),
        PAGE_WIDTH,
        initial_indent=f"{label:<13} ",
        subsequent_indent=" " * 14,
        break_on_hyphens=False,
    )


def _cells(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
