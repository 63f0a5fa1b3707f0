"""The part of a result whose size does not grow with the network. It needs no numpy."""

import datetime
from typing import Literal

import msgspec

from misclose.engine.basics.problems import Problem
from misclose.engine.result.permanent import AntennaHeight, Event, MonitoredStation
from misclose.engine.result.record import Record
from misclose.engine.settings.sections import Settings

Status = Literal["pass", "fail", "pessimistic", "untested"]
Verdict = Literal["pass", "review", "fail", "untested"]
# The most serious first.
ReasonKind = Literal["fail", "alert", "suspect", "error", "check", "weights", "warning"]
NetworkKind = Literal["gnss", "levelling", "terrestrial", "gravity", "combined"]
Axes = Literal["enu", "xyz", "height", "gravity", "local"]
Cause = Literal[
    "blunder",
    "antenna_height",
    "reversed",
    "misnamed_mark",
    "weights_too_small",
    "weights_too_large",
    "one_file",
    "control",
    "undecided",
    "no_redundancy",
]
FileState = Literal["used", "ignored", "duplicate", "error"]


class InputFile(Record, frozen=True):
    path: str
    format: str | None
    state: FileState
    sha256: str
    # Observations that the file gives to the adjustment, by kind, and its rows of coordinates.
    counts: dict[str, int] = msgspec.field(default_factory=dict)
    marks: int = 0
    # Why it is not used, or "".
    reason: str = ""


class NameDecision(Record, frozen=True):
    """How a name that level runs visit more than once was treated."""

    name: str
    treated_as: Literal["mark", "turning point", "two places"]
    visits: int
    reason: str


class Bounds(Record, frozen=True):
    lower: float
    upper: float


class Spread(Record, frozen=True):
    mean: float
    sd: float
    least: float
    greatest: float


class Accuracy(Record, frozen=True):
    """In metres, over the stations that are not held or over the pairs of stations that are observed."""

    radius_95: Spread | None = None
    vertical_95: Spread | None = None
    semi_major_95: Spread | None = None
    semi_minor_95: Spread | None = None
    # Of the heights that come through the geoid, with its share.
    height_95: Spread | None = None
    # Of pairs only: the circle and the vertical figure, in parts per million of the length.
    radius_ppm: Spread | None = None
    vertical_ppm: Spread | None = None


class PairAccuracy(Record, frozen=True):
    """The accuracy of one station from another: the standard ellipse, and the 95 % figures."""

    start: str = msgspec.field(name="from")
    end: str = msgspec.field(name="to")
    length: float | None
    semi_major: float | None
    semi_minor: float | None
    azimuth: float | None
    radius_95: float | None
    vertical_95: float | None
    radius_ppm: float | None
    vertical_ppm: float | None


class Tally(Record, frozen=True):
    """How many of one kind of check were made, and how many failed."""

    kind: str
    count: int
    failed: int
    # The worst, in words.
    worst: str = ""


class CheckPoints(Record, frozen=True):
    """Against independent coordinates, along the network's axes."""

    count: int
    rmse: tuple[float | None, ...]
    horizontal_95: float | None
    vertical_95: float | None


class Histogram(Record, frozen=True):
    """Counts of standardised residuals (τ). The outer bins also hold everything beyond them."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]


class ObservationName(Record, frozen=True):
    kind: str
    start: str = msgspec.field(name="from")
    end: str | None = msgspec.field(name="to")
    file: str
    line: int
    # The station of an angle.
    at: str | None = None

    def __str__(self) -> str:
        marks = (
            f"{self.start} to {self.end}"
            if self.end
            else f"the {self.kind.replace('_', ' ')} of {self.start}"
        )
        if self.end and self.kind not in ("baseline", "height_difference"):
            marks = f"the {self.kind.replace('_', ' ')} {f'at {self.at} ' * bool(self.at)}from {marks}"
        return f"{marks} ({self.file}, line {self.line})"


class Suspect(Record, frozen=True):
    """One likely blunder. It lies in one of `observations`, which the tests cannot tell apart."""

    observations: tuple[ObservationName, ...]
    # By how much the first observation is too large, in metres, along the network's axes.
    blunder: tuple[float, ...]
    test_value: float
    # Without this suspect and those listed before it.
    variance_factor_without: float | None
    status_without: Status
    # Of an angle, for which `blunder` is by how much that moves its target.
    blunder_sec: float | None = None


class Relevel(Record, frozen=True):
    """A section that must be levelled again."""

    start: str = msgspec.field(name="from")
    end: str = msgspec.field(name="to")
    reason: str


class GeoidFit(Record, frozen=True):
    """What is added to the geoid model's heights. The shift is at the centroid of the levelled marks."""

    shift: float
    tilt_north_ppm: float
    tilt_east_ppm: float


class Network(Record, frozen=True):
    kind: NetworkKind
    status: Status
    dof: int
    defect: int
    vtpv: float
    variance_factor: float | None
    chi2: Bounds | None
    station_count: int
    observation_count: int
    # The axes of `v_local` and of blunders: "xyz" where no position on Earth is known.
    axes: Axes
    # A phrase each: how the network is held, and how it is weighted.
    datum: str
    weights: str
    accuracy: Accuracy
    histogram: Histogram | None = None
    suspects: tuple[Suspect, ...] = ()
    # The likely cause of a failure and the next step, or "" where all is well.
    diagnosis: str = ""
    cause: Cause | None = None
    # The search stopped at its limit, so there may be more suspects.
    more_suspects: bool = False
    # What `tests.reject` removed. The first hundred are described; the table of observations marks all.
    rejected_count: int = 0
    rejected: tuple[Suspect, ...] = ()
    relative_accuracy: Accuracy = Accuracy()
    pairs: tuple[PairAccuracy, ...] = ()
    checks: tuple[Tally, ...] = ()
    check_points: CheckPoints | None = None
    relevel: tuple[Relevel, ...] = ()
    # How observations were carried from other frames, and results put on the grid.
    operations: tuple[str, ...] = ()
    geoid_fit: GeoidFit | None = None
    # What the covariances from the weights were multiplied by, to state the accuracy. None in format 1.
    accuracy_scale: float | None = None

    @property
    def may_have_fix(self) -> bool:
        """Errors over five times those stated may come from one mistake that bends everything."""
        is_weights = self.cause == "weights_too_small" and (self.variance_factor or 0) < 25
        return bool(self.suspects) or (self.status == "fail" and not is_weights)


class Reason(Record, frozen=True):
    """Why the verdict is not PASS, and what settles that."""

    kind: ReasonKind
    text: str
    action: str
    # What `[[accepted]]` names it by. None for one that cannot be accepted.
    finding: str | None = None
    # How many things it stands for.
    count: int = 1


class Visit(Record, frozen=True):
    """Marks that the crew should observe again."""

    marks: tuple[str, ...]
    reason: str


class SamePlace(Record, frozen=True):
    """Two marks that are so near each other that they may be one."""

    marks: tuple[str, str]
    distance: float


class CoordinateSystem(Record, frozen=True):
    """What a result's coordinates are in, as far as the settings and the files say."""

    # The system of latitudes, longitudes, X, Y and Z: its name, its EPSG code and the epoch of the coordinates.
    frame: str | None = None
    frame_code: str | None = None
    epoch: float | None = None
    grid: str | None = None
    # The unit that eastings and northings are shown in, and its size. They are stored in metres.
    grid_unit: str = "m"
    grid_unit_metres: float = 1.0
    # The grid counts west and south, so `e` is a westing and `n` a southing.
    grid_is_reversed: bool = False


class Summary(Record, frozen=True):
    status: Status
    networks: tuple[Network, ...]
    files: tuple[InputFile, ...]
    problems: tuple[Problem, ...]
    level_names: tuple[NameDecision, ...] = ()
    settings: Settings = Settings()
    antennas: tuple[AntennaHeight, ...] = ()
    monitored: tuple[MonitoredStation, ...] = ()
    # Where observations are grouped into epochs: the first day of the latest, which `networks` then describe.
    epoch: datetime.date | None = None
    system: CoordinateSystem = CoordinateSystem()
    verdict: Verdict | None = None
    # The most serious first; and those that the user has accepted, which no longer count.
    reasons: tuple[Reason, ...] = ()
    accepted: tuple[Reason, ...] = ()
    # The marks that techniques share while they are adjusted apart, where `combine` would join them.
    combinable: tuple[str, ...] = ()
    unchecked_marks: int = 0
    # The most useful first.
    reobserve: tuple[Visit, ...] = ()
    same_place: tuple[SamePlace, ...] = ()

    def __post_init__(self) -> None:
        """Format 1 stored no verdict. Its runs get the one that their exit status stood for."""
        if self.verdict is None:
            errors = any(problem.severity == "error" for problem in self.problems)
            is_open = (
                self.status == "pessimistic"
                or self.suspect_count
                or self.failed_checks
                or self.open_alerts
                or errors
            )
            msgspec.structs.force_setattr(
                self, "verdict", "review" if is_open and self.status != "fail" else self.status
            )

    @property
    def has_result(self) -> bool:
        return bool(self.networks or self.monitored)

    @property
    def open_alerts(self) -> list[tuple[str, Event]]:
        """Each with its station's name."""
        return [(one.name, event) for one in self.monitored for event in one.events if event.state == "open"]

    @property
    def suspect_count(self) -> int:
        return sum(len(network.suspects) for network in self.networks)

    @property
    def failed_checks(self) -> int:
        return sum(tally.failed for network in self.networks for tally in network.checks) + sum(
            antenna.verdict == "fail" for antenna in self.antennas
        )

    @property
    def may_have_fix(self) -> bool:
        """Whether the search for corrections has anything to start from."""
        errors = any(reason.kind == "error" for reason in self.reasons)
        return bool(self.same_place) or any(
            one.may_have_fix or one.rejected_count or (errors and one.kind == "terrestrial")
            for one in self.networks
        )

    @property
    def needs_attention(self) -> bool:
        return self.verdict in ("fail", "review")
