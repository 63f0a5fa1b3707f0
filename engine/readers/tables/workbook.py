"""Tables and Sprinter reports on the sheets of an xlsx workbook."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.levels import sprinter
from misclose.engine.readers.sheets import Sheet
from misclose.engine.readers.source import Source
from misclose.engine.readers.tables.grid import Block, Row
from misclose.engine.readers.tables.kinds import read_table
from misclose.engine.readers.tables.layout import first_header, tables_in
from misclose.engine.readers.tables.mapping import mapped
from misclose.engine.settings.sections import SETTINGS_FILE


class SheetGrid:
    decimal_mark = "."
    open_line = None

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet.name
        self._rows = sheet.rows
        self._lines = list(sheet.rows)

    def rows(self, after_line: int = 0) -> Iterator[Row]:
        for index in range(bisect_right(self._lines, after_line), len(self._lines)):
            line = self._lines[index]
            yield Row(line, list(self._rows[line]), line)

    def clean_block(self, after_line: int, numeric: Sequence[bool]) -> Block | None:
        return None

    def cut_short(self, header_line: int) -> str | None:
        return None


def read(source: Source, found: Collector) -> None:
    is_any_read = False
    for sheet in source.sheets:
        if sheet.rows:
            first = len(found.problems)
            is_any_read |= _read_sheet(sheet, source, found)
            found.problems[first:] = [
                replace(problem, message=f'Sheet "{sheet.name}": {problem.message}')
                for problem in found.problems[first:]
            ]
    if not is_any_read:
        message = (
            "No sheet has a table with headings that are known, so nothing was read. "
            f"Rename the columns, or say what they mean under [[tables]] in {SETTINGS_FILE}."
        )
        found.report(None, message, "warning")


def _read_sheet(sheet: Sheet, source: Source, found: Collector) -> bool:
    grid = mapped(SheetGrid(sheet), source)
    if sprinter.is_report(sheet.rows):
        sprinter.read_rows(sheet.rows, found)
    elif first_header(grid):
        for table in tables_in(grid, found):
            read_table(table, found)
    else:
        message = f"No table was found. If there is one, map its columns under [[tables]] in {SETTINGS_FILE}."
        found.report(None, message, "note")
        return False
    if sheet.is_hidden:
        found.report(
            None,
            "This sheet is hidden, and was read like the others. Delete it if it is not wanted.",
            "warning",
        )
    for lines, state in (sheet.hidden_rows, "hidden"), (sheet.struck_rows, "struck through"):
        if lines:
            more = f", like {counted(len(lines) - 1, 'more row')}" if lines[1:] else ""
            message = (
                f"This row is {state}{more}, and was read like the others. "
                "Delete what is not wanted, and show the rest as ordinary rows."
            )
            found.report(lines[0], message, "warning")
    return True
