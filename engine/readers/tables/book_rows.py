"""The rows of a level book, each with its readings, its sight lengths and a name for its point."""

import datetime
import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.readers.tables.book_levels import Level, booked_levels
from misclose.engine.readers.tables.table import Table

# Says what kind of point it is, and not which.
_TURNING_POINT = re.compile(r"[ct]\.? ?p\.?|(change|turning) ?point|이기점|전환점", re.IGNORECASE)
_CHAINAGE = re.compile(r"(?:ch|sta|k)?\.?(?:(\d{1,6})k?\+(?=\d\d))?(\d{1,9})([.,]\d+)?m?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class BookRow:
    line: int
    # Readings and distances are NaN where the row has none.
    back: float
    intermediate: float
    fore: float
    back_distance: float
    intermediate_distance: float
    fore_distance: float
    back_name: str
    name: str
    remark: str
    chainage: str
    # The file, sheet and row, as a name that no other point has.
    place: str
    date: datetime.datetime | None
    is_rejected: bool
    # The reduced level and the height of the instrument, as booked.
    level: Level
    collimation: Level
    # Its nameless backsight is on the point of the foresight above.
    follows_on: bool = False

    @property
    def is_bare(self) -> bool:
        return not self.is_rejected and all(map(math.isnan, (self.back, self.intermediate, self.fore)))

    @property
    def is_lone_backsight(self) -> bool:
        return not math.isnan(self.back) and math.isnan(self.intermediate) and math.isnan(self.fore)

    @property
    def has_both(self) -> bool:
        return not (math.isnan(self.back) or math.isnan(self.fore))

    @property
    def turning_name(self) -> str:
        name = self.name or self.remark
        return "" if _TURNING_POINT.fullmatch(name) else name

    @property
    def label(self) -> str:
        return self.turning_name or self.chainage or self.place


def book_rows(table: Table, path: str) -> list[BookRow]:
    """The rows of a level book that hold a reading or a name, or that could not be read."""
    by_setup = table.header.has("from", "to")
    back, intermediate, fore = _readings(table)
    back_distance, intermediate_distance, fore_distance = (
        table.sizes(f"{sight}_distance") for sight in ("back", "intermediate", "fore")
    )
    chainages = [""] * len(back)
    if not table.header.has("back_distance", "fore_distance"):
        if by_setup:
            back_distance = fore_distance = table.sizes("length") / 2
        else:
            chainages, steps = _steps(table)
            back_distance, fore_distance = _shared_out(steps, back, fore)
    back_names = _texts(table, "from" if by_setup else None)
    names = _texts(table, "to" if by_setup else table.first_of("name", "to", "from"))
    remarks = _telling(_texts(table, table.first_of("remark")), ~np.isnan(back) ^ ~np.isnan(fore))
    dates = table.dates("date").tolist() if table.header.has("date") else [None] * len(back)
    figures = np.column_stack([back, intermediate, fore, back_distance, intermediate_distance, fore_distance])
    book = " ".join(filter(None, [path.rpartition(".")[0] or path, table.sheet]))
    # Beside "HI" and "to", the header takes a level for the height of a target.
    levels = _levels(table, table.first_of("height", "target_height"))
    collimations = _levels(table, table.first_of("instrument_height"))
    rows = []
    for row in range(len(back)):
        line = int(table.lines[row])
        texts = (back_names[row], names[row], remarks[row], chainages[row], f"{book} row {line}")
        b, i, f, to_b, to_i, to_f = figures[row].tolist()
        checks = levels[row], collimations[row]
        rows.append(
            BookRow(line, b, i, f, to_b, to_i, to_f, *texts, dates[row], not table.kept[row], *checks)
        )
    return [row for row in rows if not row.is_bare or (row.turning_name and not by_setup)]


def _readings(table: Table) -> FloatArray:
    """Back, intermediate and fore sights. No staff is read at its very foot, so zeros fill empty cells."""
    readings = np.array([table.numbers(sight) for sight in ("backsight", "intermediate", "foresight")])
    zeros = readings == 0
    if zeros.sum() > 1 or zeros[1].any():
        table.report(
            f"Zeros among the staff readings ({int(zeros.sum()):,} in all) were read as empty cells.", "note"
        )
        readings[zeros] = np.nan
    elif zeros.any():
        line = table.lines[zeros.any(axis=0)][0]
        table.report(
            f"The zero in line {line} was taken as a staff reading. If it is not one, empty the cell.",
            "warning",
        )
    return readings


def _levels(table: Table, quantity: str | None) -> list[Level]:
    if quantity is None:
        return [Level()] * len(table.lines)
    values, unit = table.check_figures(quantity)
    if (values == 0).sum() > max(2, len(values) / 3):
        values[values == 0] = np.nan
    return booked_levels(values.tolist(), unit)


def _texts(table: Table, quantity: str | None) -> list[str]:
    return table.texts(quantity) if quantity else [""] * len(table.lines)


def _telling(remarks: list[str], is_end: BoolArray) -> list[str]:
    """A remark such as "kerb" that recurs names no point, unless a line starts or ends on it."""
    counts = Counter(remarks)
    at_ends = {remark for remark, end in zip(remarks, is_end, strict=True) if end}
    return [remark if counts[remark] == 1 or remark in at_ends else "" for remark in remarks]


def _steps(table: Table) -> tuple[list[str], FloatArray]:
    """Each row's chainage as a name, and its distance from the row before."""
    column = table.first_of("chainage", "length")
    if column is None:
        return [""] * len(table.lines), np.full(len(table.lines), np.nan)
    cells = ["".join(cell.split()) for cell in table.as_written(column)]
    heading = table.heading(column)
    values = np.array(list(map(_chainage, cells))) * (heading.scale or math.nan)
    given = ~np.isnan(values)
    known = values[given]
    rises = len(known) > 2 and ((np.diff(known) > 0).all() or known[0] == known[-1] == 0)
    if column == "length" and not (rises or any("+" in cell for cell in cells)):
        table.report(f"{heading.text} was read as the distance from the point before.", "note")
        return [""] * len(cells), values
    if column == "length":
        table.report(
            f"{heading.text} was read as chainage. For sight lengths, use bs_dist and fs_dist.", "note"
        )
    values[given] = np.abs(np.diff(known, prepend=known[:1]))
    return [cell if "+" in cell or not cell else f"CH{cell}" for cell in cells], values


def _chainage(cell: str) -> float:
    """1+250 counts thousands and 12+50 hundreds."""
    if not (match := _CHAINAGE.fullmatch(cell)):
        return math.nan
    return float((match[1] or "") + match[2] + (match[3] or "").replace(",", "."))


def _shared_out(steps: FloatArray, back: FloatArray, fore: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Half of each set-up's length for its backsight, and half for its foresight."""
    back_distance, fore_distance = np.full((2, len(steps)), np.nan)
    start = None
    for row in range(len(steps)):
        if start is not None and not math.isnan(fore[row]):
            if not math.isnan(steps[row]) and (length := np.nansum(steps[start + 1 : row + 1])):
                back_distance[start] = fore_distance[row] = length / 2
            start = None
        if not math.isnan(back[row]):
            start = row
    return back_distance, fore_distance
