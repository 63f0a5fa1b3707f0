"""Where a reader puts what it finds. Checks that hold for every format are made here."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.problems import InputError, Problem, Severity
from misclose.engine.basics.text import counted
from misclose.engine.readers.screening import screen, screen_groups
from misclose.engine.settings.ledger import Key
from misclose.engine.settings.patterns import matches
from misclose.engine.settings.sections import FileFacts, KnownEvent
from misclose.engine.survey.gravity import Calibration, GravityReading
from misclose.engine.survey.level_lines import LevelLine
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.numbering import Numbering
from misclose.engine.survey.observations import OPTIONAL_COLUMNS, Kind, Observations, concatenate
from misclose.engine.survey.reading import Inclusion, LeftOut, Planned, Reading
from misclose.engine.survey.series import Series

Row = tuple[int, Sequence[str], ArrayLike, ArrayLike | None, dict[str, Any]]


def clean_name(name: str) -> str:
    """The name in composed Unicode and trimmed, so that an accident of typing does not make one mark two."""
    return unicodedata.normalize("NFC", name.strip().rstrip("\0"))


class Collector:
    def __init__(self, path: str, files: Sequence[FileFacts] = ()) -> None:
        self.path = path
        self.used: set[Key] = set()
        self._units = [
            (index, one.unit) for index, one in enumerate(files) if one.unit and matches(path, one.pattern)
        ]
        self.problems: list[Problem] = []
        self.gravity: list[GravityReading] = []
        self.calibration: Calibration | None = None
        self.series: list[Series] = []
        self.events: list[KnownEvent] = []
        self.planned: list[Planned] = []
        self.inclusions: list[Inclusion] = []
        self.unstated_options: set[str] = set()
        self.axes = ""
        self.combines: Literal["", "sights", "mixed"] = ""
        self._set_count = 0
        self._names = Numbering()
        self._rows: dict[Kind, list[Row]] = defaultdict(list)
        self._tables: dict[Kind, list[Observations]] = defaultdict(list)
        self._groups: list[FloatArray] = []
        self._level_lines: list[LevelLine] = []
        self._marks: list[Mark] = []
        self._serials: dict[str, str] = {}
        self._left_out: list[LeftOut] = []
        self._unsupported: dict[tuple[str, Severity], list[int]] = defaultdict(list)

    @property
    def has_unit(self) -> bool:
        """Whether `[[files]]` gives this file a unit."""
        return bool(self._units)

    def unstated_unit(self) -> float:
        """The size in metres of the lengths that state no unit. Of several entries in `[[files]]`, the last counts."""
        if not self._units:
            return 1.0
        self.used |= {("files.unit", index) for index, _ in self._units}
        return {"m": 1.0, "ft": 0.3048, "usft": 1200 / 3937}[self._units[-1][1]]

    def report(self, line: int | None, message: str, severity: Severity = "error") -> None:
        self.problems.append(Problem(self.path, line, message, severity))

    def unsupported(self, line: int, what: str, severity: Severity = "error") -> None:
        """Each kind of record is reported once, at its first line, with a count."""
        self._unsupported[what, severity].append(line)

    def leave_out(
        self, kind: Kind, line: int, names: Sequence[str], value: FloatArray, covariance: FloatArray, why: str
    ) -> None:
        """An observation that was understood, and that must not be used."""
        self.report(line, why)
        self._left_out.append(LeftOut(kind, line, tuple(names), value, covariance))

    def name_serial(self, serial: str, name: str) -> None:
        if name.strip():
            self._serials.setdefault(serial, clean_name(name))

    @contextmanager
    def record(self, line: int) -> Iterator[None]:
        """A context for one record. An InputError inside leaves out only that record, and is reported at its line."""
        try:
            yield
        except InputError as error:
            self.report(error.problem.line or line, error.problem.message)

    def add(
        self,
        kind: Kind,
        line: int,
        names: Sequence[str],
        value: ArrayLike,
        covariance: ArrayLike | None = None,
        **optional: Any,
    ) -> None:
        """One observation. `optional` takes the names in OPTIONAL_COLUMNS; None is "not given"."""
        self._rows[kind].append((line, names, value, covariance, optional))

    def add_columns(
        self,
        kind: Kind,
        lines: ArrayLike,
        names: Sequence[Sequence[str]],
        values: ArrayLike,
        covariances: ArrayLike | None = None,
        **optional: ArrayLike,
    ) -> None:
        """Many observations at once. `names` holds one column for each of the kind's stations."""
        line = np.asarray(lines, np.int32)
        shape = (len(line), kind.component_count, kind.component_count)
        self._tables[kind].append(
            Observations(
                kind,
                stations=np.stack([self._indexes(column) for column in names], axis=1),
                value=np.asarray(values, float).reshape(shape[:2]),
                covariance=np.full(shape, np.nan) if covariances is None else np.reshape(covariances, shape),
                file=np.zeros(len(line), np.int32),
                line=line,
                optional={
                    name: np.asarray(column, OPTIONAL_COLUMNS[name].dtype)
                    for name, column in optional.items()
                },
            )
        )

    def add_group(self, covariance: FloatArray) -> int:
        """The covariance of correlated observations, each of which is added with `group` and `group_row`."""
        self._groups.append(covariance)
        return len(self._groups) - 1

    def new_set(self) -> int:
        """The number for directions that share one orientation."""
        self._set_count += 1
        return self._set_count - 1

    def add_level_line(self, level_line: LevelLine) -> None:
        if level_line.setups:
            self._level_lines.append(level_line)

    def add_mark(self, mark: Mark) -> None:
        if not mark.name.strip():
            raise InputError("The mark has no name, and was left out. Name it.", line=mark.line)
        self._marks.append(replace(mark, name=clean_name(mark.name), file=self.path))

    def finish(self, file_format: str, sha256: str) -> Reading:
        for kind, rows in self._rows.items():
            self._add_rows(kind, rows)
        for (what, severity), lines in self._unsupported.items():
            message = f"{what} is not supported, so {counted(len(lines), 'line')} went unused, starting here."
            self.report(lines[0], message, severity)
        names = tuple(self._names.given)
        tables = {}
        for kind, parts in self._tables.items():
            table = screen(concatenate(parts), names, self.report)
            if len(table):
                tables[kind] = table
        return Reading(
            path=self.path,
            sha256=sha256,
            format=file_format,
            names=names,
            tables=screen_groups(tables, self._groups, self.report),
            groups=tuple(self._groups),
            level_lines=tuple(self._level_lines),
            marks=tuple(self._marks),
            gravity=tuple(self.gravity),
            calibration=self.calibration,
            series=tuple(self.series),
            events=tuple(self.events),
            planned=tuple(self.planned),
            inclusions=tuple(self.inclusions),
            unstated_options=frozenset(self.unstated_options),
            axes=self.axes,
            combines=self.combines,
            serials=self._serials,
            used=frozenset(self.used),
            left_out=tuple(self._left_out),
            problems=tuple(sorted(self.problems, key=lambda problem: problem.line or 0)),
        )

    def _indexes(self, names: Sequence[str]) -> IntArray:
        # Most columns have nothing to clean, which one look at the whole shows.
        joined = "".join(names)
        if not (joined.isascii() and joined.isprintable()) or " " in joined:
            names = list(map({name: clean_name(name) for name in set(names)}.__getitem__, names))
        return self._names.of(names)

    def _add_rows(self, kind: Kind, rows: list[Row]) -> None:
        lines, names, values, covariances, optionals = zip(*rows, strict=True)
        unknown = np.full(kind.component_count**2, np.nan)
        given = {name for optional in optionals for name, value in optional.items() if value is not None}
        self.add_columns(
            kind,
            lines,
            list(zip(*names, strict=True)),
            [np.ravel(value) for value in values],
            np.array([unknown if matrix is None else np.ravel(matrix) for matrix in covariances], float),
            **{
                name: [
                    OPTIONAL_COLUMNS[name][()] if row.get(name) is None else row[name] for row in optionals
                ]
                for name in given
            },
        )
