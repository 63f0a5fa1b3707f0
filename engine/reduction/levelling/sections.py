"""Reduces level lines to sections between the points that matter."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from misclose.engine.basics.problems import Problem
from misclose.engine.reduction.levelling.decisions import explain, warn
from misclose.engine.reduction.levelling.heights import STAFF_TOLERANCE
from misclose.engine.reduction.levelling.places import Finding, find_places
from misclose.engine.reduction.levelling.visits import LevelContext, Run, Visit, walk
from misclose.engine.result.summary import NameDecision
from misclose.engine.settings.sections import LevellingSettings
from misclose.engine.survey.level_lines import LevelLine, Setup

__all__ = ["LevelContext", "Reduced", "Section", "reduce_level_lines"]


@dataclass(frozen=True, slots=True)
class Section:
    """`line` is that of its first foresight. An intermediate sight is a section from the backsight point."""

    file: str
    line: int
    start: str
    end: str
    dh: float
    length: float  # NaN where not measured
    setups: float
    date: datetime.datetime | None
    imbalance: float
    imbalance_squares: float
    back_reading: float


@dataclass(frozen=True)
class Reduced:
    sections: list[Section]
    decisions: list[NameDecision]
    problems: list[Problem]


def reduce_level_lines(
    lines: Sequence[tuple[str, LevelLine]], context: LevelContext, settings: LevellingSettings
) -> Reduced:
    """Each line comes with the path of its file. Sections are returned in the order of files and lines."""
    runs = walk(lines)
    findings, problems = find_places(runs, context, settings)
    problems += warn(findings)
    problems += _unbalanced(lines, settings.imbalance_m)
    stations = _Stations(findings)
    sections = []
    for section in (section for run in runs for section in _sections(run, stations)):
        if section.start == section.end:
            problems.append(_sighted_twice(section))
        else:
            sections.append(section)
    sections.sort(key=lambda section: (section.file, section.line))
    problems.sort(key=lambda problem: (problem.file or "", problem.line or 0))
    return Reduced(sections, explain(findings), problems)


class _Stations:
    """The visits that stay in the network, and their names there."""

    def __init__(self, findings: Sequence[Finding]) -> None:
        self.names: dict[Visit, str] = {}
        self._uses: Counter[str] = Counter()
        for finding in findings:
            for place in finding.places:
                if place is finding.holder:
                    self.names.update(dict.fromkeys(place, finding.name))
                elif len(place) > 1 or finding.basis == "presumed":
                    self.names.update(dict.fromkeys(place, self.keep(place[0])))

    def keep(self, visit: Visit) -> str:
        """The visit's station. One without a name of its own is named after its record."""
        if visit not in self.names:
            name = f"{visit.name or 'point'} ({visit.run.file}:{visit.line})"
            self._uses[name] += 1
            self.names[visit] = name if self._uses[name] == 1 else f"{name} {self._uses[name]}"
        return self.names[visit]


def _sections(run: Run, stations: _Stations) -> Iterator[Section]:
    line, chain = run.level_line, run.chain
    assert line is not None

    def section(start: Visit, end: Visit, parts: tuple[Setup, ...]) -> Section:
        dh, length = sum(part.fore.dh for part in parts), sum(part.length for part in parts)
        ends = stations.keep(start), stations.keep(end)
        imbalance = sum(part.back_distance - part.fore.distance for part in parts)
        squares = 0 if line.curved else sum(part.back_distance**2 - part.fore.distance**2 for part in parts)
        record, reading = parts[0].fore.line, parts[0].back_reading
        return Section(
            run.file, record, *ends, dh, length, len(parts), line.date, imbalance, squares, reading
        )

    sighted = (visit for visit in run.visits if visit.role == "intermediate")
    for back, setup in zip(chain, line.setups, strict=False):
        for sight in setup.intermediates:
            yield section(back, next(sighted), (replace(setup, fore=sight),))
    stops = [index for index, visit in enumerate(chain) if visit.is_end or visit in stations.names]
    for start, end in pairwise(stops):
        # A loop needs a second point for its misclosure to reach the adjustment.
        is_loop = end - start > 1 and stations.keep(chain[start]) == stations.keep(chain[end])
        for first, last in pairwise([start, (start + end) // 2, end] if is_loop else [start, end]):
            yield section(chain[first], chain[last], line.setups[first:last])


def _unbalanced(lines: Sequence[tuple[str, LevelLine]], limit: float) -> Iterator[Problem]:
    for file, line in lines:
        imbalance = sum(setup.back_distance - setup.fore.distance for setup in line.setups)
        if abs(imbalance) > limit:
            message = (
                f"The back and fore distances of this line differ by {abs(imbalance):.1f} m in all, so a collimation "
                f"error of 10 seconds would put it {abs(imbalance) * 0.0485:.1f} mm out. Set levelling.collimation_sec."
            )
            yield Problem(file, line.line, message, "warning")


def _sighted_twice(section: Section) -> Problem:
    sight = f'This sight is on "{section.start}", the point of its own backsight'
    if abs(section.dh) <= STAFF_TOLERANCE:
        message = (
            f"{sight}. It checks to {abs(section.dh) * 1000:.2f} mm and takes no part in the adjustment."
        )
        return Problem(section.file, section.line, message, "note")
    message = f"{sight}, but differs by {abs(section.dh) * 1000:.1f} mm. It was left out. Check the name."
    return Problem(section.file, section.line, message)
