"""Divides a grid into tables: titles, headers, and the rows that belong under each."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.tables.grid import Body, Grid, Row
from misclose.engine.readers.tables.header import Header
from misclose.engine.readers.tables.kinds import kind_of
from misclose.engine.readers.tables.table import Table
from misclose.engine.text import counted

MOST_TITLE_ROWS = 30
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,eE+-]*$")
_DATA = re.compile(r"\d[.,]\d+(?![.\d])|[,;\t]\s*-?\d")
_STATED_UNIT = re.compile(
    r"\b(?:feet|foot|us ?ft|ft)\b"
    r"|(?:\bunits?|단위|\b(?:values|heights|differences)( are)? in)\W+(?:[mck]m|milli|centi)",
    re.IGNORECASE,
)


def first_header(grid: Grid) -> Header | None:
    """The header of a known kind of table, if one stands near the top with figures under it."""
    rows = list(islice(grid.rows(), 500))
    titles = 0
    for index, row in enumerate(rows):
        if titles > MOST_TITLE_ROWS or row.cells[0].startswith("```"):
            break
        if (header := _header_in(row)) and kind_of(header):
            below = [row for row in rows[index + 1 :] if not row.is_comment][:20]
            opens_file = not titles and not row.is_comment and all(each.quantity for each in header.headings)
            # Other programs' files have comments that look like headers, over rows that do not fit them.
            fewest_cells = len(row.cells) if row.is_comment else 2
            figures = sum(len(each.cells) >= fewest_cells and _has_digit(each.cells[1:]) for each in below)
            if opens_file or (figures and 3 * figures >= len(below)):
                return header
        titles += not row.is_comment
    return None


def tables_in(grid: Grid, found: Collector) -> Iterator[Table]:
    header = first_header(grid)
    if header is None:
        return
    rows = grid.rows()
    for row in rows:
        if row.line == header.line:
            break
        _check_title(row, header, found)
    if (cell := grid.cut_short(header.line)) is not None:
        message = (
            f"The file ends at {quoted(cell)}, which is shorter than in every row above, so it may be cut "
            "off. Copy the file again; if the row is whole, end it with a line break."
        )
        found.report(grid.open_line, message, "warning")
    numeric = [heading.is_numeric for heading in header.headings]
    if header.width == len(numeric) and (body := grid.clean_body(header.line, numeric)):
        yield Table(header, body, found, grid.decimal_mark)
        return
    below: list[Row] = []
    for row in rows:
        # A second header is most often a repeat, but its columns or units may differ.
        if other := _next_header(row, header):
            if other.headings != header.headings:
                if below:
                    yield _table(grid, header, below, found)
                header, below = other, []
        elif row.is_comment or _is_remark(row):
            _pass_over(row, header, found, may_be_cut=row.line == grid.open_line)
        elif not below and (completed := header.with_units(row)):
            header = completed
        else:
            below.append(row)
    if below:
        yield _table(grid, header, below, found)
    else:
        found.report(header.line, "There are no rows under this header. Export the table again.", "warning")


def _has_digit(cells: list[str]) -> bool:
    return any(map(str.isdigit, "".join(cells)))


def _header_in(row: Row) -> Header | None:
    if any(map(_NUMBER.match, reversed(row.cells))):
        return None
    header = Header.of(row)
    joins_marks = header.has("from", "to") and sum(map(bool, row.cells)) > 2
    measures = any(heading.is_numeric for heading in header.headings)
    return header if joins_marks or (measures and header.has_any("from", "to", "name")) else None


def _next_header(row: Row, current: Header) -> Header | None:
    """Not fooled by a row that lacks its numbers, between marks named BM1 and BM2, or BASE and H."""
    header = _header_in(row)
    if header is None or (row.is_comment and not kind_of(header)):
        return None
    repeats = {each.text.casefold() for each in current.headings if each.quantity} & set(
        map(str.casefold, row.cells)
    )
    measures = "".join(heading.text for heading in header.headings if heading.is_numeric)
    return header if len(repeats) > 1 or len(measures) > 1 or "name" in map(str.casefold, row.cells) else None


def _is_remark(row: Row) -> bool:
    """A subtitle or a footer: words in the first cell alone."""
    first = row.cells[0]
    return not any(row.cells[1:]) and not _DATA.search(first) and (" " in first or not _has_digit([first]))


def _check_title(row: Row, header: Header, found: Collector) -> None:
    text = " ".join(row.cells)
    if _STATED_UNIT.search(text) and not any(
        heading.unit for heading in header.headings if heading.is_numeric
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


def _table(grid: Grid, header: Header, rows: list[Row], found: Collector) -> Table:
    """The rows as columns, without those whose cells may have slipped sideways."""
    width = len(header.headings)
    named = header.width
    needed = max(index + 1 for index, heading in enumerate(header.headings) if heading.quantity)
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    misfits: dict[int, str] = {}
    short = []
    for index, row in enumerate(rows):
        count = len(row.cells)
        if count == named:
            continue
        sizes = f"The row has {counted(count, 'cell')} and the header has {named}"
        beyond = row.cells[width:] + [cell for cell in row.cells[named:] if _NUMBER.match(cell)]
        if count < named and row.line == grid.open_line:
            misfits[index] = f"{sizes}, so the file looks cut off. Copy it again."
        elif count < needed:
            misfits[index] = f"{sizes}. Give every column a cell, even an empty one."
        elif count < named:
            short.append(row.line)
        elif any(beyond) or (count > width and count != usual):
            misfits[index] = f"{sizes}. Look for a decimal comma, or a name that needs quotes."
    if short:
        message = (
            f"The last cells are missing from {counted(len(short), 'row')}, starting here. "
            "Check that the others stand under the right headings."
        )
        found.report(short[0], message, "warning")
    cells = [row.cells if len(row.cells) >= width else row.cells + [""] * width for row in rows]
    columns = [[row[index] for row in cells] for index in range(width)]
    table = Table(header, Body(np.array([row.line for row in rows]), columns), found, grid.decimal_mark)
    for index, message in misfits.items():
        table.reject(index, message)
    return table
