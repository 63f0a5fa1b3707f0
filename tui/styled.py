"""Turns text into something to draw. It is never read as markup and never steers the terminal."""

import re
from collections.abc import Iterable

from rich.cells import cell_len, set_cell_size
from rich.table import Table
from rich.text import Text

from misclose.engine.basics.text import printable

# The terminal's own colours, so that light and dark backgrounds both work. They only underline a word.
STATE_STYLES = {
    "PASS": "bold green",
    "FAIL": "bold red",
    "REVIEW": "bold yellow",
    "STALE": "bold yellow",
    "STEADY": "bold green",
    "ALERT": "bold red",
    "PESSIMISTIC": "bold yellow",
    "UNTESTED": "bold yellow",
    "SUSPECT": "bold red",
    "excluded": "cyan",
    "rejected": "cyan",
    "unchecked": "yellow",
    "pending": "bold yellow",
    "error": "bold red",
    "warning": "yellow",
    "duplicate": "yellow",
}
_STATE_WORD = re.compile(rf"\b({'|'.join(STATE_STYLES)})\b")

Fact = tuple[str, str | Text]


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def with_states(text: str) -> Text:
    """The text with words such as PASS and FAIL in their colours."""
    styled = plain(text)
    for word in _STATE_WORD.finditer(styled.plain):
        styled.stylize(STATE_STYLES[word[0]], *word.span())
    return styled


def lines(texts: Iterable[str]) -> Text:
    return Text("\n").join(map(plain, texts))


def shortened(text: str, width: int, keep_end: bool = False) -> str:
    """At most `width` cells. Names and paths differ at their ends, so they can lose their middle instead."""
    if cell_len(text) <= width:
        return text
    if width < 2:
        return "…"[: max(width, 0)]
    tail = text[-(width // 2) :] if keep_end else ""
    while cell_len(tail) > width // 2:
        tail = tail[1:]
    return f"{set_cell_size(text, width - 1 - cell_len(tail)).rstrip()}…{tail}"


def fact_list(facts: Iterable[Fact]) -> Table:
    """Headings on the left and wrapped text on the right. A fact without text is left out."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True, min_width=12)
    grid.add_column(overflow="fold")
    for heading, text in facts:
        if text:
            grid.add_row(plain(heading), plain(text) if isinstance(text, str) else text)
    return grid
