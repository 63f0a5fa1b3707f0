"""From a survey's epochs and series to the state of each station that is watched."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from misclose.engine.monitoring.antennas import Antennas
from misclose.engine.monitoring.epochs import EpochCache, Memory, adjust_epochs
from misclose.engine.monitoring.watch_list import Clock, Watched, check_series, position_series
from misclose.engine.quality.outcome import Progress
from misclose.engine.reduction.epochs import Epochs, first_day
from misclose.engine.reduction.gate import Admitted
from misclose.engine.result.permanent import MonitoredStation
from misclose.engine.result.tables import MovementSeries
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import SETTINGS_FILE, MonitorSettings, Settings
from misclose.engine.survey.series import Series

if TYPE_CHECKING:
    from misclose.engine.monitoring.movement.tracks import Track

_WORST_FIRST = ("alert", "moved", "untested", "learning", "steady")


def watch_marks(
    admitted: Admitted,
    antennas: Antennas,
    settings: Settings,
    fewest_days: int,
    clock: Clock,
    cache: EpochCache,
    progress: Progress,
) -> tuple[tuple[Watched, dict[str, MovementSeries]], Remarks]:
    """Observed positions of `fewest_days` or more are a series."""
    remarks, memory, epochs = Remarks(used=antennas.used), Memory(cache), admitted.epochs
    series = [one for reading in admitted.readings for one in reading.series]
    tracks: dict[str, Track] = {}
    if len(epochs.starts):
        from misclose.engine.monitoring.movement.tracks import follow_marks

        epochs = epochs.until(clock.today) if clock.today else epochs
        adjusted = remarks.take(adjust_epochs(epochs, settings, memory, progress))
        base = remarks.take(_base(epochs, settings.monitor))
        followed = remarks.take(follow_marks(adjusted, base, epochs.survey, settings, memory, progress))
        tracks = _labelled(followed, {one.name for one in series})
        series += filter(None, (_heights(name, track) for name, track in tracks.items()))
    else:
        series += position_series(epochs.survey, fewest_days)
    series = [replace(one, position=one.position or antennas.positions.get(one.name)) for one in series]
    watched = remarks.take(
        check_series(
            series, admitted.readings, antennas.heights(), epochs.survey.geoid, settings, clock, progress
        )
    )
    if not tracks:
        return (watched, {}), remarks
    stations, movements = remarks.take(_with_movements(watched, tracks, admitted, settings))
    return (replace(watched, stations=stations), movements), remarks


def _base(epochs: Epochs, monitor: MonitorSettings) -> tuple[int, Remarks]:
    remarks = Remarks(used={"monitor.base"})
    if monitor.base is None or not len(epochs.starts):
        return 0, remarks
    start = first_day(np.array(monitor.base, "datetime64[D]"), monitor.epoch)
    if len(found := np.flatnonzero(epochs.starts == start)):
        return int(found[0]), remarks
    nearest = epochs.starts[np.abs(epochs.starts - start).argmin()]
    message = (
        f"monitor.base is {monitor.base}, which lies in no epoch, so movements are measured from the first. "
        f"The nearest epoch begins on {nearest}."
    )
    remarks.say(SETTINGS_FILE, None, message)
    return 0, remarks


def _labelled(tracks: list["Track"], taken: set[str]) -> dict[str, "Track"]:
    """By name. Where that is taken, by another technique or a height series, the technique is added."""
    seen, labelled = Counter(taken), {}
    for track in tracks:
        labelled[f"{track.name} ({track.origin.kind})" if seen[track.name] else track.name] = track
        seen[track.name] += 1
    return labelled


def _heights(name: str, track: "Track") -> Series | None:
    days = sorted(day for day, height in track.heights.items() if not np.isnan(height))
    heights = np.array([track.heights[day] for day in days])
    return (
        Series(
            name,
            np.array(days, "datetime64[D]"),
            heights,
            track.datum,
            track.position,
            is_reference=track.is_reference,
            is_surveyed=True,
        )
        if days
        else None
    )


def _with_movements(
    watched: Watched, tracks: dict[str, "Track"], admitted: Admitted, settings: Settings
) -> tuple[tuple[tuple[MonitoredStation, ...], dict[str, MovementSeries]], Remarks]:
    from misclose.engine.monitoring.movement.alerts import limits_used, with_movement

    stations, movements, remarks = {one.name: one for one in watched.stations}, {}, Remarks()
    events = [*settings.events, *(event for reading in admitted.readings for event in reading.events)]
    for name, track in tracks.items():
        known = [one for one in events if settings.aliases.get(one.station, one.station) == track.name]
        stations[name], own = with_movement(track, name, stations.get(name), known, settings)
        if own:
            movements[name] = own
        remarks.used |= limits_used(track.origin.axes)
    remarks.used |= {("events", index) for index, one in enumerate(settings.events) if one.station in tracks}
    remarks.used |= {
        ("acknowledged", index) for index, one in enumerate(settings.acknowledged) if one.station in tracks
    }
    ordered = sorted(
        stations.values(),
        key=lambda one: (_WORST_FIRST.index(one.state), -(one.movement.ratio if one.movement else 0)),
    )
    return (tuple(ordered), movements), remarks
