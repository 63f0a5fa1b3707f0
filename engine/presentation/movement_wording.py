"""The movement of surveyed marks in plain text, worded alike by the commands, the viewer and the report."""

import datetime
from collections import Counter
from collections.abc import Sequence

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.text import counted
from misclose.engine.presentation.wording import millimetres
from misclose.engine.result.permanent import MonitoredStation, Movement
from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import MovementSeries
from misclose.engine.settings.sections import MonitorSettings

AXES = ("East", "North", "Up")


def movements_mm(stations: Sequence[MonitoredStation | None]) -> dict[str, FloatArray]:
    """By heading. NaN where a mark has no movement along that axis."""
    moves = [one.movement if one else None for one in stations]
    rows = np.array([(one.east, one.north, one.up) if one else (None,) * 3 for one in moves], float)
    return {f"{axis} mm": 1000 * values for axis, values in zip(AXES, rows.reshape(-1, 3).T, strict=True)}


def describe_movement(movement: Movement, last: datetime.date) -> str:
    axes = zip(
        AXES,
        (movement.east, movement.north, movement.up),
        (movement.sd_e, movement.sd_n, movement.sd_u),
        strict=True,
    )
    sizes = ", ".join(
        f"{axis.lower()} {millimetres(size, signed=True)} +/-{millimetres(sd)}"
        for axis, size, sd in axes
        if size is not None
    )
    return f"{sizes} mm from {movement.since} to {last}: {'significant' if movement.significant else 'not significant'}"


def watched_noun(summary: Summary) -> str:
    return "mark" if summary.epoch else "station"


def describe_watch(summary: Summary) -> str:
    """Such as "8 marks are watched: 1 in alert, 7 steady"."""
    states = Counter(one.state for one in summary.monitored)
    tally = ", ".join(f"{count:,} {'in ' * (state == 'alert')}{state}" for state, count in states.items())
    subject = counted(states.total(), watched_noun(summary))
    return f"{subject} {'is' if states.total() == 1 else 'are'} watched: {tally}"


def courses(
    series: MovementSeries, monitor: MonitorSettings
) -> list[tuple[str, FloatArray, list[FloatArray]]]:
    """For each direction that the mark has: a title, the movement in each epoch, and its limits. Millimetres."""
    (east, north, up), (across, upright) = 1000 * series.movements.T, 1000 * series.limits.T
    directions = (
        ("horizontal", np.hypot(east, north), [across], monitor.horizontal_mm),
        ("up", up, [upright, -upright], monitor.vertical_mm),
    )
    return [
        (f"{word} mm, " + (f"limit {limit:g}" if limit else f"test limit {limits[0][-1]:.1f}"), sizes, limits)
        for word, sizes, limits, limit in directions
        if not np.isnan(sizes).all()
    ]
