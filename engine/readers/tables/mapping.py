"""Puts the headings that `[[tables]]` gives in place of a file's own."""

import re
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.source import Source
from misclose.engine.readers.tables.grid import Block, Grid, Row
from misclose.engine.readers.tables.header import IGNORED, LONGEST_HEADING, parse_heading, words
from misclose.engine.settings.sections import SETTINGS_FILE

_FIGURE = re.compile(r"[-+−]?[.,]?\d[\d.,eE+-]*$")


class MappedGrid:
    def __init__(self, grid: Grid, columns: dict[str, str], on_match: Callable[[str], None]) -> None:
        self.decimal_mark, self.open_line, self.sheet = grid.decimal_mark, grid.open_line, grid.sheet
        self._grid = grid
        self._columns = columns
        self._on_match = on_match

    def rows(self, after_line: int = 0) -> Iterator[Row]:
        for row in self._grid.rows(after_line):
            is_data = any(_FIGURE.match(cell) and cell not in self._columns for cell in row.cells)
            yield row if is_data else row._replace(cells=self._renamed(row.cells))

    def clean_block(self, after_line: int, numeric: Sequence[bool]) -> Block | None:
        return self._grid.clean_block(after_line, numeric)

    def cut_short(self, header_line: int) -> str | None:
        return self._grid.cut_short(header_line)

    def _renamed(self, cells: list[str]) -> list[str]:
        # Case and spacing count only where they tell two columns apart, as with h and H.
        loose = {_plain(key) or key: key for key in self._columns if key not in cells}
        keys = [cell if cell in self._columns else loose.get(_plain(cell)) for cell in cells]
        for key in filter(None, keys):
            self._on_match(key)
        return [self._columns[key] if key else cell for key, cell in zip(keys, cells, strict=True)]


def mapped(grid: Grid, source: Source) -> Grid:
    """Applies the entries of `[[tables]]`. Where several name one column, the last counts."""
    columns: dict[str, str] = {}
    entries: dict[str, list[int]] = {}
    for index, entry in enumerate(source.settings.tables):
        is_for_sheet = not entry.sheet or _matches(grid.sheet or "", entry.sheet)
        paths = (source.path, source.path.rpartition("/")[2])
        if is_for_sheet and any(_matches(path, entry.files) for path in paths):
            columns |= {key: _checked(key, heading) for key, heading in entry.columns.items() if key}
            for key in entry.columns:
                entries.setdefault(key, []).append(index)

    def on_match(key: str) -> None:
        source.used.update(("tables", index) for index in entries[key])

    return MappedGrid(grid, columns, on_match) if columns else grid


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name.casefold(), pattern.casefold())


def _plain(text: str) -> str:
    return "".join(words(text[:LONGEST_HEADING]))


def _checked(key: str, heading: str) -> str:
    if heading.casefold() == "ignore":
        return IGNORED
    meaning = parse_heading(heading)
    if meaning.quantity is None or meaning.scale is None:
        raise InputError(
            f"[[tables]] in {SETTINGS_FILE} maps {quoted(key)} to {quoted(heading)}, which is not a known "
            'heading. Use one such as "from", "dh_mm" or "length_km", or "ignore".'
        )
    return heading
