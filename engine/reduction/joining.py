"""Joins the observations of all files under one list of names."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.reduction.gravity import Occupation
from misclose.engine.survey.control import KnownMark
from misclose.engine.survey.numbering import Numbering
from misclose.engine.survey.observations import (
    GRAVITY_READING,
    HEIGHT_DIFFERENCE,
    Kind,
    Observations,
)
from misclose.engine.survey.reading import Reading

if TYPE_CHECKING:
    from misclose.engine.reduction.levelling.sections import LevelContext, Section


class Joiner:
    """Puts each file's stations and groups into the survey's numbering."""

    def __init__(self, files: tuple[str, ...]) -> None:
        self.files = files
        self._numbering = Numbering()
        self.names = self._numbering.given
        self.tables: dict[Kind, list[Observations]] = defaultdict(list)
        self.groups: list[FloatArray] = []
        self._sets = 0
        self._file_index = {path: index for index, path in enumerate(files)}

    def add_reading(self, reading: Reading) -> None:
        station = self._numbering.of(reading.names)
        for kind, table in reading.tables.items():
            if reading.groups:
                group = table.column("group")
                table = table.with_columns(group=np.where(group < 0, group, group + len(self.groups)))
            if "set" in table.optional:
                table = table.with_columns(set=table.column("set") + self._sets)
                self._sets = int(table.column("set").max()) + 1
            file = np.full(len(table), self._file_index[reading.path], np.int32)
            self.tables[kind].append(replace(table, stations=station[table.stations], file=file))
        self.groups += reading.groups

    def add_sections(self, sections: Sequence["Section"]) -> None:
        if not sections:
            return
        ends = self._numbering.of([name for section in sections for name in (section.start, section.end)])
        self.tables[HEIGHT_DIFFERENCE].append(
            Observations(
                HEIGHT_DIFFERENCE,
                stations=ends.reshape(-1, 2),
                value=np.array([[section.dh] for section in sections]),
                covariance=np.full((len(sections), 1, 1), np.nan),
                file=np.array([self._file_index[section.file] for section in sections], np.int32),
                line=np.array([section.line for section in sections], np.int32),
                optional={
                    **{
                        name: np.array([getattr(section, name) for section in sections], float)
                        for name in ("length", "setups", "imbalance", "imbalance_squares", "back_reading")
                    },
                    "date": np.array([section.date for section in sections], "datetime64[s]"),
                },
            )
        )

    def add_occupations(self, occupations: Sequence[Occupation]) -> None:
        if occupations:
            self.tables[GRAVITY_READING].append(
                Observations(
                    GRAVITY_READING,
                    stations=self._numbering.of([one.name for one in occupations])[:, None],
                    value=np.array([[one.mgal] for one in occupations]),
                    covariance=np.array([[[one.variance]] for one in occupations]),
                    file=np.array([self._file_index[one.file] for one in occupations], np.int32),
                    line=np.array([one.line for one in occupations], np.int32),
                    optional={
                        "date": np.array([one.time for one in occupations], "datetime64[s]"),
                        "set": np.array([one.run for one in occupations], np.int32),
                    },
                )
            )

    def names_in(self, *kinds: Kind) -> set[str]:
        names = list(self.names)
        parts = [table.stations.ravel() for kind in kinds for table in self.tables.get(kind, ())]
        return (
            {names[station] for station in np.flatnonzero(np.bincount(np.concatenate(parts))).tolist()}
            if parts
            else set()
        )

    def level_context(self, marks: Mapping[str, KnownMark], reference: Sequence[str]) -> "LevelContext":
        from misclose.engine.reduction.levelling.sections import LevelContext

        names = list(self.names)
        return LevelContext(
            known={*names, *marks, *reference},
            heights={
                name: mark.levelled.value[0]
                for name, mark in marks.items()
                if mark.levelled and mark.levelled.role == "control"
            },
            differences=[
                (names[start], names[end], dh)
                for table in self.tables.get(HEIGHT_DIFFERENCE, ())
                for (start, end), (dh,) in zip(table.stations.tolist(), table.value.tolist(), strict=True)
            ],
        )
