"""Divides a grid into tables: titles, headers, and the rows that belong under each."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.tables import planned
from misclose.engine.readers.tables.cut_off import cut_in_only_row
from misclose.engine.readers.tables.grid import BLOCK_ROWS, Block, Grid, Row
from misclose.engine.readers.tables.header import Header
from misclose.engine.readers.tables.kinds import kind_of
from misclose.engine.readers.tables.table import Table

MOST_TITLE_ROWS, ROWS_SEARCHED = 30, 500
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,eE+-]*$")
_DATA = re.compile(r"\d[.,]\d+(?![.\d])|[,;\t]\s*-?\d")
_STATED_UNIT = re.compile(
    r"\b(?:feet|foot|us ?ft|ft)\b"
    r"|(?:\bunits?|단위|\b(?:values|heights|differences)( are)? in)\W+(?:[mck]m|milli|centi)",
    re.IGNORECASE,
)


def first_header(grid: Grid) -> Header | None:
    """The header of a known kind of table, if one stands near the top with figures under it."""
    titles = 0
    for index, row in enumerate(islice(grid.rows(), ROWS_SEARCHED)):
        if titles > MOST_TITLE_ROWS or row.cells[0].startswith("```"):
            break
        if (header := _header_in(row)) and kind_of(header):
            rest = islice(grid.rows(row.last_line), ROWS_SEARCHED - index - 1)
            below = list(islice((each for each in rest if not each.is_comment), 20))
            opens_file = not titles and not row.is_comment and all(each.quantity for each in header.headings)
            # Other programs' files have comments that look like headers, over rows that do not fit them.
            fits = not row.is_comment or all(len(each.cells) == len(row.cells) for each in below[:2])
            figures = sum(_has_digit(each.cells[1:]) for each in below) if fits else 0
            if opens_file or (figures and 3 * figures >= len(below)):
                return header
        titles += not row.is_comment
    return None


def tables_in(grid: Grid, found: Collector) -> Iterator[Table]:
    header = first_header(grid)
    if header is None:
        return
    for row in grid.rows():
        if row.line == header.line:
            break
        _check_title(row, header, found)
    above, beside = grid.cut_short(header.line), cut_in_only_row(grid, header)
    if (cell := beside or above) is not None:
        others = "those beside it" if beside else "in every row above"
        message = (
            f"The file ends at {quoted(cell)}, which is shorter than {others}, so it may be cut off. "
            "Copy the file again; if the row is whole, end it with a line break."
        )
        found.report(grid.open_line, message, "warning")
    section = _Section(grid, header, found)
    line = row.last_line
    while True:
        if block := section.clean_block(line):
            section.blocks.append(block)
            line = int(block.lines[-1])
            continue
        rows = list(islice(grid.rows(line), BLOCK_ROWS))
        if not rows:
            break
        line = rows[-1].last_line
        for row in rows:
            # A second header is most often a repeat, but its columns or units may differ.
            other = _next_header(row, section.header)
            if other is None:
                section.add(row)
            elif other.headings != section.header.headings:
                if table := section.table():
                    yield table
                section = _Section(grid, other, found)
        section.close_block()
    if table := section.table():
        yield table
    else:
        found.report(section.header.line, "There are no rows under this header. Export it again.", "warning")


class _Section:
    """Gathers the rows under one header."""

    def __init__(self, grid: Grid, header: Header, found: Collector) -> None:
        self.grid = grid
        self.header = header
        self.found = found
        self.blocks: list[Block] = []
        self._rows: list[Row] = []
        self._misfits: dict[int, str] = {}
        self._short_lines: list[int] = []

    def clean_block(self, after_line: int) -> Block | None:
        numeric = [heading.is_numeric for heading in self.header.headings]
        return self.grid.clean_block(after_line, numeric) if self.header.width == len(numeric) else None

    def add(self, row: Row) -> None:
        if not "".join(row.cells).strip("-=–—"):
            return
        # A level book may give its first point a row of its own, above the backsight.
        is_first_point = not (self.blocks or self._rows) and self.header.headings[0].quantity == "name"
        if row.is_comment or (_is_remark(row) and not (is_first_point and self.header.has("backsight"))):
            _pass_over(row, self.header, self.found, may_be_cut=row.line == self.grid.open_line)
        elif not (self.blocks or self._rows) and (completed := self.header.with_units(row)):
            self.header = completed
        else:
            self._rows.append(row)

    def close_block(self) -> None:
        rows, self._rows = self._rows, []
        if not rows:
            return
        width, named = len(self.header.headings), self.header.width
        usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        for row in rows:
            if len(row.cells) != named and self.grid.sheet is None:
                self._check_width(row, usual)
            row.cells.extend([""] * (width - len(row.cells)))
        columns = [[row.cells[index] for row in rows] for index in range(width)]
        self.blocks.append(Block(np.array([row.line for row in rows]), columns))

    def table(self) -> Table | None:
        self.close_block()
        if not self.blocks:
            return None
        if self._short_lines:
            message = (
                f"The last cells are missing from {counted(len(self._short_lines), 'row')}, starting here. "
                "Check that the others stand under the right headings."
            )
            self.found.report(self._short_lines[0], message, "warning")
        table = Table(self.header, self.blocks, self.found, self.grid.decimal_mark, self.grid.sheet)
        for line, message in self._misfits.items():
            table.reject(int(np.searchsorted(table.lines, line)), message)
        return table

    def _check_width(self, row: Row, usual: int) -> None:
        """Sets a row aside if its cells may have slipped sideways."""
        headings, named, count = self.header.headings, self.header.width, len(row.cells)
        sizes = f"The row has {counted(count, 'cell')} and the header has {named}"
        beyond = row.cells[len(headings) :] + list(filter(_NUMBER.match, row.cells[named:]))
        if count < named and row.line == self.grid.open_line:
            self._misfits[row.line] = f"{sizes}, so the file looks cut off. Copy it again."
        elif any(heading.quantity for heading in headings[count:]):
            self._misfits[row.line] = f"{sizes}. Give every column a cell, even an empty one."
        elif count < named:
            self._short_lines.append(row.line)
        elif any(beyond) or (count > len(headings) and count != usual):
            self._misfits[row.line] = f"{sizes}. Look for a decimal comma, or a name that needs quotes."


def _has_digit(cells: list[str]) -> bool:
    return any(map(str.isdigit, "".join(cells)))


def _header_in(row: Row) -> Header | None:
    if any(map(_NUMBER.match, reversed(row.cells))):
        return None
    header = Header.of(row)
    joins_marks = header.has("from", "to") and sum(map(bool, row.cells)) > 2
    measures = sum(heading.is_numeric for heading in header.headings)
    named = measures and header.has_any("from", "to", "name")
    paired = header.has("date", "height") or header.has("lat", "lon") or header.has("backsight", "foresight")
    return header if joins_marks or named or measures > 2 or paired else None


def _next_header(row: Row, current: Header) -> Header | None:
    """Not fooled by a row that lacks its numbers, between marks named BM1 and BM2, or BASE and H."""
    header = _header_in(row)
    if header is None or (row.is_comment and not kind_of(header)):
        return None
    repeats = {each.text.casefold() for each in current.headings if each.quantity} & set(
        map(str.casefold, row.cells)
    )
    measures = "".join(heading.text for heading in header.headings if heading.is_numeric)
    # The rows of a plan have no numbers, and hold words such as "distance".
    if kind_of(current) is planned and not header.has("from", "to"):
        measures = ""
    return header if len(repeats) > 1 or len(measures) > 1 or "name" in map(str.casefold, row.cells) else None


def _is_remark(row: Row) -> bool:
    """A subtitle or a footer: words in the first cell alone."""
    first = row.cells[0]
    return not any(row.cells[1:]) and not _DATA.search(first) and (" " in first or not _has_digit([first]))


def _check_title(row: Row, header: Header, found: Collector) -> None:
    text = " ".join(row.cells)
    if (
        _STATED_UNIT.search(text)
        and not found.has_unit
        and not any(heading.unit for heading in header.headings if heading.is_numeric)
    ):
        message = (
            f"{quoted(text)} names a unit, but the header does not, so lengths were read as metres. "
            "If they are not, put the unit in each heading, as in dh [ft]."
        )
        found.report(row.line, message, "warning")
    if len(row.cells) == len(header.headings) and not row.is_comment:
        figures = [
            cell for cell, heading in zip(row.cells, header.headings, strict=True) if heading.is_numeric
        ]
        if figures and all(row.cells) and all(map(_NUMBER.match, figures)):
            found.report(
                row.line, "This row stands above the header and was not read. Move it down.", "warning"
            )


def _pass_over(row: Row, header: Header, found: Collector, may_be_cut: bool) -> None:
    _check_title(row, header, found)
    shown = quoted(row.cells[0])
    if not row.is_comment and may_be_cut:
        message = f"The file ends at {shown}, which is not a whole row. If it was cut off, copy it again."
        found.report(row.line, message, "warning")
    elif not row.is_comment:
        found.report(row.line, f"{shown} stands alone in its row, and was taken as a remark.", "note")
    elif len(row.cells) >= header.width and _has_digit(row.cells[1:]):
        found.report(row.line, f"The row that starts with {shown} was skipped as a comment.", "note")
