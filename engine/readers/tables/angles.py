"""Columns of angles: decimal, sexagesimal, packed, in three columns, or as quadrant bearings."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.fields import PLAIN_MINUS, bearing, degrees, packed_degrees, quoted
from misclose.engine.readers.tables.table import NOT_GIVEN, Table
from misclose.engine.readers.tables.units import PACKED

_SINGLE_NUMBER = re.compile(r"[NSEW+−-]?\s*[\d.,]+\s*[NSEW]?", re.IGNORECASE)
_LONG_DECIMAL = re.compile(r"-?\d+\.\d{11,}")
# One decimal angle in three could be a packed one, so this many do so by chance once in a thousand tables.
FEWEST_TO_LOOK_PACKED = 7


def angles(table: Table, quantity: str, hemispheres: str = "") -> FloatArray:
    """In degrees; NaN where the row gives none."""
    heading = table.heading(quantity)
    plain: Callable[[str, str], float] = partial(degrees, hemispheres=hemispheres)
    cells = None
    if table.header.has(f"{quantity} minutes"):
        cells = _joined(table, quantity)
    elif heading.scale != 1:
        return table.numbers(quantity)
    elif heading.unit in PACKED:
        cells, plain = table.as_written(quantity), partial(_unpacked, hemispheres=hemispheres)
        _refuse_run_together(cells, heading.text)
    elif heading.unit in ("dms", "도분초"):
        table.reject_where(
            [
                bool(re.fullmatch(r"[-+−]?[\d.,]+", cell) and cell.strip("0.,"))
                for cell in table.as_written(quantity)
            ],
            f"{heading.text} is a single number. Separate the minutes and seconds, as in 37-30-15.2, "
            f'or head the column "{quantity} (DDD.MMSS)" if they are packed.',
        )
    value = partial(bearing, angle=plain) if quantity == "azimuth" else plain
    return table.parsed(quantity, lambda cell: value(cell, heading.text), cells)


def look_packed(values: FloatArray) -> bool:
    """Whether the decimals of all these angles could be minutes and seconds, and chance cannot explain it."""
    digits = np.unique(np.floor(np.abs(values[np.isfinite(values)]) % 1 * 1e4 + 1e-6))
    minutes, seconds = np.divmod(digits, 100)
    telling = np.unique(minutes[(minutes > 0) & (seconds > 0)])
    return len(telling) >= FEWEST_TO_LOOK_PACKED and bool((minutes < 60).all() and (seconds < 60).all())


def _unpacked(text: str, what: str, hemispheres: str) -> float:
    if not _SINGLE_NUMBER.fullmatch(text):
        return degrees(text, what, hemispheres)
    # A spreadsheet may store 45.3 as 45.299999999999997.
    return packed_degrees(f"{float(text):.10f}" if _LONG_DECIMAL.fullmatch(text) else text, what, hemispheres)


def _refuse_run_together(cells: list[str], heading: str) -> None:
    """Among such angles, a small one like 130 would pass for whole degrees."""
    large = [cell for cell in cells if re.match(r"-?\d{5}", cell)]
    if 2 * len(large) > sum(map(bool, cells)):
        raise InputError(f"{heading} holds {quoted(large[0])}. Put a point after the degrees, as in 45.3015.")


def _joined(table: Table, quantity: str) -> list[str]:
    """Each row's degrees, minutes and seconds as one text."""
    heading = table.heading(quantity)
    if heading.scale != 1:
        raise InputError(
            f"{quoted(heading.text)} has minutes beside it, but is not in degrees. Correct the header."
        )
    columns = (quantity, f"{quantity} minutes", f"{quantity} seconds")
    cells = []
    for row, parts in enumerate(zip(*map(table.as_written, filter(table.header.has, columns)), strict=True)):
        whole, *rest = ("" if part.lower() in NOT_GIVEN else part.translate(PLAIN_MINUS) for part in parts)
        if (whole or any(rest)) and not (whole and all(rest)):
            table.reject(
                row, "The row gives only part of its degrees, minutes and seconds. Fill in the empty cells."
            )
        # A spreadsheet cannot keep -0, so the sign of a small angle moves to its first part that is not zero.
        signed = next((place for place, part in enumerate(rest) if part.startswith("-")), None)
        if signed is not None and not whole.startswith("-"):
            if "".join([whole, *rest[:signed]]).strip("0.,"):
                table.reject(
                    row, "Minutes or seconds are negative, and the degrees are not. Correct the signs."
                )
            whole = f"-{whole}"
        cells.append(" ".join([whole, *rest]).strip())
    return cells
