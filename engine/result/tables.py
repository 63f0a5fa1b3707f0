"""Stations and observations of a result, as columns. Metres and degrees; NaN where nothing applies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from misclose.engine.basics.arrays import AnyArray, BoolArray, FloatArray, IntArray
from misclose.engine.result.summary import Summary
from misclose.engine.settings.sections import Exclusion


@dataclass(frozen=True)
class Labels:
    """A column of text in which each distinct text is kept once."""

    texts: Sequence[str]
    codes: IntArray

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def tolist(self) -> list[str]:
        texts: list[str] = np.array(self.texts, object)[self.codes].tolist()
        return texts

    def in_use(self) -> "Labels":
        """The same column without the texts that no row has."""
        if len(self.codes) < len(self.texts) // 10:
            used, codes = np.unique(self.codes, return_inverse=True)
        else:
            is_used = np.zeros(len(self.texts), bool)
            is_used[self.codes] = True
            used, codes = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[self.codes]
        return (
            self
            if len(used) == len(self.texts)
            else Labels([self.texts[code] for code in used.tolist()], codes)
        )


@dataclass(frozen=True)
class StationTable:
    """One row a station of a network. A mark that is both levelled and in a GNSS network has two."""

    network: IntArray  # index into `Summary.networks`
    name: Labels
    state: Labels  # "adjusted", "fixed", "partly fixed", "weighted" or "datum"
    xyz: FloatArray  # (rows, 3): geocentric, or along the axes of a Gama file
    east: FloatArray
    north: FloatArray
    latitude: FloatArray
    longitude: FloatArray
    ellipsoidal_height: FloatArray
    height: FloatArray  # levelled, or through the geoid
    geoid_height: FloatArray
    height_sd: FloatArray  # of a height through the geoid, where the grid's uncertainty is stated
    gravity_mgal: FloatArray
    gravity_sd_mgal: FloatArray
    free_air_mgal: FloatArray
    bouguer_mgal: FloatArray
    covariance: FloatArray  # (rows, 3, 3), of xyz
    sd: FloatArray  # (rows, 3): east, north and up
    semi_major: FloatArray
    semi_minor: FloatArray
    azimuth: FloatArray
    radius_95: FloatArray
    vertical_95: FloatArray
    # Where to draw the station, from any network or table: metres east and north, and longitude and latitude.
    map_metres: FloatArray
    map_degrees: FloatArray

    @property
    def height_95(self) -> FloatArray:
        """Of a height through the geoid, with the geoid's share."""
        return 1.959964 * self.height_sd

    @property
    def geocentric_sd(self) -> FloatArray:
        return np.asarray(np.sqrt(np.maximum(self.covariance.diagonal(axis1=1, axis2=2), 0)))


@dataclass(frozen=True)
class MarkTable:
    """The final list: one position and one height a mark, whichever networks it is in."""

    name: Labels
    xyz: FloatArray  # (rows, 3)
    latitude: FloatArray
    longitude: FloatArray
    ellipsoidal_height: FloatArray
    east: FloatArray
    north: FloatArray
    height: FloatArray
    height_source: Labels  # "levelling", "terrestrial", "combined", "geoid", "control", "free network" or ""
    geoid_height: FloatArray
    sd: FloatArray  # (rows, 3): east, north and up
    height_sd: FloatArray  # of `height`, with the geoid's share where it came through that
    scale_factor: FloatArray
    combined_factor: FloatArray
    convergence: FloatArray
    checked: BoolArray  # False if one wrong observation or set-up could move the mark unseen
    # (rows, 3): the rows of the station table that gave the position, `ellipsoidal_height` and `height`, or -1.
    station_rows: IntArray


@dataclass(frozen=True)
class ObservationTable:
    """One row an observation. Columns of shape (rows, 3) hold one entry a component, then NaN."""

    network: IntArray  # -1 for an excluded observation that touches no network
    kind: Labels
    file: Labels
    line: IntArray
    start: Labels
    end: Labels  # "" for an observation of one station
    at: Labels  # "" except for an angle
    date: AnyArray  # datetime64[s]
    length: FloatArray
    observed: FloatArray
    # Of a levelled section: back less fore distances, and what was added to the observed value.
    imbalance: FloatArray
    sight_correction: FloatArray
    orthometric_correction: FloatArray
    v: FloatArray
    w: FloatArray
    tau: FloatArray
    redundancy: FloatArray
    v_local: FloatArray  # east, north and up; a levelled residual is "up". See `Network.axes`
    w_local: FloatArray
    # Along the same axes: the estimated blunder, the least that the test finds four times in five, and
    # by how much that one would move the observation's marks relative to each other.
    blunder: FloatArray
    detectable: FloatArray
    detectable_effect: FloatArray
    relative_ellipse: (
        FloatArray  # between its marks: the standard semi-major and semi-minor axes, and azimuth
    )
    relative_radius_95: FloatArray
    relative_vertical_95: FloatArray
    test_value: FloatArray  # what vᵀPv loses without the observation
    test_ratio: FloatArray  # the whole observation's test over its critical value: above 1 it fails
    suspect: BoolArray
    excluded: BoolArray
    exclusion: IntArray  # index into `Settings.exclude`; -1 if used; -2 if rejected; -3 if unusable

    def exclusion_of(self, row: int, reason: str = "") -> Exclusion:
        """The entry for the settings that leaves this observation out."""
        observed = self.observed[row]
        return Exclusion(
            start=self.start[row],
            end=self.end[row],
            at=self.at[row],
            kind=self.kind[row],
            value=tuple(round(value, 5) for value in observed[~np.isnan(observed)].tolist()),
            date=self.date[row].astype("datetime64[D]").item(),
            file=self.file[row],
            reason=reason,
        )


@dataclass(frozen=True)
class CheckTable:
    """Checks beside the adjustment. Of a large network, only the worst of each kind are listed."""

    network: IntArray
    kind: Labels  # such as "repeat", "loop", "control" or "check point"
    marks: Labels  # names, joined by " > "
    note: Labels
    misclosure: FloatArray  # (rows, 3), along the network's axes
    size: FloatArray
    tolerance: FloatArray
    failed: BoolArray


@dataclass(frozen=True)
class HeightSeries:
    """A monitored station's heights, with the rate, annual wave and steps that were fitted to them."""

    days: AnyArray  # datetime64[D]
    heights: FloatArray
    fitted: FloatArray


@dataclass(frozen=True)
class MovementSeries:
    """A monitored mark's movement in each epoch, from zero in its first. NaN where an axis does not apply."""

    days: AnyArray  # datetime64[D]
    # Rows of east, north and up.
    movements: FloatArray
    # Rows of the horizontal and the vertical size that raises an alert: the limit, or else about what is significant.
    limits: FloatArray


@dataclass(frozen=True)
class Result:
    summary: Summary
    stations: StationTable
    observations: ObservationTable
    checks: CheckTable
    series: Mapping[str, HeightSeries] = field(default_factory=dict)
    # None in the runs that the first release stored.
    marks: MarkTable | None = None
    movements: Mapping[str, MovementSeries] = field(default_factory=dict)
