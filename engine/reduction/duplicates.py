"""Tells the same observation in two files from a genuine repeat.

Repeats can agree to the last digit by chance, levelled ones often. So equal values count as one observation
only where nothing else differs, and the agreement between the two files is too good to be chance.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import counted, counted_once
from misclose.engine.survey.observations import SIGHTS, Observations

# Half the coarsest rounding that is expected, in metres.
WIDEST_TOLERANCE = 0.00051
# The range over which genuine repeats spread, by number of components, in metres.
SPREAD = {1: 0.002, 3: 0.01}
# The same for the staff readings of a level that was set up again.
READING_SPREAD = 0.3
# Chances of agreeing by accident below which one match, or all those of two files, are believed.
CONCLUSIVE, CONVINCING = 1e-4, 0.005


@dataclass(frozen=True)
class _Match:
    row: int
    original: int
    chance: float


def drop_duplicates(table: Observations, files: Sequence[str]) -> tuple[Observations, list[Problem]]:
    """The table without second copies. The copy that is kept is the one with a covariance, or else the first."""
    pair, values = _oriented(table)
    if table.kind.is_angle:
        # A second of arc then counts as a millimetre does.
        values = np.degrees(values) * 3.6
    rows = _crowded(table, pair, values)
    rows = rows[~table.column("is_planned")[rows]]
    if not len(rows):
        return table, []
    matches, identical = _Matcher(table, pair, values).match(rows)
    problems = list(_identical_rows(table, identical, files))
    keep = np.ones(len(table), bool)
    by_file = _RowsByFile(table)
    for (file, other), found in matches.items():
        shared = np.isin(np.unique(pair[by_file[file]]), pair[by_file[other]]).sum()
        typical = len({pair[match.row] for match in found}) >= shared / 2
        whole_file = len(found) > 1 and len(found) in (len(by_file[file]), len(by_file[other]))
        convincing = typical and (whole_file or math.prod(match.chance for match in found) < CONVINCING)
        copies = [match.row for match in found if convincing or match.chance < CONCLUSIVE]
        keep[copies] = False
        if copies:
            message = counted_once(len(copies), table.kind.noun, files[other])
            problems.append(Problem(files[file], int(table.line[copies[0]]), message, "note"))
        elif typical:
            message = (
                f"This file and {files[other]} have the same value for {counted(len(found), table.kind.noun)}, "
                "which was taken as "
                "observed again. If it is a copy, exclude it. If not, add dates to tell the two apart."
            )
            problems.append(Problem(files[file], int(table.line[found[0].row]), message, "warning"))
    return (table if keep.all() else table.take(keep)), problems


def drop_duplicate_sets(table: Observations, files: Sequence[str]) -> tuple[Observations, list[Problem]]:
    """A set of directions is a copy only as a whole, since any two may begin with the same zero."""
    rows_of = defaultdict(list)
    for row, number in enumerate(table.column("set").tolist()):
        rows_of[number].append(row)
    keep = np.ones(len(table), bool)
    first_file: dict[tuple[bytes, ...], int] = {}
    copies = defaultdict(list)
    for rows in rows_of.values():
        if table.column("is_planned")[rows[0]]:
            continue
        columns = table.stations[rows], table.value[rows].round(10), table.column("date")[rows]
        file = int(table.file[rows[0]])
        if (other := first_file.setdefault(tuple(column.tobytes() for column in columns), file)) != file:
            keep[rows] = False
            copies[file, other].append(int(table.line[rows[0]]))
    return table.take(keep), [
        Problem(
            files[file],
            lines[0],
            counted_once(len(lines), "direction set", files[other]),
            "note",
        )
        for (file, other), lines in copies.items()
    ]


def _oriented(table: Observations) -> tuple[IntArray, FloatArray]:
    """One key for each set of stations. A baseline may be exported reversed; a section reversed is a back run."""
    ends, values = list(table.stations.T), table.value
    if table.kind.station_count == 2 and table.kind.component_count == 3:
        values = values * np.where(ends[0] > ends[1], -1, 1)[:, None]
        ends = [np.minimum(*ends), np.maximum(*ends)]
    key, count = np.zeros(len(table), np.int64), int(table.stations.max()) + 1
    for end in reversed(ends):
        key *= count
        key += end
    return key, values


def _crowded(table: Observations, pair: IntArray, values: FloatArray) -> IntArray:
    """The few rows that are worth comparing: those with a near value between the same stations."""
    order = np.argsort(pair)
    repeated = np.diff(pair[order]) == 0
    rows = order[np.r_[repeated, False] | np.r_[False, repeated]]
    days = table.column("date")[rows].astype("datetime64[D]")
    day = np.zeros(len(rows)) if np.isnat(days).any() else days.astype(float)
    for component in values.T:
        order = np.lexsort((component[rows], day, pair[rows]))
        rows, day = rows[order], day[order]
        near = (
            (np.diff(pair[rows]) == 0) & (np.diff(day) == 0) & (np.diff(component[rows]) < WIDEST_TOLERANCE)
        )
        crowded = (np.r_[near, False] | np.r_[False, near])[: len(rows)]
        rows, day = rows[crowded], day[crowded]
    return np.asarray(rows)


class _RowsByFile:
    def __init__(self, table: Observations) -> None:
        self._order = np.argsort(table.file, kind="stable")
        self._files = table.file[self._order]

    def __getitem__(self, file: int) -> IntArray:
        return self._order[self._files.searchsorted(file) : self._files.searchsorted(file, "right")]


class _Matcher:
    def __init__(self, table: Observations, pair: IntArray, values: FloatArray) -> None:
        self._table, self._pair, self._values = table, pair, values
        self._by_file = _RowsByFile(table)
        self._resolutions: dict[int, float] = {}
        self._date, self._length, self._session = map(table.column, ("date", "length", "session"))
        self._back_reading = table.column("back_reading")

    def match(self, rows: IntArray) -> tuple[dict[tuple[int, int], list[_Match]], list[_Match]]:
        """Matches by the two files that they join, and those within one file."""
        table = self._table
        rows = rows[np.lexsort((rows, np.isnan(table.covariance[rows, 0, 0])))]
        seen: dict[tuple[int, int], list[int]] = defaultdict(list)
        claimed = set()
        between: dict[tuple[int, int], list[_Match]] = defaultdict(list)
        within = []
        file_of = dict(zip(rows.tolist(), table.file[rows].tolist(), strict=True))
        first = dict(zip(file_of, self._values[rows, 0].tolist(), strict=True))
        for row, file in file_of.items():
            pair, slot = int(self._pair[row]), round(self._values[row, 0] * 1000)
            near = [other for step in (0, -1, 1) for other in seen.get((pair, slot + step), ())]
            elsewhere = (other for other in near if file_of[other] != file and (other, file) not in claimed)
            if (
                original := next((other for other in elsewhere if self._agree(row, other)), None)
            ) is not None:
                claimed.add((original, file))
                between[file, int(table.file[original])].append(
                    _Match(row, original, self._chance(row, original))
                )
                continue
            twins = (
                other
                for other in near
                if file_of[other] == file
                and abs(first[other] - first[row]) < 1e-9
                and self._agree(row, other, exactly=True)
            )
            if (original := next(twins, None)) is not None:
                within.append(_Match(row, original, 1))
            # Bounds the work on a file of one row repeated without end.
            if len(near) < 100:
                seen[pair, slot].append(row)
        return between, within

    def _agree(self, row: int, other: int, exactly: bool = False) -> bool:
        # Vectors of one survey differ by 0.1 mm between layouts that round in different axes.
        least = 0.00015 if self._values.shape[1] == 3 else 0
        tolerance = 1e-9 if exactly else max(0.51 * self._resolution(row, other), least)
        if np.abs(self._values[row] - self._values[other]).max() > tolerance:
            return False
        if abs(self._back_reading[row] - self._back_reading[other]) > tolerance:
            return False
        moments = [self._date[index].item() for index in (row, other)]
        if None not in moments:
            timed = all(moment.hour or moment.minute for moment in moments)
            if moments[0].date() != moments[1].date() or (
                timed and abs(moments[0] - moments[1]).seconds > 60
            ):
                return False
        sessions = [self._session[index] for index in (row, other)]
        if all(sessions) and sessions[0] != sessions[1] and self._table.column("group")[row] < 0:
            return False
        return not abs(self._length[row] - self._length[other]) > (0 if exactly else 0.51)

    def _chance(self, row: int, other: int) -> float:
        components = self._values.shape[1]
        resolution = self._resolution(row, other)
        chance = float(min(resolution / SPREAD.get(components, 0.01), 1) ** components)
        has_readings = not np.isnan(self._back_reading[[row, other]]).any()
        return chance * resolution / READING_SPREAD if has_readings else chance

    def _resolution(self, *rows: int) -> float:
        """The coarser rounding of the files that these rows are in, from 1 mm to 0.01 mm."""
        files = [int(self._table.file[row]) for row in rows]
        for file in files:
            if file not in self._resolutions:
                values = self._values[self._by_file[file]]
                exact = (
                    step
                    for step in (1e-3, 1e-4)
                    if np.abs(values - np.round(values / step) * step).max() < 1e-8
                )
                self._resolutions[file] = next(exact, 1e-5)
        return max(self._resolutions[file] for file in files)


def _identical_rows(table: Observations, matches: list[_Match], files: Sequence[str]) -> Iterator[Problem]:
    counts = Counter(int(table.file[match.row]) for match in matches)
    for match in matches:
        if count := counts.pop(int(table.file[match.row]), 0):
            more = f", and the same is true of {counted(count - 1, 'more row')}" if count > 1 else ""
            message = f"This {table.kind.noun} is identical to line {table.line[match.original]}{more}. All are used."
            # Rounds of sights often repeat to the last digit. A block that was pasted twice has few rows that differ.
            is_usual = table.kind in SIGHTS and count < 0.3 * np.count_nonzero(
                table.file == table.file[match.row]
            )
            yield Problem(
                files[table.file[match.row]],
                int(table.line[match.row]),
                message,
                "note" if is_usual else "warning",
            )
