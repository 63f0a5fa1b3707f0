"""The settings of `misclose.toml`, with their defaults."""

import datetime
from typing import Annotated, Literal

import msgspec

SETTINGS_FILE = "misclose.toml"

Positive = Annotated[float, msgspec.Meta(gt=0, le=1e12)]
NotNegative = Annotated[float, msgspec.Meta(ge=0, le=1e12)]


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One table of the settings file."""


class DatumSettings(Section, frozen=True):
    control: Literal["auto", "fixed", "weighted", "minimal", "free"] = "auto"
    # The marks that define a free or minimal datum. Empty: all of them, or the first control mark.
    stations: tuple[str, ...] = ()
    # For weighted control that states no standard deviation.
    horizontal_mm: Positive = 7.0
    vertical_mm: Positive = 10.0


class GnssSettings(Section, frozen=True):
    model: Literal["file", "empirical"] = "file"
    scale: Positive = 1.0
    horizontal_mm: NotNegative = 3.0
    horizontal_ppm: NotNegative = 0.4
    vertical_mm: NotNegative = 6.0
    vertical_ppm: NotNegative = 0.8

    def __post_init__(self) -> None:
        if self.horizontal_mm + self.horizontal_ppm == 0 or self.vertical_mm + self.vertical_ppm == 0:
            raise ValueError("the mm and the ppm of one direction cannot both be 0")


class LevellingSettings(Section, frozen=True):
    sd_mm_per_sqrt_km: Positive = 1.0
    # For a section that has a count of set-ups but no length.
    sd_mm_per_sqrt_setup: Positive = 0.3
    tolerance_mm_per_sqrt_km: Positive = 2.5
    # Names or patterns that overrule what is decided about the names in level runs.
    marks: tuple[str, ...] = ()
    turning_points: tuple[str, ...] = ()


class TestsSettings(Section, frozen=True):
    confidence: Annotated[float, msgspec.Meta(ge=0.5, lt=1)] = 0.95


class AccuracySettings(Section, frozen=True):
    scale: Literal["posterior", "prior"] = "posterior"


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
