"""What a row of headings says: the quantity and unit of each column."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

from misclose.engine.readers.own_exports import is_final_list
from misclose.engine.readers.tables.angle_parts import column_of, stem
from misclose.engine.readers.tables.grid import Row
from misclose.engine.readers.tables.units import UNITS, is_unit
from misclose.engine.readers.tables.vocabulary import DIMENSIONS, FALLBACK_SPELLINGS, SPELLINGS

LONGEST_HEADING = 80
# Heads a column that the settings say to pass over.
IGNORED = "(ignored)"
_SIGNS = {"'": "min", "′": "min", '"': "sec", "''": "sec"}
# Words that add nothing to the quantity or its unit.
_ASIDES = re.compile(r"\b(in(?= \w)|ecef|(wgs|grs|itrf|etrs|nad|gda|kgd|navd) ?\d+|ahd|msl)\b")


@dataclass(frozen=True)
class Heading:
    text: str
    quantity: str | None = None
    unit: str = ""
    is_fallback: bool = False

    @property
    def scale(self) -> float | None:
        """None where the unit is unknown, or does not suit the quantity."""
        return UNITS[DIMENSIONS[self.quantity]].get(self.unit) if self.quantity and self.unit else 1.0

    @property
    def is_numeric(self) -> bool:
        return self.quantity is not None and DIMENSIONS[self.quantity] != "text"


@dataclass(frozen=True)
class Header:
    line: int
    headings: tuple[Heading, ...]

    @classmethod
    def of(cls, row: Row) -> Self:
        headings = [parse_heading(cell[: LONGEST_HEADING + 1]) for cell in row.cells]
        headings = _at_a_total_station(_with_angle_parts(headings))
        headings = _with_two_height_sds(_in_final_list(headings))
        plain = {heading.quantity for heading in headings if not heading.is_fallback}
        if {"lone_h", "H"} <= {heading.quantity for heading in headings} | {cell[:1] for cell in row.cells}:
            headings = _tell_heights_apart(headings)
        kept = (
            Heading(each.text) if each.is_fallback and each.quantity in plain else each for each in headings
        )
        return cls(row.line, tuple(kept))

    @cached_property
    def quantities(self) -> frozenset[str]:
        return frozenset(heading.quantity for heading in self.headings if heading.quantity)

    @cached_property
    def width(self) -> int:
        """The number of columns up to the last one that has a heading."""
        return max((index + 1 for index, heading in enumerate(self.headings) if heading.text), default=0)

    @property
    def is_final_list(self) -> bool:
        return is_final_list({heading.text for heading in self.headings})

    def has(self, *quantities: str) -> bool:
        return self.quantities.issuperset(quantities)

    def has_any(self, *quantities: str) -> bool:
        return not self.quantities.isdisjoint(quantities)

    def with_units(self, row: Row) -> Self | None:
        """This header completed by a row that holds only units, if it is one."""
        units = ["".join(words(cell)) for cell in row.cells] + [""] * len(self.headings)
        pairs = list(zip(self.headings, units, strict=False))
        measured = [unit for heading, unit in pairs if heading.is_numeric and unit]
        named = any(unit for heading, unit in pairs if heading.quantity in ("from", "to", "name"))
        if named or not any(map(is_unit, measured)) or any(unit[0].isdigit() for unit in measured):
            return None
        headings = (
            replace(heading, text=f"{heading.text} [{unit}]", unit=heading.unit + unit)
            if unit not in ("", heading.unit)
            else heading
            for heading, unit in pairs
        )
        return type(self)(row.line, tuple(headings))


def words(text: str) -> list[str]:
    plain = (
        unicodedata.normalize("NFKC", re.sub(r'(?<=[(\[])["″](?=[)\]])|″', " sec ", text))
        .casefold()
        .replace("_", " ")
    )
    return re.findall(r"[^\W_]+|[°%]", _ASIDES.sub(" ", re.sub("delta|δ|∆|△", "d", plain)))


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    parts = words(text) if len(text) <= LONGEST_HEADING else []
    whole = "".join(parts)
    breaks = {len("".join(parts[:count])) for count in range(len(parts) + 1)}
    for cut in range(len(whole), 0, -1):
        spelling, unit = whole[:cut], whole[cut:]
        quantity = SPELLINGS.get(spelling)
        # A plain sd is of whatever its unit measures.
        if quantity == "sd":
            quantity = (
                "sd_gravity"
                if unit in UNITS["gravity"]
                else "sd_angle"
                if unit in UNITS["angle"]
                else quantity
            )
        # "dHmm" names a unit, but "sum" and "dem" do not.
        stands_apart = cut in breaks or len(whole) > 3
        if quantity and stands_apart and (not unit or unit in UNITS[DIMENSIONS[quantity]]):
            return Heading(text, quantity, unit, spelling in FALLBACK_SPELLINGS)
    # What stands in brackets, or is a unit of something else, is kept as a unit that cannot be used.
    before_brackets = "".join(words(re.split(r"[(\[{（]", text)[0]))
    spelling = (
        "".join(parts[:-1]) if before_brackets == whole and parts and is_unit(parts[-1]) else before_brackets
    )
    if parts and (quantity := SPELLINGS.get(spelling)):
        heading = Heading(text, quantity, whole[len(spelling) :], spelling in FALLBACK_SPELLINGS)
        if heading.is_numeric or spelling == before_brackets:
            return heading
    return Heading(text)


def _tell_heights_apart(headings: list[Heading]) -> list[Heading]:
    """Side by side, h is above the ellipsoid and H above the geoid."""
    meanings = {"h": "h", "H": "height"}
    if {heading.text[0] for heading in headings if heading.quantity == "lone_h"} != set(meanings):
        return headings
    return [
        replace(each, quantity=meanings[each.text[0]]) if each.quantity == "lone_h" else each
        for each in headings
    ]


def _in_final_list(headings: list[Heading]) -> list[Heading]:
    """In our own list a length without a unit is in metres, and a grid in feet has e and n in both units."""
    texts = {heading.text for heading in headings}
    if not is_final_list(texts):
        return headings

    def settled(one: Heading) -> Heading:
        if one.quantity in texts & {"e", "n"} and one.unit:
            return replace(one, quantity=f"{one.quantity} again")
        is_bare = one.quantity and DIMENSIONS[one.quantity] == "length" and not one.unit
        return replace(one, unit="m") if is_bare else one

    return list(map(settled, headings))


def _with_two_height_sds(headings: list[Heading]) -> list[Heading]:
    """Beside sd_u, which is that of h, a standard deviation that names the height is that of the levelled height."""
    both = [one for one in headings if one.quantity == "sd_u"]
    levelled = [one for one in both if re.search("height|ht|hgt|elev|level|표고", one.text.casefold())]
    has_heights = any(one.quantity == "height" for one in headings)
    if len(both) != 2 or len(levelled) != 1 or not has_heights:
        return headings
    return [replace(one, quantity="sd_height") if one is levelled[0] else one for one in headings]


def _with_angle_parts(headings: list[Heading]) -> list[Heading]:
    """Gives columns of minutes and seconds to the angle that they complete."""
    spellings = [_SIGNS.get(one.text) or "".join(words(one.text[:LONGEST_HEADING])) for one in headings]
    if all(stem(spelling, "minutes") is None for spelling in spellings):
        return headings
    is_sight = any(one.quantity in ("to", "foresight") for one in headings)
    angles = {}
    for index, heading in enumerate(headings):
        name = stem(spellings[index], "degrees")
        if name == "" and is_sight:
            angles[index] = Heading(heading.text, "angle", "deg")
        elif (one := parse_heading(f"{name} deg") if name else heading).quantity:
            is_part = stem(spellings[index], "minutes") or stem(spellings[index], "seconds")
            if (
                DIMENSIONS[one.quantity] == "angle"
                and not one.quantity.startswith("sd")
                and (name or not is_part)
            ):
                angles[index] = replace(one, text=heading.text)
    headings = list(headings)
    for index, angle in angles.items():
        minutes, seconds = (
            column_of(part, spellings, index, len(angles) == 1) for part in ("minutes", "seconds")
        )
        if minutes is not None:
            headings[index] = replace(angle, unit=angle.unit or "deg")
            headings[minutes] = Heading(headings[minutes].text, f"{angle.quantity} minutes")
            if seconds is not None:
                headings[seconds] = Heading(headings[seconds].text, f"{angle.quantity} seconds")
    return headings


def _is_bare_v(text: str) -> bool:
    parts = words(text)
    return parts[:1] == ["v"] and (len(parts) == 1 or "".join(parts[1:]) in UNITS["angle"])


def _at_a_total_station(headings: list[Heading]) -> list[Heading]:
    """Beside an angle, some headings mean something else: ht the target's height, SD a slope distance, BS a mark."""
    present = {heading.quantity for heading in headings}
    meanings: dict[str | None, str] = {}
    has_angles = "direction" in present or "zenith" in present
    if "to" in present and (
        "instrument_height" in present
        or (has_angles and any(words(one.text)[:1] == ["ht"] for one in headings))
    ):
        meanings["height"] = "target_height"
    if {"angle", "backsight", "foresight"} <= present:
        meanings |= {"backsight": "from", "foresight": "to"}
    if "direction" in present and present.isdisjoint(("zenith", "elevation_angle")):
        headings = [
            Heading(one.text, "zenith", "".join(words(one.text)[1:]), True) if _is_bare_v(one.text) else one
            for one in headings
        ]
        present = {heading.quantity for heading in headings}
    has_distance = present.isdisjoint(("zenith", "elevation_angle")) or present & {
        "length",
        "slope_distance",
        "horizontal_distance",
    }
    return [
        replace(
            one,
            quantity="slope_distance"
            if one.text == "SD" and not has_distance
            else meanings.get(one.quantity, one.quantity),
        )
        for one in headings
    ]
