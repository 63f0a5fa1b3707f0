"""Stations and observations of a result, as columns. Metres and degrees; NaN where nothing applies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from misclose.engine.arrays import AnyArray, BoolArray, FloatArray, IntArray
from misclose.engine.result.summary import Summary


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


@dataclass(frozen=True)
class StationTable:
    """One row a station of a network. A mark that is both levelled and in a GNSS network has two."""

    network: IntArray  # index into `Summary.networks`
    name: Labels
    state: Labels  # "adjusted", "fixed", "partly fixed", "weighted" or "datum"
    xyz: FloatArray  # (rows, 3)
    latitude: FloatArray
    longitude: FloatArray
    ellipsoidal_height: FloatArray
    height: FloatArray
    covariance: FloatArray  # (rows, 3, 3), of xyz
    sd: FloatArray  # (rows, 3): east, north and up
    semi_major: FloatArray
    semi_minor: FloatArray
    azimuth: FloatArray
    radius_95: FloatArray
    vertical_95: FloatArray


@dataclass(frozen=True)
class ObservationTable:
    """One row an observation. Columns of shape (rows, 3) hold one entry a component, then NaN."""

    network: IntArray  # -1 for an excluded observation that touches no network
    kind: Labels
    file: Labels
    line: IntArray
    start: Labels
    end: Labels  # "" for an observation of one station
    date: AnyArray  # datetime64[s]
    length: FloatArray
    observed: FloatArray
    v: FloatArray
    w: FloatArray
    tau: FloatArray
    redundancy: FloatArray
    v_local: FloatArray  # east, north and up; a levelled residual is "up". See `Network.axes`
    w_local: FloatArray
    test_ratio: FloatArray  # the whole observation's test over its critical value: above 1 it fails
    suspect: BoolArray
    excluded: BoolArray
    exclusion: IntArray  # index into `Settings.exclude`, or -1


@dataclass(frozen=True)
class Result:
    summary: Summary
    stations: StationTable
    observations: ObservationTable
