"""Gathers each station's series and what is known about it, and checks them all."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import counted
from misclose.engine.geodesy.ellipsoid import to_geographic
from misclose.engine.geodesy.geoid import Geoid
from misclose.engine.result.permanent import AntennaHeight, MonitoredStation
from misclose.engine.result.tables import HeightSeries
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import (
    SETTINGS_FILE,
    KnownEvent,
    MonitorSettings,
    PermanentStation,
    Settings,
)
from misclose.engine.survey.observations import POSITION
from misclose.engine.survey.reading import Reading
from misclose.engine.survey.series import Series
from misclose.engine.survey.whole import Survey

if TYPE_CHECKING:
    from misclose.engine.monitoring.station import Expectation

_WORST_FIRST = ("alert", "learning", "steady")
# Two heights of one day that differ by more metres than this are not of one station.
_SAME_STATION = 0.2
_LIMITS = ("monitor.learning_epochs", "monitor.drift_mm_per_year", "monitor.drift_mm", "monitor.silent_days")


@dataclass(frozen=True)
class Clock:
    """The engine reads no clock, so its caller may say what day it is, or which stations have gone quiet."""

    today: datetime.date | None = None
    # Each with the day after which nothing has come.
    overdue: Mapping[str, datetime.date] = field(default_factory=dict)


@dataclass(frozen=True)
class Watched:
    # Worst first.
    stations: tuple[MonitoredStation, ...]
    heights: dict[str, HeightSeries]


def position_series(survey: Survey, fewest_days: int) -> Iterator[Series]:
    """The heights of dated positions, as daily SINEX files give them."""
    if (table := survey.tables.get(POSITION)) is None:
        return
    table = table.take(table.active & ~np.isnat(table.column("date")))
    latitude, longitude, height = to_geographic(table.value)
    days = table.column("date").astype("datetime64[D]")
    order = np.argsort(table.stations[:, 0], kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(table.stations[order, 0])) + 1):
        if len(np.unique(days[rows])) >= fewest_days:
            position = float(np.degrees(latitude[rows[0]])), float(np.degrees(longitude[rows[0]]))
            yield Series(
                survey.names[table.stations[rows[0], 0]], days[rows], height[rows], "ellipsoid", position
            )


def check_series(
    series: Sequence[Series],
    readings: Sequence[Reading],
    antennas: Sequence[AntennaHeight],
    geoid: Geoid | None,
    settings: Settings,
    clock: Clock,
    progress: Callable[[str], None],
) -> tuple[Watched, Remarks]:
    """Without a clock, today is the latest day of any station."""
    if not series:
        return Watched((), {}), Remarks()
    from misclose.engine.monitoring.region import shared_movements, told_once
    from misclose.engine.monitoring.station import Context, check_station

    remarks = Remarks()
    joined = [remarks.take(_without_stray_date(one)) for one in remarks.take(_joined(series))]
    today = clock.today or max((one.days[-1].item() for one in joined), default=datetime.date.min)
    known: dict[str, list[KnownEvent]] = defaultdict(list)
    for event in (*settings.events, *(event for reading in readings for event in reading.events)):
        known[settings.aliases.get(event.station, event.station)].append(event)
    declared = {station.name: (index, station) for index, station in enumerate(settings.stations)}
    levelled = {antenna.name: antenna.height for antenna in antennas}
    stations, heights = [], {}
    joined = [_cut(one, int(one.days.searchsorted(np.datetime64(today), "right"))) for one in joined]
    shared = shared_movements(joined)
    for count, one in enumerate(joined):
        progress(f"checking station {count + 1:,} of {len(joined):,}")
        if len(one.days):
            expected = []
            if one.name in declared:
                expected = remarks.take(
                    _expectations(one, *declared[one.name], levelled.get(one.name), geoid, settings.monitor)
                )
            seen = [entry for entry in settings.acknowledged if entry.station == one.name]
            overdue = clock.overdue.get(one.name) == one.days[-1].item()
            context = Context(
                settings.monitor, today, overdue, expected, known[one.name], seen, shared.get(one.name)
            )
            checked, heights[one.name] = check_station(one, context)
            stations.append(checked)
    stations = told_once(stations)
    stations.sort(key=lambda one: (_WORST_FIRST.index(one.state), -_largest_alert(one), one.name))
    remarks.used |= set(_LIMITS if stations else ())
    remarks.used |= {
        ("events", index)
        for index, one in enumerate(settings.events)
        if settings.aliases.get(one.station, one.station) in heights
    }
    remarks.used |= {
        ("acknowledged", index) for index, one in enumerate(settings.acknowledged) if one.station in heights
    }
    return Watched(tuple(stations), heights), remarks


def _without_stray_date(series: Series) -> tuple[Series, Remarks]:
    """One mistyped year would make every other station look silent."""
    gaps = np.diff(series.days.astype(float))
    if len(gaps) < 10 or gaps[-1] < max(300, 50 * float(np.median(gaps))):
        return series, Remarks()
    message = (
        f"The height of {series.name} on {series.days[-1]} comes long after the others, "
        "and is not used until a second one follows."
    )
    return _cut(series, len(gaps)), Remarks([Problem(None, None, message, "warning")])


def _cut(series: Series, count: int) -> Series:
    return replace(series, days=series.days[:count], heights=series.heights[:count])


def _largest_alert(station: MonitoredStation) -> float:
    return abs(station.worst_alert.size_mm or 0) if station.worst_alert else 0


def _joined(series: Sequence[Series]) -> tuple[list[Series], Remarks]:
    """One series a station, with one height a day. Heights from different datums are never mixed."""
    parts: dict[str, dict[str, list[Series]]] = defaultdict(lambda: defaultdict(list))
    joined, remarks = [], Remarks()
    for one in series:
        parts[one.name][one.datum].append(one)
    for name, by_datum in parts.items():
        for index, (datum, own) in enumerate(by_datum.items()):
            label = f"{name} ({datum})" if index else name
            days, day_of = np.unique(np.concatenate([one.days for one in own]), return_inverse=True)
            if len(own) == 1 and np.array_equal(days, own[0].days):
                joined.append(replace(own[0], name=label))
                continue
            heights = np.concatenate([one.heights for one in own])
            mean = np.bincount(day_of, heights) / np.bincount(day_of)
            if len(clashes := np.unique(day_of[np.abs(heights - mean[day_of]) > _SAME_STATION / 2])):
                message = (
                    f"{name} has heights more than {_SAME_STATION:g} m apart on {counted(len(clashes), 'day')}, first on "
                    f"{days[clashes[0]]}. Those days were left out. If these are two stations, give each its own name."
                )
                remarks.say(None, None, message, "error")
                rest = ~np.isin(day_of, clashes)
                days, day_of = np.unique(days[day_of[rest]], return_inverse=True)
                heights, mean = heights[rest], np.delete(mean, clashes)
                if not len(days):
                    continue
            if differing := len(np.unique(day_of[np.abs(heights - mean[day_of]) > 1e-4])):
                message = (
                    f"{name} has more than one height on {counted(differing, 'day')}. Their mean was used."
                )
                remarks.say(None, None, message, "warning")
            joined.append(replace(own[0], name=label, days=days, heights=mean))
    return joined, remarks


def _expectations(
    series: Series,
    index: int,
    station: PermanentStation,
    levelled: float | None,
    geoid: Geoid | None,
    settings: MonitorSettings,
) -> tuple[list["Expectation"], Remarks]:
    """`index` is the station's place in the settings."""
    from misclose.engine.monitoring.station import Expectation

    tolerance = (station.tolerance_mm or settings.tolerance_mm) / 1000
    remarks = Remarks(used={("stations", index), ("stations.published_height", index)})
    above_sea = {"levelled": levelled, "published": station.published_height}
    expected = {source: height for source, height in above_sea.items() if height is not None}
    separation = 0.0 if series.datum == "sea level" else None
    if expected and series.datum == "ellipsoid":
        separation = _geoid_height(series, station, geoid)
        remarks.used.add(
            "geoid" if geoid and station.geoid_height is None else ("stations.geoid_height", index)
        )
    expected = (
        {} if separation is None else {source: height + separation for source, height in expected.items()}
    )
    if station.published_ellipsoidal_height is not None and series.datum == "ellipsoid":
        expected["published"] = station.published_ellipsoidal_height
        remarks.used.add(("stations.published_ellipsoidal_height", index))
    if expected:
        remarks.used |= {"monitor.tolerance_mm", ("stations.tolerance_mm", index)}
    if (
        not expected
        and (levelled, station.published_height, station.published_ellipsoidal_height) != (None,) * 3
    ):
        remedy = {
            "ellipsoid": "Give its geoid_height or published_ellipsoidal_height, or a geoid grid that covers it.",
            "sea level": "Give its published_height, or head the series' column h.",
            "relative": "Use a series of whole heights.",
        }[series.datum]
        message = f"The series of {series.name} is in another datum than its known height, so they were not compared."
        remarks.say(SETTINGS_FILE, None, f"{message} {remedy}", "warning")
    return [Expectation(source, height, tolerance) for source, height in expected.items()], remarks


def _geoid_height(series: Series, station: PermanentStation, geoid: Geoid | None) -> float | None:
    if station.geoid_height is not None or not (geoid and series.position):
        return station.geoid_height
    (height,) = geoid.heights(*np.array(series.position)[:, None])
    return None if np.isnan(height) else float(height)
