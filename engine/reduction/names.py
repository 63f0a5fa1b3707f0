"""Gives marks their final names, and points out names that may be one mark."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import listed
from misclose.engine.readers.collector import clean_name
from misclose.engine.readers.screening import screen
from misclose.engine.settings.ledger import Key, Remarks
from misclose.engine.survey.level_lines import LevelLine, Sight
from misclose.engine.survey.reading import Reading

_SERIAL_LISTS = ("ngs-bfile", "ngs-serfil")


def with_serial_names(readings: Sequence[Reading]) -> list[Reading]:
    """The serial numbers in G-files become names."""
    lists = [reading for reading in readings if reading.format in _SERIAL_LISTS]
    only_one = sum(reading.format == "ngs-gfile" for reading in readings) == 1
    return [
        renamed(reading, _serial_names(reading, lists, only_one))
        if reading.format == "ngs-gfile"
        else reading
        for reading in readings
    ]


def with_aliases(readings: Sequence[Reading], aliases: Mapping[str, str]) -> tuple[list[Reading], Remarks]:
    if not aliases:
        return list(readings), Remarks()
    present = {name for reading in readings for name in names_of(reading)}
    new = {clean_name(spelling): clean_name(name) for spelling, name in aliases.items()}
    used: set[Key] = {("aliases", spelling) for spelling in aliases if clean_name(spelling) in present}
    return [renamed(reading, new) for reading in readings], Remarks(used=used)


def names_of(reading: Reading) -> set[str]:
    """Every name in a file."""
    return {
        *reading.names,
        *(line.start for line in reading.level_lines),
        *(
            sight.name
            for line in reading.level_lines
            for setup in line.setups
            for sight in (setup.fore, *setup.intermediates)
        ),
        *(one.name for one in reading.marks),
        *(one.name for one in reading.gravity),
        *(one.name for one in reading.series),
        *(one.station for one in reading.events),
        *(name for one in reading.planned for name in one.names),
    }


def _serial_names(gfile: Reading, lists: Sequence[Reading], only_one: bool) -> Mapping[str, str]:
    """From the list beside the G-file: the one of the same name, or the only one."""
    path = PurePosixPath(gfile.path)
    for file_format in _SERIAL_LISTS:
        beside = [
            one
            for one in lists
            if one.format == file_format and PurePosixPath(one.path).parent == path.parent
        ]
        namesakes = [one for one in beside if PurePosixPath(one.path).stem == path.stem]
        for candidates in (namesakes, beside):
            if candidates and all(one.serials == candidates[0].serials for one in candidates):
                return candidates[0].serials
    # Each project numbers its marks from 1, so among several only the four-letter names mean anything.
    if only_one:
        return {}
    unique = len(set(gfile.serials.values())) == len(gfile.serials)
    return {name: (unique and gfile.serials.get(name)) or f"{name} ({gfile.path})" for name in gfile.names}


def renamed(reading: Reading, new: Mapping[str, str]) -> Reading:
    def sight(old: Sight) -> Sight:
        return replace(old, name=new.get(old.name, old.name))

    def level_line(old: LevelLine) -> LevelLine:
        setups = [
            replace(s, fore=sight(s.fore), intermediates=tuple(map(sight, s.intermediates)))
            for s in old.setups
        ]
        return replace(old, start=new.get(old.start, old.start), setups=tuple(setups))

    names: dict[str, int] = {}
    index = np.array([names.setdefault(new.get(name, name), len(names)) for name in reading.names], np.int32)
    problems = list(reading.problems)
    tables = reading.tables
    if len(names) < len(reading.names):
        # Two names have become one, so an observation may now join a mark to itself.
        joined = (replace(table, stations=index[table.stations]) for table in tables.values())
        screened = (
            screen(
                table,
                list(names),
                lambda line, message: problems.append(Problem(reading.path, line, message)),
            )
            for table in joined
        )
        tables = {table.kind: table for table in screened if len(table)}
    return replace(
        reading,
        names=tuple(names),
        tables=tables,
        level_lines=tuple(map(level_line, reading.level_lines)),
        marks=tuple(
            replace(mark, name=new[mark.name]) if mark.name in new else mark for mark in reading.marks
        ),
        gravity=tuple(replace(one, name=new.get(one.name, one.name)) for one in reading.gravity),
        series=tuple(replace(one, name=new.get(one.name, one.name)) for one in reading.series),
        problems=tuple(problems),
    )


def similar_names(names: Sequence[str], readings: Sequence[Reading]) -> Iterator[Problem]:
    """Names that differ only in case or spacing. They are kept apart, since some offices mean them to be."""
    joined = "\0".join(names)
    # Plain names in one case and without spaces cannot differ in either.
    if (
        joined.isascii()
        and joined in (joined.upper(), joined.lower())
        and " " not in joined
        and "\t" not in joined
    ):
        return
    folded = joined.casefold().translate(dict.fromkeys(map(ord, " \t\u00a0\u3000"))).split("\0")
    if len(set(folded)) == len(folded) or len(folded) != len(names):
        return
    spellings: dict[str, list[str]] = defaultdict(list)
    for name, key in zip(names, folded, strict=True):
        spellings[key].append(name)
    groups = [group for group in spellings.values() if len(group) > 1]
    places = _first_places({group[-1] for group in groups}, readings)
    for group in groups:
        quoted = listed([f'"{name}"' for name in group])
        file, line = places.get(group[-1], (None, None))
        yield Problem(
            file,
            line,
            f'{quoted} differ only in case or spacing, and are taken as different marks. To join them, put "{group[-1]}" '
            f'= "{group[0]}" under [aliases] in misclose.toml.',
            "warning",
        )


def _first_places(wanted: set[str], readings: Sequence[Reading]) -> dict[str, tuple[str, int]]:
    places: dict[str, tuple[str, int]] = {}
    for reading in readings:
        uses = [(mark.name, mark.line) for mark in reading.marks]
        for line in reading.level_lines:
            sights = [sight for setup in line.setups for sight in (setup.fore, *setup.intermediates)]
            uses += [(line.start, line.line), *((sight.name, sight.line) for sight in sights)]
        is_wanted = np.array([name in wanted for name in reading.names], bool)
        for table in reading.tables.values():
            rows, ends = np.nonzero(is_wanted[table.stations])
            uses += zip(
                map(reading.names.__getitem__, table.stations[rows, ends]),
                table.line[rows].tolist(),
                strict=True,
            )
        for name, line_number in uses:
            if name in wanted:
                places.setdefault(name, (reading.path, line_number))
    return places
