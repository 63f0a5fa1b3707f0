"""What the adjustment needs to know about a kind of network."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import ClassVar

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.networks.partition import Part
from misclose.engine.networks.weights.control import control_covariance
from misclose.engine.reduction.rough import typical
from misclose.engine.result.summary import Axes, NetworkKind
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.blocks import propagate
from misclose.engine.survey.control import Fact, KnownMark, control_key
from misclose.engine.survey.observations import (
    COORDINATES,
    ELLIPSOIDAL_HEIGHT,
    HEIGHT,
    HORIZONTAL_POSITION,
    POSITION,
    Kind,
    Observations,
    plane_axes,
)

# Given coordinates further than this, in metres, from where the others put them are not used to place a network.
STRAY_COORDINATES = 100.0
ONLY_UP = np.array([[np.nan], [np.nan], [1.0]])


@dataclass(frozen=True)
class ControlPoint:
    """Published coordinates of one station, and the observation that stands for them when weighted."""

    node: int
    name: str
    facts: tuple[Fact, ...]
    coordinates: FloatArray
    # Orthonormal rows: the directions in which the coordinates are known.
    directions: FloatArray
    kind: Kind
    value: FloatArray
    covariance: FloatArray
    # The settings that give that covariance, where the file states none.
    defaults: Collection[str] = ()
    # The node of an unknown offset that it holds only together with. It is then an observation, even where it is fixed.
    offset_node: int | None = None

    @property
    def states_sd(self) -> bool:
        return any(fact.states_sd for fact in self.facts)

    @property
    def source(self) -> tuple[str, int]:
        return self.facts[0].file, self.facts[0].line


class Model(ABC):
    """One connected network, with starting coordinates and weights. Subclasses set these in `prepare`."""

    kind: ClassVar[NetworkKind]
    observation_kinds: ClassVar[tuple[Kind, ...]]
    is_linear: ClassVar[bool] = True

    axes: Axes
    coordinates: FloatArray  # (nodes, dimension)
    tables: Mapping[Kind, Observations]
    groups: tuple[FloatArray, ...]
    control: list[ControlPoint]
    check_points: list[ControlPoint]
    # Coordinates from files, control or approximate, that place a free network. NaN where there are none.
    given: FloatArray
    weights: str
    # Of a network with sights: which coordinates of each station are observed at all.
    observed: BoolArray

    def __init__(self, part: Part, settings: Settings) -> None:
        self.part = part
        self.settings = settings
        self.tables = part.tables
        self.groups = part.groups
        self.remarks = Remarks()
        # False where nothing gives a height, so that those computed are only stand-ins.
        self.has_heights = True
        # Of all the outlier tests in this network together.
        self.outlier_confidence = settings.tests.confidence
        self.control, self.check_points = [], []
        self.prepare()

    @abstractmethod
    def prepare(self) -> None: ...

    @abstractmethod
    def station_columns(self, coordinates: FloatArray) -> dict[str, FloatArray]:
        """The coordinate columns of the result's station table."""

    @abstractmethod
    def to_local(self, points: FloatArray) -> FloatArray:
        """Matrices (points, 3, dimension) from the unknowns to `axes`; NaN rows where an axis has no meaning."""

    def weigh(self, coordinates: FloatArray) -> bool:
        """Weighs the observations anew, and says whether their weights depend on the coordinates."""
        return False

    def prepared(self, table: Observations) -> Observations:
        """A table of this network's stations, with any columns that its equations need."""
        return table

    def resisting(self, tables: Sequence[Observations]) -> Sequence[Observations]:
        """Those that may resist one of the `motions`."""
        return tables

    def in_own_axes(self, local: FloatArray) -> dict[str, FloatArray]:
        """For a project whose file has axes of its own: the column of x, y and z, from east, north and up."""
        files = (int(table.file[0]) for table in self.tables.values())
        if not (letters := next(filter(None, map(self.part.survey.axes.get, files)), None)):
            return {}
        return {"xyz": np.column_stack([local[:, :2] @ plane_axes(letters)[:2, :2].T, local[:, 2]])}

    def freedom(self) -> FloatArray:
        """For each node, the projector onto the directions in which it is unknown before a datum is chosen."""
        count, dimension = self.coordinates.shape
        return np.tile(np.eye(dimension), (count, 1, 1))

    def motions(self, coordinates: FloatArray) -> FloatArray:
        """Ways to move the whole network that may leave the observations as they are: (nodes, dimension, ways)."""
        count, dimension = coordinates.shape
        return np.broadcast_to(np.eye(dimension), (count, dimension, dimension))

    @cached_property
    def marks(self) -> list[tuple[int, KnownMark]]:
        """What is known of this network's stations, each with its node. Check coordinates beside control come apart."""
        known = self.part.survey.marks
        names = self.part.names if known else []
        return [
            (node, one)
            for node, name in compress(enumerate(names), map(known.__contains__, names))
            for one in filter(None, (known[name].compared_with, known[name]))
        ]

    @property
    def is_tied_across(self) -> bool:
        """Whether control or observed coordinates say where the network is, and not only rough ones."""
        return not self._tying_kinds.isdisjoint((POSITION, HORIZONTAL_POSITION, COORDINATES))

    @property
    def is_tied_in_height(self) -> bool:
        return not self._tying_kinds.isdisjoint((POSITION, ELLIPSOIDAL_HEIGHT, HEIGHT))

    @property
    def _tying_kinds(self) -> set[Kind]:
        return {*self.tables, *(point.kind for point in self.control)}

    def heights(self) -> list[tuple[int, str, Fact]]:
        """The levelled heights. One that came through the geoid serves only a network that has no benchmark."""
        found = [(node, mark.name, mark.height) for node, mark in self.marks if mark.height]
        is_held = HEIGHT in self.tables or any(
            one.role == "control" and one.given_as == "height" for _, _, one in found
        )
        return [one for one in found if one[2].given_as == "height" or not is_held]

    def add_known(
        self,
        node: int,
        name: str,
        facts: tuple[Fact, ...],
        coordinates: FloatArray,
        directions: FloatArray,
        kind: Kind,
        covariance: FloatArray | None = None,
    ) -> None:
        """Control or a check point, which the ledger then counts as used. Rough coordinates are passed over."""
        if facts[0].role == "approximate":
            return
        local, defaults = control_covariance(facts, self.settings.datum)
        value = coordinates if kind == POSITION else np.array(facts[0].value)
        if covariance is None:
            covariance = propagate(directions.T, local) if kind == POSITION else local
        point = ControlPoint(node, name, facts, coordinates, directions, kind, value, covariance, defaults)
        (self.control if facts[0].role == "control" else self.check_points).append(point)
        self.remarks.used |= {control_key(name, fact) for fact in facts}
        if kind in (HEIGHT, COORDINATES) and facts[0].given_as in ("ellipsoidal_height", "position"):
            self.remarks.used |= {"geoid", "geoid_sd_mm"} if kind == HEIGHT else {"grid", "frame"}

    def place(self, chained: FloatArray) -> None:
        """Sets the starting coordinates: those carried along the observations, moved onto the given ones."""
        gaps = self.given - chained
        known = ~np.isnan(gaps[:, 0])
        if not known.any():
            self.coordinates = chained - chained.mean(axis=0)
            return
        self.start_at(chained + typical(gaps[known]))

    def start_at(self, coordinates: FloatArray) -> None:
        self.coordinates = coordinates
        self.given[np.abs(self.given - coordinates).max(axis=1) > STRAY_COORDINATES] = np.nan
