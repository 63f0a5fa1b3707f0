"""What a mark's movement through the epochs means: its alerts, and its state."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.monitoring import trailing
from misclose.engine.monitoring.movement.comparison import sizes
from misclose.engine.monitoring.movement.tracks import Track
from misclose.engine.result.permanent import Event, Latest, MonitoredStation, Movement
from misclose.engine.result.tables import MovementSeries
from misclose.engine.settings.sections import KnownEvent, MonitorSettings, Settings

# An alert ends when the movement falls under this share of what raises one.
EASING = 0.7
# Centring and the weather do not show in an epoch's residuals. From this many epochs on, the mark's own scatter over
# the latest ones widens its test.
FEWEST_FOR_SCATTER, MEMORY = 10, 60
NEAR = datetime.timedelta(days=5)


def limits_of(monitor: MonitorSettings) -> FloatArray:
    """The horizontal and vertical limits on movement, in metres. NaN where there is none."""
    return np.asarray(np.array([monitor.horizontal_mm, monitor.vertical_mm], float) / 1000)


def limits_used(axes: str) -> set[str]:
    """The keys of the limits that act along these axes."""
    return {f"monitor.{key}" for axis, key in (("e", "horizontal_mm"), ("u", "vertical_mm")) if axis in axes}


def with_movement(
    track: Track, name: str, station: MonitoredStation | None, known: Sequence[KnownEvent], settings: Settings
) -> tuple[MonitoredStation, MovementSeries | None]:
    """`station` is what the check of the mark's heights gave, if it has any."""
    days = sorted(track.heights)
    height = None if np.isnan(last := track.heights[days[-1]]) else round(last, 6)
    station = station or MonitoredStation(
        name=name,
        state="learning",
        datum=track.datum,
        count=len(days),
        first=days[0],
        last=days[-1],
        spacing_days=float(np.median(np.diff([day.toordinal() for day in days]))) if len(days) > 1 else 1.0,
        height=None,
        is_reference=track.is_reference,
    )
    since = track.origin.last_day
    events = [one for one in station.events if one.kind not in ("step", "drift") or one.raised > since]
    station = replace(station, height=height, latest=Latest(date=days[-1], height=height))
    if not track.steps:
        return replace(
            station, state="alert" if _any_open(events) else "learning", events=tuple(events)
        ), None
    course = _Course(track, limits_of(settings.monitor))
    own = [_settled(one, track, known, name, settings) for one in course.events()]
    events = sorted(
        _told_once(own, events, station.spacing_days, settings.monitor), key=lambda one: one.raised
    )
    movement = course.movement()
    if station.rate_sd_mm_per_year is not None and movement.sd_u:
        # A few epochs can lie on a line by luck. A movement has the errors of two.
        years = np.array([day.toordinal() for day in days]) / 365.25
        least = 1000 * movement.sd_u / float(np.sqrt(2 * len(years) * years.var()))
        station = replace(station, rate_sd_mm_per_year=round(max(station.rate_sd_mm_per_year, least), 3))
    states = {
        "alert": _any_open(events),
        "untested": not track.is_in_latest,
        "moved": movement.significant,
        "steady": True,
    }
    state = next(word for word, applies in states.items() if applies)
    return replace(station, state=state, events=tuple(events), movement=movement), course.series()


class _Course:
    def __init__(self, track: Track, limits: FloatArray) -> None:
        self._track, self._limits = track, limits
        self._movements, sd, reach, ratios = (
            np.array([getattr(step.comparison, name)[step.row] for step in track.steps])
            for name in ("movements", "sd", "reach", "ratios")
        )
        widening = _widening(self._movements, sd)
        self._sd, self._reach = sd * widening[:, None], np.maximum(reach * widening[:, None], 1e-9)
        self._significance = np.sqrt(ratios) / widening
        size = sizes(self._movements)
        self._past_limit = size / limits
        # Beside a limit, the other direction must be significant by itself.
        alone = np.minimum(size / self._reach, self._significance[:, None])
        self._by_direction = np.nan_to_num(np.where(np.isnan(limits), alone, self._past_limit))
        self._ratios = np.where(
            np.isnan(self._past_limit).all(axis=1), self._significance, self._by_direction.max(axis=1)
        )

    def events(self) -> Iterator[Event]:
        """An event where the mark passes its limit, and another at each further movement."""
        episode: list[Event] = []
        told = 0
        for index, ratio in enumerate(self._ratios.tolist()):
            if episode and ratio < EASING and self._is_back(index, told):
                back = self._track.steps[index].network.last_day
                yield from (
                    replace(one, state="ended", text=f"{one.text}, and was back by {back}") for one in episode
                )
                episode = []
            elif ratio > 1 and (not episode or self._is_further(index, told)):
                episode.append(self._event(index, bool(episode)))
                told = index
        yield from episode

    def movement(self) -> Movement:
        values = zip(
            ("east", "north", "up", "sd_e", "sd_n", "sd_u"),
            [*self._movements[-1], *self._sd[-1]],
            strict=True,
        )
        return Movement(
            since=self._track.origin.last_day,
            significant=bool(self._significance[-1] > 1),
            ratio=round(float(self._ratios[-1]), 3),
            **{name: round(float(value), 6) for name, value in values if not np.isnan(value)},
        )

    def series(self) -> MovementSeries:
        days = np.array([self._track.origin.last_day, *(step.network.last_day for step in self._track.steps)])
        limits = np.where(np.isnan(self._limits), self._reach, self._limits + 0 * self._reach)
        return MovementSeries(
            days.astype("datetime64[D]"),
            np.vstack([0 * self._movements[0], self._movements]),
            np.vstack([limits[0], limits]),
        )

    def _is_back(self, index: int, told: int) -> bool:
        """One low value does not end a movement that is little above the noise."""
        usual = np.median(self._movements[told:index], axis=0)
        if (sizes(self._movements[index] - usual) > self._reach[index]).any():
            return True
        lately = np.median(self._movements[max(index - 2, told + 1) : index + 1], axis=0)
        is_limited = not np.isnan(self._past_limit[index]).all()
        is_quiet = bool(self._ratios[max(index - 2, 0) : index + 1].max() < EASING**2)
        return is_limited or is_quiet or bool(np.nansum(lately**2) < np.nansum(usual**2) / 4)

    def _is_further(self, index: int, told: int) -> bool:
        change = sizes(self._movements[index] - self._movements[told])
        is_new = (change > np.fmax(self._reach[index], self._limits / 2)) | (
            self._by_direction[:index][told:] < 1
        ).all(axis=0) & (self._past_limit[index] > 1)
        return bool((is_new & (self._by_direction[index] > 1)).any())

    def _event(self, index: int, is_further: bool) -> Event:
        east, north, up = 1000 * self._movements[index]
        across = float(np.hypot(east, north))
        shown = self._by_direction[index] > min(0.5, self._by_direction[index].max() / 2)
        parts = [
            f"moved {_millimetres(across)} {_compass(east, north)}" if shown[0] else "",
            f"{'rose' if up > 0 else 'sank'} {_millimetres(up)}" if shown[1] else "",
        ]
        network = self._track.steps[index].network
        text = " and ".join(filter(None, parts)) + " in all" * is_further
        text += f" from {self._track.origin.last_day} to {network.last_day}"
        if len(passed := self._limits[self._past_limit[index] > 1]):
            text += f", past the limit of {' and of '.join(f'{1000 * limit:g} mm' for limit in passed)}"
        size = up if self._by_direction[index].argmax() or np.isnan(across) else across
        return Event(
            kind="movement",
            date=network.first_day,
            raised=network.last_day,
            size_mm=round(float(size), 1),
            text=text + ". It is a reference mark" * self._track.is_reference,
        )


def _widening(movements: FloatArray, sd: FloatArray) -> FloatArray:
    """The earlier epochs' scatter over the stated one, where it is clearly larger. A steady rate does not count."""
    widening = np.ones(len(movements))
    if len(movements) > FEWEST_FOR_SCATTER:
        bends = np.nan_to_num(np.abs(np.diff(movements, 2, axis=0)) / np.maximum(3**0.5 * sd[2:], 1e-6))
        scatter = np.max([1.4826 * trailing.median(axis, MEMORY) for axis in bends.T], axis=0)[:-1]
        counts = np.minimum(np.arange(1, len(bends)), MEMORY)
        widening[3:] = np.where(scatter > 1 + 3 / np.sqrt(counts), scatter, 1)
        widening[:FEWEST_FOR_SCATTER] = 1
    return widening


def _settled(event: Event, track: Track, known: Sequence[KnownEvent], name: str, settings: Settings) -> Event:
    if event.state != "open":
        return event
    before = max((day for day in track.heights if day < event.date), default=event.date)
    if causes := [one for one in known if before - NEAR <= one.date <= event.raised + NEAR]:
        notes = "; ".join(dict.fromkeys(f"{one.note or 'known event'} ({one.date})" for one in causes))
        return replace(event, state="explained", text=f"{event.text}: {notes}")
    seen = any(one.station == name and event.is_same(one.kind, one.date) for one in settings.acknowledged)
    return replace(event, state="acknowledged") if seen else event


def _told_once(
    movements: list[Event], others: list[Event], spacing: float, monitor: MonitorSettings
) -> list[Event]:
    """A step that is also a movement is told as whichever came first. With a limit, only the limit counts."""
    steps = [] if monitor.vertical_mm else [one for one in others if one.kind == "step"]
    kept = [one for one in others if one.kind != "step"]
    for step in steps:
        size = step.size_mm or 0
        alike = [
            one
            for one in movements
            if (one.date - step.date).days >= -3 * spacing
            and abs((one.size_mm or 0) - size) < 0.7 * abs(size)
        ]
        same = [one for one in alike if one.state != "ended"]
        if same and same[0].raised <= step.raised:
            if step.state == "acknowledged":
                movements[movements.index(same[0])] = replace(same[0], state="acknowledged")
            continue
        kept.append(step)
        if step.state != "ended":
            movements = [
                one for one in movements if one not in alike or one in same[1:] or one.raised < step.raised
            ]
    return movements + kept


def _any_open(events: Sequence[Event]) -> bool:
    return any(event.state == "open" for event in events)


def _millimetres(size: float) -> str:
    return f"{abs(size):,.{0 if abs(size) >= 10 else 1}f} mm"


def _compass(east: float, north: float) -> str:
    points = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"]
    return points[round(float(np.degrees(np.arctan2(east, north))) / 45) % 8]
