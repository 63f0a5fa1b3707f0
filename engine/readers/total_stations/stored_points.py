"""The coordinates in an instrument's file. They may be stale, so they are never held."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median

from misclose.engine.basics.text import listed
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.total_stations.sets import Set
from misclose.engine.survey.marks import Mark

# In metres. Prism constants differ from each other by more than the first, and by less than the second.
PRISM_CONSTANTS = (0.008, 0.07)
SAME_GAP = 0.002
LEAST_LINES = 4


def add_stored_points(points: Mapping[str, Mark], sets: Sequence[Set], found: Collector) -> None:
    """Adds the file's coordinates as approximate ones.

    Stations that share one position were set up without coordinates of their own.
    """
    stations = {one.station for one in sets}
    placed = [mark for mark in points.values() if mark.name in stations and mark.east is not None]
    counts = Counter((mark.east, mark.north) for mark in placed)
    if stale := [mark.name for mark in placed if counts[mark.east, mark.north] > 1]:
        message = (
            f"The stations {listed(stale)} have the same coordinates in this file, so those were not used."
        )
        found.report(points[stale[0]].line, message, "note")
    kept = {name: mark for name, mark in points.items() if name not in stale}
    for mark in kept.values():
        found.add_mark(mark)
    if kept:
        message = "The coordinates in this file are taken as approximate. To hold a mark, list it in a control table."
        found.report(min(mark.line for mark in kept.values()), message, "note")
    _compare_distances(sets, kept, found)


def _compare_distances(sets: Sequence[Set], points: Mapping[str, Mark], found: Collector) -> None:
    """A prism constant that is in the coordinates, and not in the distances, shows as one gap on many lines."""
    places = {name: (mark.east, mark.north or 0) for name, mark in points.items() if mark.east is not None}
    lines: dict[frozenset[str], tuple[float, float]] = {}
    for one in sets:
        for sight in one.sights:
            if sight.slope and sight.zenith and one.station in places and sight.target in places:
                stored = math.dist(places[one.station], places[sight.target])
                gap = stored - sight.slope * math.sin(sight.zenith)
                lines.setdefault(frozenset((one.station, sight.target)), (gap, sight.slope))
    if len(lines) < LEAST_LINES:
        return
    constant = median(gap for gap, _ in lines.values())
    scale = median(gap / length for gap, length in lines.values())
    # A grid's scale factor also leaves gaps, but in proportion to the lengths.
    alike = sum(abs(gap - constant) < SAME_GAP for gap, _ in lines.values())
    in_proportion = sum(abs(gap - scale * length) < SAME_GAP for gap, length in lines.values())
    least, most = PRISM_CONSTANTS
    if least < abs(constant) < most and alike >= max(LEAST_LINES, len(lines) / 3, 2 * in_proportion):
        message = (
            f"{alike} lines are {abs(constant) * 1000:.0f} mm {'shorter' if constant > 0 else 'longer'} than the "
            "file's own coordinates imply, and were used as measured. Check the prism constant, and export again."
        )
        found.report(sets[0].sights[0].line, message, "warning")
