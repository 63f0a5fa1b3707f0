"""Columns that were not read: a warning for each that may change what the others mean, and a note for the rest."""

import re
from collections.abc import Callable
from typing import NamedTuple

from misclose.engine.basics.text import listed
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.tables.flags import NOT_FIXED
from misclose.engine.readers.tables.header import IGNORED, Header, words
from misclose.engine.readers.tables.table import NOT_GIVEN, Table
from misclose.engine.readers.tables.units import UNITS

_ABOUT_PRECISION = re.compile(
    r"sd|σ|std|sigma|cov|var|corr(?!ect)|weight|uncertainty|표준편차", re.IGNORECASE
)
_PRECISION = re.compile("s[dxyz]|[cq][xyz][xyz]|var")
_DOUBTFUL = re.compile(
    r"\b(bad|poor|suspect|doubtful|fail(ed)?|outlier|disturbed|destroyed|unstable|moved)\b"
)
_PLAIN_UNITS = {unit for units in UNITS.values() for unit, size in units.items() if size == 1}


def _not_zero(cells: set[str]) -> bool:
    return any(re.search("[1-9]", cell) for cell in cells)


def _several(cells: set[str]) -> bool:
    return len(cells) > 1


def _holding(pattern: str | re.Pattern[str]) -> Callable[[set[str]], bool]:
    return lambda cells: any(re.search(pattern, cell) for cell in cells)


def _is_placed(header: Header) -> bool:
    return header.has_any("dx", "x", "lat", "e") and not header.has_any(
        "gravity_reading", "dial", "backsight"
    )


def _is_observed(header: Header) -> bool:
    """Level books are left out: their corrections share out a misclosure."""
    return header.has_any("to", "gravity_reading", "dial") and not header.has("backsight")


class _Doubt(NamedTuple):
    # Of the heading's quantity, or of its words run together.
    pattern: str
    in_table: Callable[[Header], bool]
    # Of the column's distinct cells, in lower case.
    in_cells: Callable[[set[str]], bool]
    # Follows the heading in the message.
    story: str


_DOUBTS = (
    _Doubt(
        ".*(antenna|anth|hant|arp|poleh|안테나).*(?<!type)(?<!model)(?<!name)(?<!serial)|(base|rover|from|to)hi|hi(base|rover|from|to|1|2)"
        "|instrument_height|target_height",
        lambda header: header.has_any("dx", "de", "dg") or (_is_placed(header) and not header.has("to")),
        lambda cells: _not_zero({cell for cell in cells if re.fullmatch(r"[-+\d.,e]+ ?m?", cell)}),
        "was not applied: the values were taken as those of the marks. Reduce them to the marks if they are not.",
    ),
    _Doubt(
        ".*(solution|quality|status|flag).*|sol|fix|fixed|type|condition|q|qc",
        lambda header: True,
        lambda cells: (
            _holding(_DOUBTFUL)(cells)
            or ("fixed" not in "".join(cells) and _holding(NOT_FIXED)(cells))
            or _holding("float")(cells)
        ),
        "casts doubt on some rows, which were used like the others. Remove those rows, or add a column headed exclude.",
    ),
    _Doubt(
        "(solution|sol|fix)(type|status|quality)?|quality|status|flags?|q|qc",
        lambda header: True,
        lambda cells: _several(cells) and all(map(str.isdigit, cells)),
        "holds several codes, and all rows were used alike. Mark the bad ones in a column headed exclude.",
    ),
    _Doubt(
        "(ref|reference|coordinate)?epoch",
        _is_placed,
        _holding(r"^(19|20)\d\d(\D|$)"),
        "was not applied, since an epoch counts only beside its frame. Give both columns, headed frame and epoch.",
    ),
    _Doubt(
        "(horizontal|geodetic)?datum|crs|srs|srid|epsg(code)?|(coordinate|coord|reference|ref)(system|sys|frame)|projection|좌표계",
        lambda header: _is_placed(header) and not header.has("frame"),
        bool,
        "was not applied. Head a reference frame's column frame, and give a projection as grid in the settings.",
    ),
    _Doubt(
        ".*(zone|datum|epsg|crs)|frame|heightsystem|geoidmodel|원점",
        lambda header: not header.has("to") and not header.has_any("gravity_reading", "dial"),
        _several,
        "differs between rows, but all were taken to be in one system. Convert them to one.",
    ),
    _Doubt(
        "ew|.*hemi(sphere)?|(lat|lon|latitude|longitude)(dir|direction|ref|ns|ew)",
        lambda header: header.has("lat"),
        _holding("^[sw]"),
        "was not applied. Write southern latitudes and western longitudes as negative, or with S and W in their cells.",
    ),
    _Doubt(
        "v(el|elocity)?(e|n|u|x|y|z|east|north|up)",
        lambda header: _is_placed(header) and header.has("name"),
        _not_zero,
        "was not applied: velocities do not move coordinates. Give the coordinates at the epoch of the survey.",
    ),
    _Doubt(
        "fixed|(fix|fixed|hold|held)(e|n|u|h|x|y|z|en|xy|east|north|height|elev|horizontal|vertical)",
        lambda header: header.has("name"),
        _several,
        "was not applied. To hold only some of a mark's coordinates, leave its other cells empty.",
    ),
    _Doubt(
        ".*(corrections?|offset|eccentricity|prismconst(ant)?|additiveconstant|ppm|drift|보정량?)(m|mm|mgal|sec)?",
        _is_observed,
        _not_zero,
        "was not applied: the values were used as they stand. Correct them in the file if they still need it.",
    ),
    _Doubt(
        ".*(scale|scalefactor|calibrationfactor|combinedfactor)",
        _is_observed,
        lambda cells: not all(re.fullmatch(r"1([.,]0*)?", cell) for cell in cells),
        "was not applied: the values were used as they stand. Correct them in the file if they still need it.",
    ),
    _Doubt(
        "type|(distance|dist|angle)(type|kind)|mode|sense|turn",
        lambda header: (
            header.has("to")
            and header.has_any("length", "horizontal_distance", "angle", "direction")
            and not header.has_any("dx", "dh")
        ),
        _holding(
            r"\b(slope|slant|sd|grid|ellipsoid(al)?|left|ccw|anticlockwise|counterclockwise|deflection)\b"
        ),
        "was not applied. Distances are horizontal on the ground unless headed slope_distance, and angles are clockwise.",
    ),
    _Doubt(
        "(height|elevation|h)(type|kind|system|datum)|verticaldatum",
        lambda header: header.has("height"),
        _holding("ellips"),
        "names ellipsoidal heights, but they were read as above sea level. Put them in a column headed h.",
    ),
    _Doubt(
        "dh|dg|(dh|dheight)(back|backward|return|reverse|rev|bwd|2)(m|mm|ft)?|(back|backward|return|reverse)(dh|run)?",
        lambda header: header.has("to") and not header.has_any("dx", "backsight", "zenith"),
        _not_zero,
        "looks like more observations, which were not used. Give them rows or a table of their own.",
    ),
    _Doubt(
        "timezone|tz|utcoffset|gmtdiff",
        lambda header: (
            header.has_any("gravity_reading", "dial", "gravity") and header.has_any("date", "time")
        ),
        lambda cells: not all(re.fullmatch(r"(utc|gmt|z)?[-+0:.]*", cell) for cell in cells),
        "was not applied. Give the times in UTC, or set gravity.utc_offset_hours.",
    ),
    _Doubt(
        ".+units?|units?.+|uom",
        lambda header: True,
        lambda cells: not {"".join(words(cell)) for cell in cells} <= _PLAIN_UNITS,
        "was not applied, since units are taken from headings. Name them there, as in dh [ft].",
    ),
)


def report_unread(table: Table) -> None:
    headings, plain = table.header.headings, []
    for index, heading in enumerate(headings):
        if index in table.used or heading.text == IGNORED or not (heading.text or table.distinct(index)):
            continue
        if story := _story(table, index):
            settle = 'If the column does not matter, map the column to "ignore" under [[tables]].'
            table.report(f"{quoted(heading.text)} {story} {settle}", "warning")
        else:
            plain.append(index)
    if plain:
        # Without its standard deviations a table is weighted quite differently.
        matters = any(
            _ABOUT_PRECISION.match(headings[index].text) or _PRECISION.match(headings[index].quantity or "")
            for index in plain
        ) and not any(_PRECISION.match(headings[index].quantity or "") for index in table.used)
        names = [quoted(headings[index].text or f"column {index + 1}") for index in plain]
        message = (
            f"Columns that were not read: {listed(names, 8)}. If one is needed, give it a known heading."
        )
        table.report(message, "warning" if matters else "note")


def _story(table: Table, index: int) -> str | None:
    heading = table.header.headings[index]
    names = ("".join(words(heading.text[:80])), heading.quantity or "")
    for doubt in _DOUBTS:
        if any(re.fullmatch(doubt.pattern, name) for name in names) and doubt.in_table(table.header):
            cells = {cell[:80].casefold() for cell in table.distinct(index)} - NOT_GIVEN
            if cells and doubt.in_cells(cells):
                return doubt.story
    return None
