"""One header and its rows, as columns of values. A bad cell costs its row only."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property
from itertools import chain, compress

import numpy as np
from numpy.typing import ArrayLike

from misclose.engine.basics.arrays import AnyArray, BoolArray, FloatArray
from misclose.engine.basics.problems import InputError, Severity
from misclose.engine.basics.text import counted, listed
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.sheets import NO_VALUE
from misclose.engine.readers.tables.dates import read_dates
from misclose.engine.readers.tables.grid import Block, Cells
from misclose.engine.readers.tables.header import Header, Heading, words
from misclose.engine.readers.tables.numbers import NumberColumn, decimal_mark
from misclose.engine.readers.tables.units import FOOT, LENGTHS, UNITS, US_SURVEY_FOOT
from misclose.engine.readers.tables.vocabulary import DIMENSIONS
from misclose.engine.survey.observations import BASELINE, Kind

MOST_ROWS_REPORTED = 100
_UNIX_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)
NOT_GIVEN = frozenset(["", "-", "--", "–", "—", "na", "n/a", "null", "none"])
TOTALS = frozenset(["total", "totals", "sum", "합계", "계"])


class Table:
    def __init__(
        self,
        header: Header,
        blocks: Sequence[Block],
        found: Collector,
        suggested_mark: str | None,
        sheet: str | None,
    ) -> None:
        self.header = header
        self.sheet = sheet
        self.lines = np.concatenate([block.lines for block in blocks])
        self.kept = np.ones(len(self.lines), bool)
        self._blocks = blocks
        self._found = found
        self._suggested_mark = suggested_mark
        self.used: set[int] = set()
        self._rejected: list[tuple[int, str]] = []

    def heading(self, quantity: str) -> Heading:
        return self.header.headings[self._index(quantity)]

    def first_of(self, *quantities: str) -> str | None:
        return next(filter(self.header.has, quantities), None)

    def require(self, quantities: Sequence[str], what: str) -> None:
        if missing := [quantity for quantity in quantities if not self.header.has(quantity)]:
            raise InputError(
                f"The header has no {listed(missing, 6, 'or')} column. "
                f"For {what}, give the columns {listed(quantities, 6)}."
            )

    def report(self, message: str, severity: Severity, line: int | None = None) -> None:
        self._found.report(line or self.header.line, message, severity)

    def reject(self, row: int, message: str) -> None:
        if self.kept[row]:
            self.kept[row] = False
            self._rejected.append((int(self.lines[row]), message))

    def reject_where(self, rows: ArrayLike, message: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            self.reject(row, message)

    def texts(self, quantity: str) -> list[str]:
        return [cell.strip().rstrip("\0") for cells in self._parts(quantity) for cell in cells]

    def as_written(self, quantity: str) -> list[str]:
        """A column of measures as text, for those that are not always plain numbers."""
        return [_written(cell) for cells in self._parts(quantity) for cell in cells]

    def check_figures(self, quantity: str) -> tuple[FloatArray, float]:
        """The first such column as written, and its unit. It is only compared, so a bad cell is NaN and costs nothing."""
        index = [heading.quantity for heading in self.header.headings].index(quantity)
        heading = self.header.headings[index]
        values = np.full(len(self.lines), np.nan)
        if heading.scale is None:
            return values, 1.0
        self.used.add(index)
        cells = [cell for block in self._blocks for cell in block.columns[index]]
        column = NumberColumn([cell for cell in cells if isinstance(cell, str)], heading, self._decimal_mark)
        for row, cell in enumerate(cells):
            with suppress(InputError):
                values[row] = column.value(cell) if isinstance(cell, str) else cell
        return values, self._scale(heading)

    def numbers(self, quantity: str, required: bool = False) -> FloatArray:
        """In metres, square metres or milligals; NaN where the table or the row gives none."""
        if not self.header.has(quantity):
            return np.full(len(self.lines), np.nan)
        heading = self.heading(quantity)

        def read(first_row: int, cells: list[str]) -> FloatArray:
            column = NumberColumn(cells, heading, self._decimal_mark)
            values = column.all_at_once()
            return self._one_by_one(first_row, cells, column.value, required) if values is None else values

        values = self._measured(quantity, read)
        if required:
            self.reject_where(np.isnan(values), f"{heading.text} is empty. Fill it in, or remove the row.")
        return values

    def sizes(self, quantity: str) -> FloatArray:
        """Numbers that cannot be negative, such as lengths and standard deviations."""
        values = self.numbers(quantity)
        if (values < 0).any():
            self.reject_where(
                values < 0, f"{self.heading(quantity).text} is negative. Correct it in the file."
            )
        return values

    def years(self, quantity: str) -> FloatArray:
        """Decimal years."""
        values = self.numbers(quantity)
        self.reject_where((values < 1900) | (values > 2100), "The epoch is not a year. Write it like 2021.5.")
        return values

    def states_unit(self, quantity: str) -> bool:
        return bool(self.heading(quantity).unit) or self._found.has_unit or self.header.has("unit")

    def together(self, columns: Sequence[FloatArray], what: str) -> FloatArray:
        """Columns side by side, of which a row must fill all or none."""
        values = np.stack(columns, axis=1)
        empty = np.isnan(columns)
        partial = empty.any(axis=0) & ~empty.all(axis=0)
        self.reject_where(partial, f"The row gives only part of its {what}. Fill in the empty cells.")
        return values

    def parsed(
        self, quantity: str, value: Callable[[str], float], cells: list[str] | None = None
    ) -> FloatArray:
        """A column whose text `value` turns into numbers, or the `cells` that stand in for it."""
        if cells is not None:
            return self._one_by_one(0, cells, value)
        return self._measured(quantity, lambda first_row, texts: self._one_by_one(first_row, texts, value))

    def take(self, index: int) -> list[str]:
        """The column at this place as text, which then counts as read."""
        self.used.add(index)
        return [_written(cell) for block in self._blocks for cell in block.columns[index]]

    def distinct(self, index: int) -> set[str]:
        """What the column at this place holds in the rows that are kept, apart from empty cells."""
        cells = chain.from_iterable(block.columns[index] for block in self._blocks)
        return set(map(_written, set(compress(cells, self.kept.tolist())))) - {""}

    def dates(self, quantity: str) -> AnyArray:
        """A date in doubt is reported and left empty; its row is still used."""
        cells = self.texts(quantity)
        distinct = dict.fromkeys(cells)
        heading = self.heading(quantity).text
        dates = read_dates([cell for cell in distinct if cell.lower() not in NOT_GIVEN], heading)
        for cell, doubt in dates.doubts:
            message = f"In {heading}, {doubt} Such rows were used without a date. Write dates as 2024-03-25."
            self._found.report(int(self.lines[cells.index(cell)]), message, "warning")
        # numpy is slow to convert datetime objects, and its least integer is NaT.
        moments = map(dates.values.get, distinct)
        seconds = [(moment - _UNIX_EPOCH) // _SECOND if moment else -(2**63) for moment in moments]
        values = np.array(seconds, np.int64).view("datetime64[s]")
        position = {cell: index for index, cell in enumerate(distinct)}
        return values[[position[cell] for cell in cells]]

    def add_observations(
        self,
        kind: Kind,
        ends: Sequence[str],
        values: FloatArray,
        covariances: FloatArray,
        given: BoolArray | None = None,
        /,
        **optional: AnyArray,
    ) -> None:
        """Hands over the rows that were not rejected, with their dates and sessions."""
        names = [list(chain.from_iterable(self._parts(end))) for end in ends]
        if self.header.has("date"):
            optional["date"] = self.dates("date")
        if self.header.has("session"):
            optional["session"] = np.array(self.texts("session"), object)
        if self.header.has("frame") and kind == BASELINE:
            optional["frame"] = np.array(self.texts("frame"), object)
        if self.header.has("epoch") and kind == BASELINE and self.header.has("frame"):
            optional["epoch"] = self.years("epoch")
        kept = self.kept if given is None else self.kept & given
        rows = slice(None) if kept.all() else kept
        if not kept.all():
            names = [np.array(column, object)[rows].tolist() for column in names]
        if kept.any():
            columns = {name: column[rows] for name, column in optional.items()}
            self._found.add_columns(kind, self.lines[rows], names, values[rows], covariances[rows], **columns)

    def check_same_unit(self, quantities: Sequence[str]) -> None:
        """A unit on one of several like columns may be meant for them all."""
        headings = [self.heading(quantity) for quantity in quantities]
        bare = [heading for heading in headings if not heading.unit]
        if (
            bare
            and not self._found.has_unit
            and (other := next((heading for heading in headings if self._scale(heading) != 1), None))
        ):
            raise InputError(
                f"{quoted(other.text)} names a unit and {quoted(bare[0].text)} does not. Give the unit in both headings."
            )

    def skip_total(self) -> None:
        """A last row whose only name is "Total" is a spreadsheet's sum. A column of numbered marks may be summed too."""
        columns = zip(self.header.headings, self._blocks[-1].columns, strict=True)
        names = {
            index: str(cells[-1]).strip(" :").casefold()
            for index, (heading, cells) in enumerate(columns)
            if heading.quantity in ("at", "from", "to", "name")
        }
        if TOTALS.isdisjoint(names.values()) or len(self.lines) < 2 or not self.kept[-1]:
            return
        if "".join(name for index, name in names.items() if not self._ends_in_sum(index)) in TOTALS:
            self.kept[-1] = False
            self._found.report(int(self.lines[-1]), "This row was skipped as a total.", "note")

    def check_unit_column(self) -> None:
        """Units are taken from headings, so a row that names another must not pass as metres."""
        if self.header.has("unit"):
            stated = {
                self._found.unstated_unit(),
                *(heading.scale for heading in self.header.headings if heading.is_numeric),
            }
            in_feet = stated & {FOOT, US_SURVEY_FOOT}
            for row, unit in enumerate(self.texts("unit")):
                if unit and LENGTHS.get("".join(words(unit))) not in (in_feet or {1.0}):
                    self.reject(row, f"The unit is {quoted(unit)}. Name it in the headings instead: dh [ft].")

    def finish(self) -> None:
        """Reports the rows that were left out, and lengths whose unit is in doubt."""
        self._rejected.sort()
        for line, message in self._rejected[:MOST_ROWS_REPORTED]:
            self._found.report(line, f"{message} The row was left out.")
        if rest := self._rejected[MOST_ROWS_REPORTED:]:
            more = counted(len(rest), "more row")
            self._found.report(
                rest[0][0], f"From here on, {more} had to be left out. The first: {rest[0][1]}"
            )
        used = [self.header.headings[index] for index in sorted(self.used)]
        lengths = [
            heading for heading in used if DIMENSIONS.get(heading.quantity or "") in ("length", "area")
        ]
        bare = [quoted(heading.text) for heading in lengths if not heading.unit]
        if (
            bare
            and not self._found.has_unit
            and any(heading.scale in (FOOT, US_SURVEY_FOOT) for heading in lengths)
        ):
            message = f"Some columns are in feet, but {listed(bare)} was read in metres. Name each unit."
            self.report(message, "warning")

    def _ends_in_sum(self, index: int) -> bool:
        *above, last = chain.from_iterable(block.columns[index] for block in self._blocks)
        try:
            return len(above) > 1 and float(last) == sum(map(float, above))
        except ValueError:
            return False

    def _index(self, quantity: str) -> int:
        headings = self.header.headings
        first, *others = (index for index, heading in enumerate(headings) if heading.quantity == quantity)
        if others:
            raise InputError(
                f"The columns {quoted(headings[first].text)} and {quoted(headings[others[0]].text)} "
                "mean the same. Remove or rename one."
            )
        return first

    def _parts(self, quantity: str) -> list[Cells]:
        """A column, block by block."""
        index = self._index(quantity)
        self.used.add(index)
        parts = [block.columns[index] for block in self._blocks]
        if self.sheet is not None:
            self.reject_where(
                [cell == NO_VALUE for cell in chain.from_iterable(parts)],
                f"{self.header.headings[index].text} is a formula that failed or has no stored value. "
                "Recalculate the workbook, and save it again.",
            )
        return parts

    def _measured(self, quantity: str, read: Callable[[int, list[str]], FloatArray]) -> FloatArray:
        """`read` takes the first row and the cells of each block that is still text."""
        values = np.empty(len(self.lines))
        row = 0
        for cells in self._parts(quantity):
            values[row : row + len(cells)] = read(row, cells) if isinstance(cells, list) else cells
            row += len(cells)
        values *= self._scale(self.heading(quantity))
        return values

    def _scale(self, heading: Heading) -> float:
        if heading.scale is None:
            units = UNITS[DIMENSIONS[heading.quantity or ""]]
            usual = list({size: unit for unit, size in reversed(units.items())}.values())[::-1]
            raise InputError(
                f"The unit in {quoted(heading.text)} is not known for this column. "
                f"Use {listed(usual, 8, 'or')}."
            )
        power = {"length": 1, "area": 2}.get(DIMENSIONS[heading.quantity or ""])
        return self._found.unstated_unit() ** power if power and not heading.unit else heading.scale

    @cached_property
    def _decimal_mark(self) -> str | None:
        numeric = [index for index, heading in enumerate(self.header.headings) if heading.is_numeric]
        step = 1 + len(self.lines) // 2000
        # Among numbers already read, a whole one may have been written without any mark.
        sample = (
            cell if isinstance(cell, str) else str(cell).removesuffix(".0")
            for block in self._blocks
            for index in numeric
            for cell in block.columns[index][::step]
        )
        return decimal_mark(sample, self._suggested_mark)

    def _one_by_one(
        self, first_row: int, cells: list[str], value: Callable[[str], float], required: bool = False
    ) -> FloatArray:
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if cell and (required or cell.lower() not in NOT_GIVEN):
                try:
                    values[row] = value(cell)
                except InputError as error:
                    self.reject(first_row + row, error.problem.message)
        return values


def _written(cell: str | float) -> str:
    return cell.strip() if isinstance(cell, str) else np.format_float_positional(cell, trim="-")
