"""Columns that say whether a row is to be used."""

import re

import numpy as np

from misclose.engine.basics.text import counted
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.tables.header import words
from misclose.engine.readers.tables.table import Table

_YES = frozenset(["yes", "y", "true", "t", "1", "x", "on", "✓", "예"])
_NO = frozenset(["no", "n", "false", "f", "0", "off", "아니오"])
_STATUS = re.compile("(obs|observation|vector|baseline)?(status|state|flags?)|상태")
_SOLUTION = re.compile(
    "(sol|solution|fix|ambiguity|ambiguities|gnss|gps|rtk)(type|status|quality)?|quality|status|type|해"
)
_SET_ASIDE = re.compile(
    "(reject|exclud|disabl|delet|ignor|omitt|discard)ed|reject|exclude|unused|not used|bad|void|제외"
)
NOT_FIXED = re.compile(
    r"(?i)\b(float(ing)?|autonomous|single|standalone|navigated|code|dgps|dgnss|sbas|failed|no ?fix|not fixed)\b"
)


def apply_flags(table: Table) -> None:
    """Leaves out the rows that the table itself marks as not to be used."""
    for index, heading in enumerate(table.header.headings):
        spelling = "".join(words(heading.text))
        if heading.quantity in ("use", "exclude"):
            _apply_switch(table, index, heading.quantity == "use")
        elif spelling == "use" and _distinct(table, index) <= {"", *_YES, *_NO}:
            _apply_switch(table, index, True)
        elif _STATUS.fullmatch(spelling):
            _set_aside(table, index, set(filter(_SET_ASIDE.fullmatch, _distinct(table, index))))


def reject_unfixed(table: Table) -> None:
    """Leaves out baselines without fixed ambiguities, which may be decimetres out whatever their covariance says."""
    for index, heading in enumerate(table.header.headings):
        if heading.quantity == "fixed" or _SOLUTION.fullmatch("".join(words(heading.text))):
            cells = _distinct(table, index)
            unfixed = {
                cell for cell in cells if NOT_FIXED.search(cell.replace("_", " ")) and not _is_fixed(cell)
            }
            if heading.quantity == "fixed" and cells <= {"", *_YES, *_NO}:
                unfixed = cells & _NO
                table.take(index)
            for row, cell in enumerate(table.take(index) if unfixed else ()):
                if cell.casefold() in unfixed:
                    table.reject(
                        row,
                        f"{heading.text} is {quoted(cell)}, which is not a fixed solution. Process the baseline "
                        'again, or map the column to "ignore" under [[tables]] to use it as it is.',
                    )


def _is_fixed(cell: str) -> bool:
    """As in "Phase and code, fixed"."""
    return bool(re.search(r"(?<!not )(?<!no )\bfix", cell)) and "float" not in cell


def _distinct(table: Table, index: int) -> set[str]:
    return {cell.casefold() for cell in table.distinct(index)}


def _apply_switch(table: Table, index: int, yes_keeps: bool) -> None:
    cells, heading = table.take(index), table.header.headings[index].text
    distinct = {cell.casefold() for cell in cells}
    yes = _YES | {heading.casefold(), *(() if yes_keeps else ("*",))}
    # Among ticks alone, an empty cell may mean no, or may have been forgotten.
    is_blank_clear = not (yes_keeps and distinct & yes and not distinct & _NO)
    unclear = distinct - yes - _NO - ({""} if is_blank_clear else set())
    for row, cell in enumerate(cells if unclear else ()):
        if cell.casefold() in unclear:
            table.reject(row, f"{heading} is {quoted(cell) if cell else 'empty'}. Write yes or no.")
    _set_aside(table, index, distinct & (_NO if yes_keeps else yes))


def _set_aside(table: Table, index: int, signs: set[str]) -> None:
    rows = np.flatnonzero([cell.casefold() in signs for cell in table.take(index)] if signs else [])
    if len(rows):
        table.kept[rows] = False
        heading = quoted(table.header.headings[index].text)
        message = f"The column {heading} sets aside {counted(len(rows), 'row')}, starting here."
        table.report(message, "note", int(table.lines[rows[0]]))
