"""What the daily series of a folder share. Loading and the processing move a whole region together."""

import datetime
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.monitoring.trend import noise
from misclose.engine.result.permanent import Event, MonitoredStation
from misclose.engine.survey.series import Series

# With fewer stations on a day, no majority can outvote one that moved.
FEWEST = 3
# The share of its distance from the region by which a station's own level follows each day.
FOLLOWING = 0.02
# Heights on each side of a change.
SIDE = 20
# Alerts of one change are dated within this time of each other.
TOGETHER = {"step": datetime.timedelta(days=15), "drift": datetime.timedelta(days=730)}
SHARED = "The other stations moved with it, so the cause lies in the region or the processing"


def shared_movements(series: Sequence[Series]) -> dict[str, FloatArray]:
    """The median movement of all daily stations, on the days of each. NaN where too few have a height."""
    daily = [
        one
        for one in series
        if not one.is_surveyed and len(one.days) > SIDE and np.median(np.diff(one.days.astype(float))) < 3
    ]
    if len(daily) < FEWEST:
        return {}
    days = np.unique(np.concatenate([one.days for one in daily]))
    rows = [days.searchsorted(one.days) for one in daily]
    heights = np.full((len(days), len(daily)), np.nan)
    for column, one in enumerate(daily):
        heights[rows[column], column] = one.heights
    # Each station has a level of its own, so one that joins or drops out does not shift the median.
    levels, counts = np.full(len(daily), np.nan), np.zeros(len(daily))
    shared, latest = np.full(len(days), np.nan), 0.0
    for row, today in enumerate(heights):
        present = ~np.isnan(today)
        if present.sum() < FEWEST:
            continue
        joining = present & (counts == 0)
        if len(votes := (today - levels)[present & ~joining]):
            latest = float(np.median(votes))
        shared[row] = latest
        levels[joining] = today[joining] - latest
        counts += present
        levels[present] += (today - latest - levels)[present] * np.maximum(1 / counts[present], FOLLOWING)
    return {one.name: shared[own] for one, own in zip(daily, rows, strict=True)}


def is_shared(event: Event, series: Series, shared: FloatArray) -> bool:
    """Whether the region made the same change, so that the station hardly moved against it."""
    first, raised = series.days.searchsorted(np.array([event.date, event.raised], "datetime64[D]")).tolist()
    before = slice(max(first - SIDE, 0), first + (event.kind == "drift"))
    after = slice(max(first, raised - SIDE), raised + 1)
    both = np.stack([series.heights, shared])
    sides = [side[:, ~np.isnan(side[1])] for side in (both[:, before], both[:, after])]
    if event.kind not in TOGETHER or not all(side.size for side in sides):
        return False
    own, region = np.median(sides[1], axis=1) - np.median(sides[0], axis=1)
    scatter = noise(series.heights[: raised + 1]) or 0
    return bool(abs(own - region) <= min(0.6 * abs(own), max(4 * scatter, 0.1 * abs(own))))


def told_once(stations: Sequence[MonitoredStation]) -> list[MonitoredStation]:
    """Where several stations raise an alert for one shared change, keeps only the first one open."""
    alerts = [
        (one.name, event)
        for one in stations
        for event in one.events
        if SHARED in event.text and event.state in ("open", "acknowledged")
    ]
    groups: list[list[tuple[str, Event]]] = []
    for name, event in sorted(alerts, key=lambda pair: (pair[1].raised, pair[0])):
        for group in groups:
            if _is_one_change(group[0][1], event) and all(name != other for other, _ in group):
                group.append((name, event))
                break
        else:
            groups.append([(name, event)])
    changed: dict[tuple[str, Event], Event] = {}
    for (teller, first), *rest in groups:
        if any(event.state == "acknowledged" for _, event in rest):
            changed[teller, first] = replace(first, state="acknowledged")
        for name, event in rest:
            text = f"{event.text}. The alert at {teller} covers all of them"
            changed[name, event] = replace(event, state="explained", text=text)
    told = []
    for one in stations:
        events = tuple(changed.get((one.name, event), event) for event in one.events)
        is_settled = one.state == "alert" and all(event.state != "open" for event in events)
        told.append(replace(one, events=events, state="steady" if is_settled else one.state))
    return told


def _is_one_change(first: Event, other: Event) -> bool:
    return (
        first.kind == other.kind
        and (first.size_mm or 0) * (other.size_mm or 0) > 0
        and abs(first.date - other.date) <= TOGETHER[first.kind]
    )
