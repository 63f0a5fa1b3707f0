"""Listings whose columns are set apart by spaces."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from misclose.engine.readers.source import Source
from misclose.engine.readers.tables.delimited import DelimitedGrid
from misclose.engine.readers.tables.grid import Block, Grid
from misclose.engine.readers.tables.header import Header
from misclose.engine.readers.tables.layout import first_header
from misclose.engine.readers.tables.mapping import mapped

_GAP = re.compile(r"\s{2,}|\t")
# A comment sign stays with the word after it, and a unit in brackets with the word before it.
_WORD = re.compile(r'"([^"]*)"|((?:(?:#|//)\s*)?\S+(?:\s[(\[][^)\]]{1,12}[)\]])?)')
_FIGURE = re.compile(r"[-+−NSEW]?[.,]?\d")


@dataclass(frozen=True)
class SpacedGrid(DelimitedGrid):
    delimiter: str = " "
    # Where wide gaps give a row this many cells, single spaces belong to the cells. 0 is for any number.
    width: int | None = None

    def clean_block(self, after_line: int, numeric: Sequence[bool]) -> Block | None:
        return self._loaded(after_line, numeric, None)

    def _record(self, index: int) -> tuple[list[str], int]:
        return self._cells(self.lines[index]), 1

    def _cells(self, line: str) -> list[str]:
        cells = _GAP.split(line.strip())
        if '"' in line or self.width not in (0, len(cells)):
            cells = [inside or bare for inside, bare in _WORD.findall(line)]
        is_prose = self.width and len(cells) != self.width and not any(map(_FIGURE.match, cells))
        # Words alone are a title or a remark, unless they head another table.
        if not cells or (
            is_prose and "to" not in map(str.casefold, cells) and len(_GAP.split(line.strip())) == 1
        ):
            return [line.strip()]
        return cells


def spaced_grid(source: Source) -> Grid | None:
    """The cells of a file whose columns are separated by spaces.

    Any report has words over figures, so the header must be mostly known, and nearly all rows must fit it.
    """
    for width in (0, None):
        header = first_header(mapped(SpacedGrid(source.head, width=width), source))
        if header and 2 * sum(bool(one.quantity) for one in header.headings) > header.width:
            grid = SpacedGrid(source.lines, width=header.width)
            if _rows_fit(grid, header):
                return mapped(grid, source)
    return None


def _rows_fit(grid: Grid, header: Header) -> bool:
    rows = islice(grid.rows(header.line), 500)
    fits = [
        _fits(row.cells, header) for row in rows if not row.is_comment and any(map(_FIGURE.match, row.cells))
    ]
    return any(fits) and fits.count(False) <= 1 + len(fits) // 5


def _fits(cells: list[str], header: Header) -> bool:
    pairs = zip(cells, header.headings, strict=False)
    return len(cells) == header.width and any(_FIGURE.match(cell) for cell, one in pairs if one.is_numeric)
