"""Level books: back, intermediate and fore sights, with one point or one set-up in each row."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Literal

import numpy as np

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.levels.level_run import LevelRun, StaffReading
from misclose.engine.readers.tables import height_differences
from misclose.engine.readers.tables.book_backsights import with_backsight_points
from misclose.engine.readers.tables.book_levels import LEVEL_TOLERANCE, Point, Slip, slips
from misclose.engine.readers.tables.book_rows import BookRow, book_rows
from misclose.engine.readers.tables.header import Header
from misclose.engine.readers.tables.table import Table

# In metres: a sum may be rounded to the millimetre.
SUM_TOLERANCE = 0.00051
_MINUS = re.compile(r"[-−–](?!\s*\w)")
_CHECK_LABEL = re.compile(r"[Σ∑].*|(totals?|sums?|checks?|합계|소계|계|검산)\W*", re.IGNORECASE)


def claims(header: Header) -> bool:
    return header.has("backsight", "foresight") and not header.has_any("angle", "dx")


def read(table: Table, found: Collector) -> None:
    sights = [name for name in ("backsight", "intermediate", "foresight") if table.header.has(name)]
    table.check_same_unit(sights)
    by_setup = table.header.has("from", "to")
    if by_setup and _dh_contradicts_sights(table):
        table.report(
            "dh is not backsight less foresight, so each row was read as a section with its dh.", "warning"
        )
        height_differences.read(table, found)
        return
    rows = book_rows(table, found.path)
    if not by_setup:
        rows = with_backsight_points(rows, found)
        if rows and rows[0].has_both:
            raise InputError(
                "The first row has a foresight as well as a backsight. If each row is a set-up, "
                "give its two points in columns headed from and to.",
                line=rows[0].line,
            )
    book = _Book(_with_plain_foresights(rows, table, by_setup), by_setup, found)
    if wrong := book.slips:
        more = f" The levels in {counted(len(wrong) - 1, 'more row')} differ too." if wrong[1:] else ""
        message = (
            f"The readings put this point {abs(wrong[0].size):.3f} m {'above' if wrong[0].size > 0 else 'below'} "
            f"its booked level.{more} The readings were used. Check them, back to the backsight before."
        )
        found.report(wrong[0].line, message, "warning")
    elif book.turned_over and not book.is_borne_out:
        message = (
            "The staff is inverted for one sight on this point and upright for the other. The signs were "
            "used as written. Check them, or give the reduced levels in a column headed RL."
        )
        found.report(book.turned_over[0], message, "warning")


def _dh_contradicts_sights(table: Table) -> bool:
    """Whether it does in most rows. Where it does in a few, they are pointed out."""
    if not table.header.has("dh"):
        return False
    rises = table.numbers("backsight") - table.numbers("foresight")
    gaps = np.abs(np.abs(table.numbers("dh")) - np.abs(rises))
    lines = table.lines[gaps > LEVEL_TOLERANCE].tolist()
    if len(lines) > (gaps <= LEVEL_TOLERANCE).sum():
        return True
    if lines:
        message = (
            f"dh is not backsight less foresight in {counted(len(lines), 'row')}, first in line {lines[0]}. "
            "The readings were used. Check them."
        )
        table.report(message, "warning")
    return False


def _with_plain_foresights(rows: list[BookRow], table: Table, by_setup: bool) -> list[BookRow]:
    """A minus means an inverted staff. But on every foresight and no backsight, it only says "subtract"."""
    if not any(row.fore < 0 for row in rows):
        return rows
    written = _Book(rows, by_setup, Collector(""))
    backs, fores = written.readings["back"], written.readings["fore"]
    if not fores or min(backs, default=0) < 0 or max(fores) > 0 or written.is_borne_out:
        return rows
    sign = 1 if any(row.intermediate > 0 for row in rows) else -1
    plain = [replace(row, fore=abs(row.fore), intermediate=sign * row.intermediate) for row in rows]
    is_shown = _Book(plain, by_setup, Collector("")).is_borne_out
    if len(fores) == 1 and not is_shown:
        message = "The only foresight is negative, and was taken as an inverted staff. If it was upright, remove the sign."
        table.report(message, "warning")
        return rows
    message = (
        "Every foresight is negative, so the sign was taken to mean subtract, and not an inverted staff."
    )
    if is_shown or _MINUS.search(table.heading("foresight").text):
        table.report(message, "note")
    else:
        table.report(f'{message} To confirm it, head the column "FS (-)".', "warning")
    return plain


class _Book:
    """Follows the rows from top to bottom, and hands their lines to `found`."""

    def __init__(self, rows: Sequence[BookRow], by_setup: bool, found: Collector) -> None:
        self.readings: dict[str, list[float]] = {"back": [], "fore": []}
        # The rows of change points whose two readings differ in sign.
        self.turned_over: list[int] = []
        self._by_setup = by_setup
        # For each line, its points. A set-up's row may book the level of its fore point, or of its back point.
        self._points: list[list[Point]] = []
        self._back_points: list[list[Point]] = []
        self._height = self._collimation = 0.0
        self._found = found
        self._run: LevelRun | None = None
        self._last_fore: BookRow | None = None
        # The sums of backsights and foresights on this line, since the last check, and in the whole book.
        self._sums = np.zeros((3, 2))
        self._setups = 0
        self._is_checked = False
        for row, following in zip_longest(rows, rows[1:]):
            if self.is_check(row, following):
                self.check(row)
            elif row.is_rejected:
                self.break_off()
            else:
                try:
                    self.add_setup(row) if by_setup else self.add_point(row)
                except InputError as error:
                    found.report(row.line, error.problem.message)
                    self.break_off()
        self.finish()

    @property
    def slips(self) -> list[Slip]:
        ways = [self._points, self._back_points] if self._by_setup else [self._points]
        found = ([slip for points in way for slip in slips(points)] for way in ways if _can_compare(way))
        return min(found, key=len, default=[])

    @property
    def is_borne_out(self) -> bool:
        """Whether the book has levels, and they agree with the readings."""
        return _can_compare(self._points) and not self.slips

    @property
    def _is_open(self) -> bool:
        return self._run is not None and not self._run.is_between_setups

    def is_check(self, row: BookRow, following: BookRow | None) -> bool:
        if _CHECK_LABEL.fullmatch(row.name or row.back_name or row.remark):
            # "Check" may as well be a remark on a sight.
            return not (self._is_open and not row.has_both) and not (row.name and row.back_name)
        if row.name or row.back_name or not self._setups:
            return False
        if row.has_both and self._setups > 1 and self._agrees(row):
            return True
        if self._by_setup:
            return self._is_checked or following is None
        leads_on = following is not None and not (
            math.isnan(following.fore) and math.isnan(following.intermediate)
        )
        if self._is_open or self._run is None:
            return self._is_checked and not (leads_on and math.isnan(row.fore))
        return row.has_both or (math.isnan(row.fore) and not math.isnan(row.back) and not leads_on)

    def check(self, row: BookRow) -> None:
        if not row.has_both or self._is_checked:
            self._found.report(row.line, "This row was taken as part of the checks, not as a sight.", "note")
        elif self._agrees(row):
            self._found.report(row.line, "These sums agree with the readings above them.", "note")
        else:
            backs, fores = self._sums[1]
            message = (
                f"This row was taken as check sums, {row.back:.4f} and {row.fore:.4f} m, but the readings add "
                f"up to {backs:.4f} and {fores:.4f} m. The readings were used. If it is a sight, name its points."
            )
            self._found.report(row.line, message, "warning")
        self._sums[1] = 0
        # At the foot of a page the line goes on.
        if not self._is_open:
            self._is_checked = True
            self.finish()

    def add_point(self, row: BookRow) -> None:
        if not math.isnan(row.intermediate):
            self._add_intermediate(row)
        if not math.isnan(row.fore):
            if self._is_open:
                self._add("fore", row, row.label if math.isnan(row.back) else row.turning_name)
            else:
                message = (
                    "This foresight has no backsight before it, so it was left out. Check the rows above."
                )
                self._found.report(row.line, message)
                self.finish()
        if not math.isnan(row.back):
            if not (self._run and row.has_both) and not self._continues(row):
                self.finish()
            self._add("back", row, "" if self._run else row.label)

    def add_setup(self, row: BookRow) -> None:
        if not math.isnan(row.back):
            last = self._last_fore
            if self._is_open or (last and last.name and row.back_name and last.name != row.back_name):
                self._end_at_other_name(row)
            self._add("back", row, row.back_name if self._run else row.back_name or f"{row.place} back")
        if not math.isnan(row.intermediate):
            self._add_intermediate(row)
        if not math.isnan(row.fore):
            self._add("fore", row, row.label)

    def break_off(self) -> None:
        """No height is carried across a row that could not be read."""
        self.finish()
        self._is_checked = False

    def finish(self) -> None:
        if self._run:
            self._run.finish()
        self._run = self._last_fore = None

    def _end_at_other_name(self, row: BookRow) -> None:
        if self._last_fore and not self._is_open:
            message = (
                f'The set-up before ended on "{self._last_fore.name}", so a new line starts here, '
                f'on "{row.back_name}". If they are one point, correct the name.'
            )
            self._found.report(row.line, message, "warning")
        self.finish()

    def _continues(self, row: BookRow) -> bool:
        """Whether a backsight in a row of its own is on the point of the foresight before it."""
        if (last := self._last_fore) is None or self._is_open:
            return False
        if row.turning_name:
            return clean_name(row.turning_name) == clean_name(last.label)
        if not row.follows_on and not (row.chainage and row.chainage != last.chainage):
            message = (
                "This backsight names no point and does not come directly after a foresight, so a new line "
                "starts here. Name its point."
            )
            self._found.report(row.line, message, "warning")
        return row.follows_on

    def _agrees(self, row: BookRow) -> bool:
        return bool((np.abs(self._sums - (row.back, row.fore)) <= SUM_TOLERANCE).all(axis=1).any())

    def _add(self, side: Literal["back", "fore"], row: BookRow, name: str) -> None:
        if self._run is None:
            self._run = LevelRun(self._found, row.line, date=row.date)
            self._sums[0] = self._height = 0
            self._points.append([] if self._by_setup else [Point(row.line, 0, row.level)])
            self._back_points.append([])
        self._is_checked = False
        self.readings[side].append(row.back if side == "back" else row.fore)
        if side == "back":
            self._run.add(side, StaffReading(name, row.back, row.back_distance, row.line))
            self._sums[:, 0] += row.back
            self._collimation = self._height + row.back
            self._back_points[-1].append(Point(row.line, self._height, row.level))
            if self._last_fore and self._last_fore.fore * row.back < 0:
                self.turned_over.append(row.line)
        else:
            self._run.add(side, StaffReading(name, row.fore, row.fore_distance, row.line))
            self._run.close_setup()
            self._sums[:, 1] += row.fore
            self._height = self._collimation - row.fore
            self._points[-1].append(Point(row.line, self._height, row.level))
            self._setups += 1
            self._last_fore = row

    def _add_intermediate(self, row: BookRow) -> None:
        with self._found.record(row.line):
            if self._run is None:
                raise InputError(
                    "This intermediate sight has no backsight, so it was left out. Check the rows above."
                )
            name = row.label if math.isnan(row.fore) else f"{row.place} intermediate"
            self._run.add_intermediate(
                StaffReading(name, row.intermediate, row.intermediate_distance, row.line)
            )
            if math.isnan(row.fore):
                self._points[-1].append(Point(row.line, self._collimation - row.intermediate, row.level))


def _can_compare(lines: list[list[Point]]) -> bool:
    return any(sum(bool(point.booked) for point in points) > 1 for points in lines)
