"""The numbers of a record of angles and distances: its values, as many standard errors, and HI/HT."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.fields import degrees, number, quoted
from misclose.engine.readers.projects.starnet.options import Options
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.observations import Kind

# What stands in for a fixed observation: a hundredth of a millimetre, or of a second.
FIXED_LENGTH, FIXED_ANGLE = 1e-5, math.radians(0.01 / 3600)
FREE = math.inf
_SLOPING = (kinds.SLOPE_DISTANCE, kinds.ZENITH_ANGLE)


@dataclass
class Value:
    """In metres or radians. A planned one is NaN."""

    kind: Kind
    value: float = math.nan
    sd: float | None = None
    # The target's height less the instrument's, for a sloping sight.
    rise: float | None = None
    target_height: float | None = None


def parse_values(wanted: Sequence[Kind], words: Sequence[str], options: Options) -> list[Value]:
    """Without those that are written as "?", for not measured."""
    heights = [word for word in words if "/" in word]
    words = [word for word in words if "/" not in word]
    count = len(wanted)
    if len(words) not in (count, 2 * count) or len(heights) > 1:
        raise InputError(
            f"In {'3D' if options.is_3d else '2D'} data this record needs {counted(count, 'value')}, and then a "
            "standard error for each or for none. Correct it, or put .2D or .3D before it."
        )
    if heights and kinds.DISTANCE in wanted and not (options.is_3d or options.delta):
        raise InputError("This record has HI/HT, but the data is taken as 2D. Put .3D before it.")
    if options.verticals_are_doubtful and options.delta is None and set(wanted) & set(_SLOPING):
        raise InputError(
            "The file's zenith angles look like height differences, so this 3D record was left out. "
            "Put .DELTA ON at the top if they are, or else .DELTA OFF."
        )
    instrument, _, target = (heights or ["0/0"])[0].partition("/")
    target_height = options.metres * number(target, "The target's height")
    rise = target_height - options.metres * number(instrument, "The instrument's height")
    values = {
        kind: Value(kind, parse_value(kind, word, options), _error(kind, error, options))
        for kind, word, error in zip(wanted, words, words[count:] or "&&&", strict=False)
        if word != "?"
    }
    _reduce(values, rise, target_height, options)
    return list(values.values())


def _reduce(values: dict[Kind, Value], rise: float, target_height: float, options: Options) -> None:
    zenith, slope = values.get(kinds.ZENITH_ANGLE), values.get(kinds.SLOPE_DISTANCE)
    if zenith and zenith.value > math.pi:
        zenith.value = 2 * math.pi - zenith.value
        if direction := values.get(kinds.DIRECTION):
            direction.value = (direction.value + math.pi) % (2 * math.pi)
    if zenith and not 0 <= zenith.value <= math.pi:
        raise InputError("The zenith angle is not between zero and a full circle. Correct it.")
    for one in values.values():
        if options.reduces_to_plane and one.kind in (kinds.ZENITH_ANGLE, kinds.HEIGHT_DIFFERENCE):
            one.sd = FREE
    # A zenith angle that is not to be adjusted still says how the distance slopes.
    if slope and zenith and zenith.sd == FREE:
        slope.kind, slope.value = kinds.DISTANCE, slope.value * math.sin(zenith.value)
    elif slope and options.reduces_to_plane:
        raise InputError("Under .3REDUCE a slope distance needs its zenith angle. Give both in a DV record.")
    for one in values.values():
        if one.kind == kinds.DISTANCE:
            one.value *= options.scale
        elif one.kind == kinds.HEIGHT_DIFFERENCE:
            one.value -= rise
        elif one.kind in _SLOPING:
            one.rise, one.target_height = rise, target_height
            if options.scale != 1 and one.sd != FREE:
                raise InputError(
                    ".SCALE is supported only for horizontal distances, so this record was left out. "
                    "Remove the option, and set grid in the settings."
                )


def parse_value(kind: Kind, word: str, options: Options) -> float:
    if not kind.is_angle:
        return options.metres * number(word, f"The {kind.noun}")
    if quadrant := kind == kinds.AZIMUTH and re.fullmatch(r"([NS])(.+)([EW])", word.upper()):
        angle = parse_value(kinds.ANGLE, quadrant[2], options)
        if not 0 <= angle <= math.pi / 2 + 1e-12:
            raise InputError(f"The bearing {quoted(word)} is more than a right angle. Correct it.")
        turning = 1 if quadrant[1] + quadrant[3] in ("NE", "SW") else -1
        return (turning * angle + math.pi * (quadrant[1] == "S")) % (2 * math.pi)
    if options.gons:
        return number(word, f"The {kind.noun}") * math.pi / 200
    if packed := re.fullmatch(r"(-?\d+)\.(\d*)", word):
        digits = packed[2].ljust(4, "0")
        word = f"{packed[1]}-{digits[:2]}-{digits[2:4]}.{digits[4:]}"
    elif not re.fullmatch(r"-?\d+(-\d+-[\d.]+)?", word):
        raise InputError(f"The {kind.noun} is {quoted(word)}. Write it as 123-45-56.7.")
    return math.radians(degrees(word, f"The {kind.noun}"))


def _error(kind: Kind, word: str, options: Options) -> float | None:
    if word in ("&", "*", "!"):
        return {"&": None, "*": FREE, "!": FIXED_ANGLE if kind.is_angle else FIXED_LENGTH}[word]
    # Angular errors are in seconds, or in milligons.
    unit = math.pi / (200_000 if options.gons else 648_000) if kind.is_angle else options.metres
    return unit * number(word, "A standard error")
