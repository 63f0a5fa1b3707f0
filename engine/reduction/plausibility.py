"""Questions control that cannot be true, and that would leave no residual."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import listed
from misclose.engine.geodesy.ellipsoid import GROUND, to_geographic
from misclose.engine.geodesy.grids import FramedGrid
from misclose.engine.survey.control import KnownMark


def impossible_heights(marks: Iterable[KnownMark]) -> Iterator[Problem]:
    """One warning for each file that gives heights at which no ground lies."""
    by_file = defaultdict(list)
    for mark in marks:
        for fact in filter(None, (mark.ellipsoidal_height, mark.height)):
            if fact.role != "approximate" and not GROUND[0] < fact.value[0] < GROUND[1]:
                by_file[fact.file].append((fact.line, mark.name, fact.value[0]))
    for file, found in by_file.items():
        line, _, height = min(found)
        names = listed(list(dict.fromkeys(name for _, name, _ in found)))
        message = (
            f"No ground lies at {height:,.0f} m, the height given for {names}. "
            "If that stands for an unknown height, leave the cell empty."
        )
        yield Problem(file, line, message, "warning")


def swapped_axes(
    marks: Iterable[KnownMark], rough: Mapping[str, FloatArray], grid: FramedGrid
) -> Iterator[Problem]:
    """Control that the baselines fit far better with its east and north swapped, though either way it is on the grid."""
    by_file = defaultdict(list)
    for mark in marks:
        if (
            mark.plane
            and mark.plane.given_as == "plane"
            and mark.plane.role == "control"
            and mark.name in rough
        ):
            by_file[mark.plane.file].append((mark.plane, rough[mark.name]))
    for file, found in by_file.items():
        latitude, longitude, height = to_geographic(np.array([xyz for _, xyz in found]))
        observed = grid.project(np.degrees(np.stack([longitude, latitude], axis=1)), height)
        given = np.array([plane.value for plane, _ in found])
        misfit, swapped = (np.ptp(one - observed, axis=0).max() for one in (given, given[:, ::-1]))
        if misfit > 1 and swapped < misfit / 5:
            message = "The baselines fit this control far better with its east and north swapped. Check the headings."
            yield Problem(file, min(plane.line for plane, _ in found), message, "warning")
