"""The inline options, which say how to read the records after them (reference manual, version 6, chapter 5)."""

from dataclasses import dataclass, field

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.projects.starnet.records import (
    ALL_DATA,
    VECTORS,
    WITH_ANGLE,
    WITH_DISTANCE,
    WITH_LENGTH,
    WITH_VERTICAL,
    Record,
)
from misclose.engine.survey.reading import Inclusion

# Plain "feet" are US survey feet, as in STAR*NET.
_UNITS = {"METERS": 1, "METRES": 1, "FEET": 1200 / 3937, "FEETUS": 1200 / 3937, "FEETINT": 0.3048}
# These shape the listing, or act only on P records, which are not read.
_HARMLESS = ("COPYINPUT", "ELLIPSE", "LONGITUDE", "LOSTSTATIONS", "PTOLERANCE", "RELATIVE")
# These leave each value as it is. What they choose is a matter for the settings here.
_FOR_THE_SETTINGS = {
    **dict.fromkeys(("ADDCENTERING", "EDM", "INSTRUMENT"), "the instrument's errors under [terrestrial]"),
    **dict.fromkeys(("CURVE", "REFRACTION"), "terrestrial.refraction"),
    "LWEIGHT": "the weights under [levelling]",
    **dict.fromkeys(("GPS CENTERING", "GPS DEFAULT"), "the weights under [gnss]"),
}
# Options that are not followed: the records that each one changes, and what to do instead.
_REFUSED = {
    "ALIAS": (ALL_DATA, "Give the names under [aliases] in the settings, and remove the option"),
    "ELEVATION": (frozenset("CE"), "Give heights above the ellipsoid in a table of marks"),
    "MAPMODE": (frozenset(("M", "SS", "T", "TE")), "Write the bearings and distances as BM records"),
    "PRISM": (WITH_DISTANCE, "Add the constant to the distances, and remove the option"),
    "VLEVEL": (frozenset("V"), "Write the height differences as L records"),
}
# The records that each of the options that are followed acts on. .UNITS and .ORDER each govern two things.
_ACTS_ON = {
    "unit": WITH_LENGTH,
    "angles": WITH_ANGLE,
    "axes": frozenset("C"),
    "stations": frozenset(("A", "M", "SS")),
    "dimensions": WITH_DISTANCE,
    "DATA": ALL_DATA,
    "DELTA": WITH_VERTICAL | WITH_DISTANCE,
    "GPS FACTOR": VECTORS,
    "GPS WEIGHTING": VECTORS,
    "MULTIPLIER": WITH_LENGTH,
    "SCALE": WITH_DISTANCE,
    "SEPARATOR": ALL_DATA - {"C", "E", "DM", "DN", "T", "TE"},
}
_NAMES = {
    *("2D", "3D", "3REDUCE", "GPS", "INCLUDE", "ORDER", "UNITS"),
    *filter(str.isupper, _ACTS_ON),
    *_HARMLESS,
    *_FOR_THE_SETTINGS,
    *_REFUSED,
}
_MIXED_UNITS = (
    "Lengths from here are in the project's unit, which the file does not state, and were taken as metres. "
    "Others follow a .UNITS line, so the project may be in feet. Give its unit under [[files]] in the settings."
)


@dataclass
class _Refusal:
    option: Record
    codes: frozenset[str]
    remedy: str
    lines: list[int] = field(default_factory=list)


def full_name(option: Record) -> str:
    """A name may be cut to any length that tells it from the others. An unknown one is returned as it is."""

    def completed(start: str, has_two_words: bool) -> str:
        fitting = [name for name in _NAMES if name.startswith(start) and (" " in name) == has_two_words]
        return fitting[0] if len(fitting) == 1 else start

    name = completed(option.code[1:], False)
    return completed(f"GPS {option.words[0].upper()}", True) if name == "GPS" and option.words else name


class Options:
    """They start as STAR*NET's defaults, since a project's own settings are not in its data file.

    An option without a value returns to the default.
    """

    def __init__(self, found: Collector) -> None:
        self._found = found
        self.reading = True
        # These three are None until the file states them.
        self.unit: float | None = None
        self.dimensions: int | None = None
        # Horizontal distances and height differences, in place of slope distances and zenith angles.
        self.delta: bool | None = None
        # 3D data of which only the horizontal part is wanted.
        self.reduces_to_plane = False
        self.north_first, self.from_at_to, self.gons = True, False, False
        self.separator = "-"
        self.multiplier = self.scale = 1.0
        self.covariances = self.weights_stated = False
        self.horizontal_factor = self.vertical_factor = 1.0
        # What the records themselves show of the project's settings.
        self.looks_3d = self.verticals_are_doubtful = False
        self._stated: dict[str, str] = {}
        self._refusals: list[_Refusal] = []
        self._refusing: dict[str, _Refusal] = {}
        self._for_settings: dict[str, int] = {}
        # The first line with a length, by whether its unit is stated.
        self._first_lengths: dict[bool, int] = {}

    @property
    def metres(self) -> float:
        return (self.unit or self._found.unstated_unit()) * self.multiplier

    @property
    def is_3d(self) -> bool:
        return self.dimensions == 3 if self.dimensions else self.looks_3d

    def apply(self, option: Record) -> None:
        """An option that is wrong refuses the file, since all that follows would be misread."""
        name = full_name(option)
        words = [word.upper() for word in option.words[name.count(" ") :]]
        try:
            if name in _HARMLESS:
                return
            if name == "INCLUDE":
                self._include(option)
            elif name != "DATA" and not self.reading:
                if name not in _FOR_THE_SETTINGS:
                    message = (
                        "This line is below .DATA OFF, so this option was not applied. "
                        "Remove it, or move it below .DATA ON."
                    )
                    self._found.report(option.line, message, "warning")
            elif name in _FOR_THE_SETTINGS:
                self._for_settings.setdefault(name, option.line)
            elif name in ("2D", "3D", "3REDUCE"):
                self.dimensions, self.reduces_to_plane = int(name[0]), name == "3REDUCE"
                self._state("dimensions", f".{name}", name != "2D")
            elif name == "UNITS":
                self._set_units(words)
            elif name == "ORDER":
                self._set_order(words)
            elif name in _ACTS_ON:
                differs = self._set(name, words, option)
                self._state(name, _written(option) if words else None, differs)
            else:
                self._refuse(name, words, option)
        except InputError as error:
            raise InputError(error.problem.message, line=option.line) from error

    def admits(self, record: Record) -> bool:
        """False for a record under an option that is not followed. Notes which defaults the record rests on."""
        self._found.unstated_options |= {
            name
            for name, codes in _ACTS_ON.items()
            if record.code in codes
            and name not in self._stated
            and not (name == "dimensions" and self.looks_3d)
        }
        if record.code in ALL_DATA:
            self._found.unstated_options.add("refused")
        if record.code in WITH_LENGTH:
            self._first_lengths.setdefault(self.unit is not None, record.line)
        refusals = [one for one in self._refusing.values() if record.code in one.codes]
        for refusal in refusals:
            refusal.lines.append(record.line)
        return not refusals

    def finish(self) -> None:
        for refusal in (one for one in self._refusals if one.lines):
            self._found.report(
                refusal.option.line,
                f"The option {quoted(_written(refusal.option))} is not supported, so the data that it may affect was left "
                f"out: {counted(len(refusal.lines), 'record')} from line {refusal.lines[0]}. {refusal.remedy}.",
            )
        for name, line in self._for_settings.items():
            message = f"The option .{name} is not applied. Set {_FOR_THE_SETTINGS[name]} in the settings, and remove it."
            self._found.report(line, message, "warning")
        if len(self._first_lengths) == 2 and not self._found.has_unit:
            self._found.report(self._first_lengths[False], _MIXED_UNITS, "warning")

    def names(self, record: Record, count: int) -> list[str]:
        joined = record.words[0] if record.words else ""
        names = joined.split(self.separator)
        if len(names) != count:
            raise InputError(
                f'{quoted(joined)} is not {count} names joined by "{self.separator}". '
                "If names hold that sign, choose another with .SEPARATOR."
            )
        return names

    def _state(self, name: str, text: str | None, differs: bool = True) -> None:
        """Keeps an option for the files that are included under it. None withdraws it."""
        if text is None:
            self._stated.pop(name, None)
        else:
            self._stated[name] = text if differs else ""

    def _include(self, option: Record) -> None:
        options = {"dimensions": ".3D"} if self.is_3d else {}
        if self._refusing:
            options["refused"] = " and ".join(_written(one.option) for one in self._refusing.values())
        name = " ".join(option.words).strip("\"'")
        self._found.inclusions.append(Inclusion(option.line, name, options | self._stated))

    def _set(self, name: str, words: list[str], option: Record) -> bool:
        """Whether the new value differs from the default."""
        if name == "DATA":
            self.reading = _is_on(words, name) if words or self.reading else True
            self._found.report(
                option.line, f"Data is switched {'on' if self.reading else 'off'} here.", "note"
            )
            return not self.reading
        if name == "DELTA":
            self.delta = _is_on(words, name) if words or not self.delta else None
            return bool(self.delta)
        if name == "SEPARATOR":
            self.separator = option.words[0] if words else "-"
            return self.separator != "-"
        if name == "MULTIPLIER":
            self.multiplier = _factor(words[0]) if words else 1.0
            if 3.28 < self.multiplier < 3.281 and self.unit is None and not self._found.has_unit:
                raise InputError(
                    "This option turns metres into feet, so the project is in feet. Give its unit under [[files]]."
                )
            return self.multiplier != 1
        if name == "SCALE":
            self.scale = _factor(words[0]) if words else 1.0
            message = f"Horizontal distances from here are multiplied by {self.scale:.10g}."
            self._found.report(option.line, message, "note")
            return self.scale != 1
        if name == "GPS FACTOR":
            self._set_factors(words)
            return (self.horizontal_factor, self.vertical_factor) != (1, 1)
        if words and not words[0].startswith(("COV", "STD")):
            raise InputError("Write .GPS WEIGHT COVARIANCE, or .GPS WEIGHT STDERRCORR.")
        self.covariances, self.weights_stated = "".join(words).startswith("COV"), bool(words)
        return True

    def _refuse(self, name: str, words: list[str], option: Record) -> None:
        was_on = self._refusing.pop(name, None)
        if name in _REFUSED and name != "ALIAS":
            value = words[0] if words else ""
            is_nil = value in ("OFF", "OF") or value.startswith("OR") or not value.strip("+-0.")
            # Without a value, a mode that is off may be meant to be switched on.
            if is_nil and (words or was_on or name in ("PRISM", "ELEVATION")):
                return
        unknown = VECTORS if name.startswith("GPS") else ALL_DATA, "If it changes no value, remove it"
        self._refusing[name] = _Refusal(option, *_REFUSED.get(name, unknown))
        self._refusals.append(self._refusing[name])

    def _set_order(self, words: list[str]) -> None:
        if not words:
            self.north_first, self.from_at_to = True, False
            self._state("axes", None)
            self._state("stations", None)
        for word in words:
            if word in ("NE", "YX", "EN", "XY"):
                self.north_first = word in ("NE", "YX")
                self._state("axes", f".ORDER {word}", not self.north_first)
            elif "ATFROMTO".startswith(word) or "FROMATTO".startswith(word):
                self.from_at_to = word[0] == "F"
                self._state("stations", f".ORDER {word}", self.from_at_to)
            else:
                raise InputError(f"The order {quoted(word)} is not known. Use NE, EN, ATFROMTO or FROMATTO.")

    def _set_units(self, words: list[str]) -> None:
        if not words:
            self.unit, self.gons = None, False
            self._state("unit", None)
            self._state("angles", None)
        for word in words:
            if matches := [metres for unit, metres in _UNITS.items() if unit.startswith(word)]:
                self.unit = matches[0]
                self._state("unit", f".UNITS {word}", self.unit != 1 or self._found.has_unit)
            elif "DMS".startswith(word) or "GONS".startswith(word):
                self.gons = word[0] == "G"
                self._state("angles", f".UNITS {word}", self.gons)
            else:
                raise InputError(
                    f"The unit {quoted(word)} is not supported. Use METERS, FEETUS, FEETINT, DMS or GONS."
                )

    def _set_factors(self, words: list[str]) -> None:
        if words in ([], ["OFF"]):
            words = ["1"]
        factors = [_factor(word) for word in words if word[0] != "V"]
        if len(factors) not in (1, 2) or words[0][0] == "V":
            raise InputError("Write the factors like .GPS FACTOR 2 VERT 3.")
        self.horizontal_factor, self.vertical_factor = factors[0], factors[-1]


def _written(option: Record) -> str:
    return " ".join([option.code, *option.words])


def _is_on(words: list[str], name: str) -> bool:
    if words[:1] not in (["ON"], ["OFF"], ["OF"]):
        raise InputError(f"It is not clear what this option chooses. Write .{name} ON or .{name} OFF.")
    return words[0] == "ON"


def _factor(word: str) -> float:
    if (factor := number(word, "A factor")) <= 0:
        raise InputError(f"The factor {quoted(word)} is not above zero. Correct it.")
    return factor
