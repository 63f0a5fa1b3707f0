"""The settings of `misclose.toml`, with their defaults."""

import datetime
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec.structs import asdict

SETTINGS_FILE = "misclose.toml"

Positive = Annotated[float, msgspec.Meta(gt=0, le=1e12)]
NotNegative = Annotated[float, msgspec.Meta(ge=0, le=1e12)]


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One table of the settings file."""


Overridden = TypeVar("Overridden", bound=Section)


def overridden(general: Overridden, entry: Section) -> Overridden:
    """The general settings with those that an entry for some files gives."""
    values = {name: value for name, value in asdict(entry).items() if value is not None and name != "pattern"}
    return type(general)(**{**asdict(general), **values, "files": ()})


class DatumSettings(Section, frozen=True):
    control: Literal["auto", "fixed", "weighted", "minimal", "free"] = "auto"
    # The marks that define a free or minimal datum. Empty: all of them, or the first control mark.
    stations: tuple[str, ...] = ()
    # For weighted control that states no standard deviation.
    horizontal_mm: Positive = 7.0
    vertical_mm: Positive = 10.0
    # Control marks that are only compared with, as check points are.
    release: tuple[str, ...] = ()


class GnssForFiles(Section, frozen=True, omit_defaults=True):
    """Weights of the baselines in some files. What is not given comes from the table above it."""

    pattern: str
    model: Literal["file", "empirical"] | None = None
    scale: Positive | None = None
    horizontal_mm: NotNegative | None = None
    horizontal_ppm: NotNegative | None = None
    vertical_mm: NotNegative | None = None
    vertical_ppm: NotNegative | None = None
    centring_mm: NotNegative | None = None
    antenna_height_mm: NotNegative | None = None


class LevellingForFiles(Section, frozen=True, omit_defaults=True):
    pattern: str
    scale: Positive | None = None
    sd_mm_per_sqrt_km: Positive | None = None
    sd_mm_per_sqrt_setup: Positive | None = None


class GnssSettings(Section, frozen=True):
    model: Literal["file", "empirical"] = "file"
    scale: Positive = 1.0
    horizontal_mm: NotNegative = 3.0
    horizontal_ppm: NotNegative = 0.4
    vertical_mm: NotNegative = 6.0
    vertical_ppm: NotNegative = 0.8
    # Standard deviations of setting up, added at each end of a baseline.
    centring_mm: NotNegative = 0.0
    antenna_height_mm: NotNegative = 0.0
    repeat_tolerance_mm: Positive = 25.0
    # Times the root of the number of baselines in the loop.
    loop_tolerance_mm: Positive = 25.0
    files: tuple[GnssForFiles, ...] = ()

    def __post_init__(self) -> None:
        for entry in self.files:
            overridden(self, entry)
        if self.horizontal_mm + self.horizontal_ppm == 0 or self.vertical_mm + self.vertical_ppm == 0:
            raise ValueError("the mm and the ppm of one direction cannot both be 0")


class LevellingSettings(Section, frozen=True):
    sd_mm_per_sqrt_km: Positive = 1.0
    # For a section that has a count of set-ups but no length.
    sd_mm_per_sqrt_setup: Positive = 0.3
    # Multiplies the variances that files state.
    scale: Positive = 1.0
    files: tuple[LevellingForFiles, ...] = ()
    tolerance_mm_per_sqrt_km: Positive = 2.5
    # Names or patterns that overrule what is decided about the names in level runs.
    marks: tuple[str, ...] = ()
    turning_points: tuple[str, ...] = ()


class TestsSettings(Section, frozen=True):
    confidence: Annotated[float, msgspec.Meta(ge=0.5, lt=1)] = 0.95
    reject: bool = False


class AccuracySettings(Section, frozen=True):
    scale: Literal["posterior", "prior"] = "posterior"
    # Pairs of marks whose relative accuracy is wanted, observed or not.
    pairs: tuple[tuple[str, str], ...] = ()
    # Tolerances at 95 %: of each station, and between the ends of each observation.
    horizontal_mm: Positive | None = None
    vertical_mm: Positive | None = None
    relative_mm: NotNegative | None = None
    relative_ppm: NotNegative | None = None


class Exclusion(Section, frozen=True, omit_defaults=True):
    """An observation to leave out, known by what was observed and not by its line in a file.

    With a value it matches one observation; without, every one between the marks.
    """

    start: str = msgspec.field(name="from")
    end: str = msgspec.field(name="to", default="")
    kind: str = ""
    value: tuple[float, ...] = ()
    date: datetime.date | None = None
    file: str = ""
    reason: str = ""


class ColumnMapping(Section, frozen=True):
    """What the columns of some files mean: each heading there, with a known heading or "ignore"."""

    files: str
    columns: dict[str, str]
    sheet: str = ""


class Settings(Section, frozen=True):
    datum: DatumSettings = DatumSettings()
    gnss: GnssSettings = GnssSettings()
    levelling: LevellingSettings = LevellingSettings()
    tests: TestsSettings = TestsSettings()
    accuracy: AccuracySettings = AccuracySettings()
    # Other spellings of marks' names, each with the name to use instead.
    aliases: dict[str, str] = {}
    tables: tuple[ColumnMapping, ...] = ()
    exclude: tuple[Exclusion, ...] = ()

    def __post_init__(self) -> None:
        for spelling, name in self.aliases.items():
            if not name.strip() or self.aliases.get(name, name) != name:
                raise ValueError(f'the alias "{spelling}" must lead to a name that is not itself an alias')
