"""Text with commas, semicolons or tabs between its cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from misclose.engine.readers.source import HEAD, Source
from misclose.engine.readers.tables.cut_off import trailing_digits
from misclose.engine.readers.tables.grid import BLOCK_ROWS, COMMENT_SIGNS, Block, Cells, Grid, Row
from misclose.engine.readers.tables.layout import first_header
from misclose.engine.readers.tables.mapping import mapped

DELIMITERS = ",;\t"
MOST_LINES_IN_A_CELL = 20
_DECLARED = re.compile(r'"?sep=(.)', re.IGNORECASE)


@dataclass(frozen=True)
class DelimitedGrid:
    lines: list[str]
    delimiter: str
    sheet: None = None

    @property
    def decimal_mark(self) -> str | None:
        return "," if self.delimiter == ";" else None

    @property
    def open_line(self) -> int | None:
        return len(self.lines) if self.lines[-1].strip() else None

    def rows(self, after_line: int = 0) -> Iterator[Row]:
        index = after_line
        while index < len(self.lines):
            cells, line_count = self._record(index)
            if any(cells):
                yield Row(index + 1, cells, index + line_count)
            index += line_count

    def clean_block(self, after_line: int, numeric: Sequence[bool]) -> Block | None:
        return self._loaded(after_line, numeric, self.delimiter)

    def _loaded(self, after_line: int, numeric: Sequence[bool], delimiter: str | None) -> Block | None:
        lines = self.lines[after_line : after_line + BLOCK_ROWS]
        while lines and not lines[-1].strip():
            lines.pop()
        # A quote left open on the last line continues in the next block.
        if not lines or not any(numeric) or lines[-1].count('"') % 2:
            return None
        fields = [(str(index), float if is_number else object) for index, is_number in enumerate(numeric)]
        try:
            records = np.loadtxt(
                lines, np.dtype(fields), comments=None, delimiter=delimiter, quotechar='"', ndmin=1
            )
        except ValueError:
            return None
        columns = [records[name].copy() if kind is float else records[name].tolist() for name, kind in fields]
        if len(records) != len(lines) or not all(map(_is_plain, columns)):
            return None
        return Block(np.arange(len(lines)) + after_line + 1, columns)

    def cut_short(self, header_line: int) -> str | None:
        if not self.open_line:
            return None
        last = self._cells(self.lines[-1])
        digits = trailing_digits(last[-1])
        if digits is None:
            return None
        compared = False
        for cells in map(self._cells, islice(self.lines, header_line, len(self.lines) - 1)):
            if len(cells) == len(last) and (above := trailing_digits(cells[-1])):
                if above <= digits:
                    return None
                compared = True
        return last[-1] if compared else None

    def _record(self, index: int) -> tuple[list[str], int]:
        """The cells of the row that starts on this line, and how many lines it takes."""
        line = self.lines[index]
        if '"' in line and line.count('"') % 2 and not line.startswith(COMMENT_SIGNS):
            for end in range(index + 1, min(index + MOST_LINES_IN_A_CELL, len(self.lines))):
                inside, quote, after = self.lines[end].partition('"')
                # A stray quote must not swallow the rows below it.
                if inside.count(self.delimiter) > 1 or after[:1] not in ("", self.delimiter):
                    break
                joined = " ".join(self.lines[index : end + 1])
                if quote and joined.count('"') % 2 == 0:
                    return self._cells(joined), end + 1 - index
        return self._cells(line), 1

    def _cells(self, line: str) -> list[str]:
        if '"' not in line:
            return list(map(str.strip, line.split(self.delimiter)))
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
        # Spreadsheets keep leading zeros as ="007".
        return [
            cell[2:-1] if cell[:2] == '="' and cell[-1] == '"' else cell for cell in map(str.strip, cells)
        ]


def delimited_grid(source: Source) -> Grid | None:
    """The file's cells, if some delimiter shows a header near its top."""
    declared = _DECLARED.match(source.head[0])
    delimiters = dict.fromkeys(DELIMITERS + (declared[1].strip('"') if declared else ""))
    headers = {
        delimiter: first_header(mapped(DelimitedGrid(source.head, delimiter), source))
        for delimiter in delimiters
        if delimiter in source.text[:HEAD]
    }
    lines = {delimiter: header.line for delimiter, header in headers.items() if header}
    return mapped(DelimitedGrid(source.lines, min(lines, key=lines.__getitem__)), source) if lines else None


def _is_plain(column: Cells) -> bool:
    if isinstance(column, list):
        joined = "".join(column)
        return not any(sign in joined for sign in ('"', *COMMENT_SIGNS))
    return bool(np.isfinite(column).all())
