"""Signs that a file ends in the middle of its last number."""

import re
from itertools import islice

from misclose.engine.readers.tables.grid import Grid
from misclose.engine.readers.tables.header import Header
from misclose.engine.readers.tables.vocabulary import AXIS_PAIRS

_DIGITS = re.compile(r"[-+−]?\d*[.,]?(\d*)([eE][-+]?\d*)?")
# Programs write the members of each of these to the same number of places.
_ALIKE = (
    {"dx", "dy", "dz"},
    {"de", "dn", "up"},
    {"x", "y", "z"},
    {"e", "n"},
    {"lat", "lon"},
    {"sx", "sy", "sz"},
    {"sd_e", "sd_n", "sd_u"},
    {"rxy", "rxz", "ryz"},
    {"backsight", "foresight"},
    *({letter + pair for pair in AXIS_PAIRS} for letter in "cq"),
)


def trailing_digits(cell: str) -> tuple[int, int] | None:
    """The lengths of a number's exponent and of its decimals. An empty cell ranks below any number."""
    if not cell:
        return (-1, 0)
    match = _DIGITS.fullmatch(cell) if len(cell) < 40 else None
    return match and ((len(match[2]), 0) if match[2] else (0, len(match[1])))


def cut_in_only_row(grid: Grid, header: Header) -> str | None:
    """The last cell of a table's only row, if it has no line break and is shorter than the similar cells beside it."""
    rows = (
        list(islice((row for row in grid.rows(header.line) if not row.is_comment), 3))
        if grid.open_line
        else []
    )
    rows = [row for row in rows if not header.with_units(row)]
    if len(rows) != 1 or rows[0].line != grid.open_line or len(rows[0].cells) != len(header.headings):
        return None
    *cells, last = rows[0].cells
    alike = next((group for group in _ALIKE if header.headings[-1].quantity in group), set())
    others = [
        trailing_digits(cell)
        for cell, one in zip(cells, header.headings, strict=False)
        if one.quantity in alike
    ]
    digits = trailing_digits(last)
    return last if last and digits and others and all(other and other > digits for other in others) else None
