"""Observations as columns, one table a kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from misclose.engine.arrays import AnyArray, BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Kind:
    name: str
    station_count: int
    component_count: int

    @property
    def noun(self) -> str:
        return self.name.replace("_", " ")


# From and to; geocentric dX, dY, dZ.
BASELINE = Kind("baseline", 2, 3)
# One station; geocentric X, Y, Z.
POSITION = Kind("position", 1, 3)
# One station; latitude and longitude. Its covariance and residuals are in metres east and north.
HORIZONTAL_POSITION = Kind("horizontal_position", 1, 2)
# From and to; the height of "to" less the height of "from".
HEIGHT_DIFFERENCE = Kind("height_difference", 2, 1)
HEIGHT = Kind("height", 1, 1)
# These three are in milligals. A reading is the mean of one occupation, on the meter's own offset.
GRAVITY_READING = Kind("gravity_reading", 1, 1)
GRAVITY_DIFFERENCE = Kind("gravity_difference", 2, 1)
GRAVITY = Kind("gravity", 1, 1)

# The exclusion of an outlier that the tests removed.
REJECTED = -2
LOCAL_FACTORS = ("east_factor", "north_factor", "up_factor")
# Columns that only some files give, each with the value that stands for "not given".
OPTIONAL_COLUMNS: dict[str, AnyArray] = {
    "date": np.array("NaT", "datetime64[s]"),
    "session": np.array("", object),
    # Metres walked, and instrument set-ups, along a levelled section.
    "length": np.array(np.nan),
    "setups": np.array(np.nan),
    # Sums over a section's set-ups: back less fore distances, and the same of their squares where the
    # instrument has not allowed for curvature.
    "imbalance": np.array(np.nan),
    "imbalance_squares": np.array(np.nan),
    # What has been added to the value as it was observed: for the sights, and for the slope of level surfaces.
    "sight_correction": np.array(np.nan),
    "orthometric_correction": np.array(np.nan),
    # Observations that share an unknown of their own, such as a gravimeter's offset: which set, and which node.
    "set": np.array(-1, np.int32),
    "node": np.array(-1, np.int32),
    # Since the first reading of a gravimeter's run.
    "hours": np.array(np.nan),
    # The reference frame that the file names, and its epoch as a decimal year.
    "frame": np.array("", object),
    "epoch": np.array(np.nan),
    # What the file multiplies standard deviations by. They wait until the directions are known.
    **dict.fromkeys(LOCAL_FACTORS, np.array(1.0)),
    # Correlated observations: which of the survey's groups, and the first row there.
    "group": np.array(-1, np.int32),
    "group_row": np.array(0, np.int32),
    # The row in the survey's own table, where a study needs to find it again.
    "row": np.array(-1),
    # Which entry of the settings excludes the observation, or REJECTED.
    "exclusion": np.array(-1, np.int32),
}


@dataclass(frozen=True)
class Observations:
    """Rows of one kind, in metres and radians. Stations and files are indexes into the owner's lists."""

    kind: Kind
    stations: IntArray  # (rows, stations)
    value: FloatArray  # (rows, components)
    covariance: FloatArray  # (rows, components, components); NaN where the file gives none
    file: IntArray
    line: IntArray
    optional: Mapping[str, AnyArray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.line)

    @property
    def active(self) -> BoolArray:
        return np.equal(self.column("exclusion"), -1)

    def column(self, name: str) -> AnyArray:
        if name in self.optional:
            return self.optional[name]
        return np.broadcast_to(OPTIONAL_COLUMNS[name], len(self))

    @property
    def as_observed(self) -> FloatArray:
        """The values without their corrections."""
        corrections = [self.optional[name] for name in self.optional if name.endswith("_correction")]
        return self.value - np.nansum(corrections, axis=0)[:, None] if corrections else self.value

    def with_columns(self, **columns: AnyArray) -> Self:
        return replace(self, optional={**self.optional, **columns})

    def rejecting(self, rows: IntArray) -> Self:
        exclusion = self.column("exclusion").copy()
        exclusion[rows] = REJECTED
        return self.with_columns(exclusion=exclusion)

    def take(self, rows: IntArray | BoolArray | slice) -> Self:
        return replace(
            self,
            stations=self.stations[rows],
            value=self.value[rows],
            covariance=self.covariance[rows],
            file=self.file[rows],
            line=self.line[rows],
            optional={name: column[rows] for name, column in self.optional.items()},
        )


def concatenate(tables: Sequence[Observations]) -> Observations:
    """The rows of several tables of one kind, in order."""
    if len(tables) == 1:
        return tables[0]

    def joined(name: str) -> Any:
        return np.concatenate([getattr(table, name) for table in tables])

    given = {name for table in tables for name in table.optional}
    optional = {name: np.concatenate([table.column(name) for table in tables]) for name in given}
    columns = map(joined, ["stations", "value", "covariance", "file", "line"])
    stations, value, covariance, file, line = columns
    return Observations(tables[0].kind, stations, value, covariance, file, line, optional)


def from_upper_triangle(terms: FloatArray | Sequence[float]) -> FloatArray:
    """Symmetric 3 x 3 matrices from xx, xy, xz, yy, yz, zz on the last axis."""
    return np.asarray(terms, float)[..., np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])]
