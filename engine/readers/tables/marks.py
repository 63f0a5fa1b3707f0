"""Marks: a name, coordinates of one or more kinds, their precision and the mark's role."""

import math
import re
from typing import Any

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import listed
from misclose.engine.geodesy.ellipsoid import local_axes_at, to_geographic
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.screening import LARGEST_VALUE
from misclose.engine.readers.tables.angles import angles
from misclose.engine.readers.tables.header import IGNORED, Header
from misclose.engine.readers.tables.own_list import own_names, settle_own_list
from misclose.engine.readers.tables.precision import standard_deviations
from misclose.engine.readers.tables.table import Table
from misclose.engine.survey.marks import LARGEST_DEFLECTION, LEAST_GRAVITY, Mark, Role

POSITIONS = ("x", "y", "lat", "lon", "e", "n")
HEIGHTS = ("height", "lone_h", "h", "z")
OBSERVED = (
    "from",
    "to",
    "backsight",
    "foresight",
    "length",
    "angle",
    "direction",
    "azimuth",
    "zenith",
    "elevation_angle",
)
# A wider table with a height or an x in it is some instrument's listing.
MOST_UNKNOWN_COLUMNS = 8
ROLES: dict[Role, tuple[str, ...]] = {
    "control": ("", "control", "ctrl", "fixed", "fix", "held", "known", "기준점", "기지점", "고정", "고정점"),
    "approximate": (
        "approximate",
        "approx",
        "free",
        "new",
        "unknown",
        "provisional",
        "미지점",
        "근사",
        "개략",
    ),
    "check": ("check", "checkpoint", "check point", "검사점", "점검점", "검사", "점검"),
}
_ROLE_OF = {word: role for role, words in ROLES.items() for word in words}
_ROLE_IF_FIXED: dict[str, Role] = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "fixed", "예"), "control"),
    **dict.fromkeys(("no", "n", "false", "0", "", "free", "아니오"), "approximate"),
}
# In metres: the height of any mark, and with a wide margin its distance from the ellipsoid.
HIGHEST_GROUND = 9000
FARTHEST_FROM_ELLIPSOID = 50_000
GRAVITY_RANGE_MGAL = (LEAST_GRAVITY, 990_000)
GRID_REMEDY = "If they are grid coordinates, name the columns e, n and height."


def claims(header: Header) -> bool:
    # Coordinates beside observations are the result of a field computation, and must not be held as control.
    if header.has_any(*OBSERVED):
        return False
    # Name, date and height is a series of heights.
    if header.has("date") and not header.has_any(*POSITIONS, "role"):
        return False
    located = header.has("x", "y", "z") or header.has("lat", "lon") or header.has("e", "n")
    unknown = sum(not heading.quantity and heading.text != IGNORED for heading in header.headings)
    if not header.has("name"):
        # One strange heading beside coordinates is most likely that of the names.
        return located and unknown <= 1 and not header.has("date")
    is_listing = unknown > MOST_UNKNOWN_COLUMNS and not (
        header.has_any("fixed", "role") or header.is_final_list
    )
    return located or (
        (header.has_any(*POSITIONS, *HEIGHTS, "gravity", "geoid_height") or header.has("xi", "eta"))
        and not is_listing
    )


def read(table: Table, found: Collector) -> None:
    if not table.header.has("name"):
        raise InputError("The header has no name column. Head the marks' names with name.")
    names = own_names(table) if table.header.is_final_list else table.texts("name")
    table.reject_where([not name for name in names], "The mark has no name. Name it.")
    xyz = _geocentric(table)
    columns = _geographic(table) | _grid(table) | _heights(table) | _deflections(table)
    columns["gravity_mgal"] = gravity = table.numbers("gravity")
    table.reject_where(
        (gravity < GRAVITY_RANGE_MGAL[0]) | (gravity > GRAVITY_RANGE_MGAL[1]),
        "Gravity is not near 980,000 mGal. Give the whole value, and name its unit in the heading.",
    )
    given = np.column_stack([xyz, *columns.values()])
    table.reject_where(np.isnan(given).all(axis=1), "The mark has no coordinates. Fill them in.")
    table.reject_where(
        (np.abs(given) > LARGEST_VALUE).any(axis=1), "A value is impossibly large. Correct it."
    )
    if table.header.is_final_list:
        columns = settle_own_list(table, names, columns)
    if table.header.has_any(*POSITIONS, *HEIGHTS):
        columns |= _precision(table, xyz)
    if table.header.has("sd_height"):
        # An empty cell must not fall back on sd_u, which is that of h.
        sd = np.nan_to_num(standard_deviations(table, "sd_height"))
        columns["sd_height"] = np.where(np.isnan(columns["height"]), np.nan, sd)
    columns["sd_gravity_mgal"] = table.sizes("sd_gravity")
    roles = _roles(table)
    frames = table.texts("frame") if table.header.has("frame") else [""] * len(names)
    if table.header.has("frame"):
        columns["epoch"] = table.years("epoch")
    zones = _zones(table) if table.header.has("zone", "e") else [None] * len(names)
    about: dict[str, Any] = {
        "unit_is_assumed": "east" in columns and not table.states_unit("e"),
        "has_bare_h": _height_columns(table.header)[0] == "lone_h" and not table.header.has("lat"),
    }
    values = {field: column.tolist() for field, column in columns.items() if not np.isnan(column).all()}
    lines, positions = table.lines.tolist(), xyz.tolist()
    for row in np.flatnonzero(table.kept).tolist():
        fields: dict[str, Any] = {
            name: each[row] for name, each in values.items() if not math.isnan(each[row])
        }
        x, y, z = positions[row]
        found.add_mark(
            Mark(
                names[row],
                lines[row],
                roles[row],
                None if math.isnan(x) else (x, y, z),
                frame=frames[row],
                zone=zones[row],
                **fields,
                **about,
            )
        )


def _geocentric(table: Table) -> FloatArray:
    header = table.header
    if not header.has("x", "y", "z"):
        if header.has_any("x", "y") and not header.has_any("lat", "e"):
            raise InputError(f"Geocentric coordinates need all of the columns x, y and z. {GRID_REMEDY}")
        return np.full((len(table.lines), 3), np.nan)
    table.check_same_unit("xyz")
    xyz = table.together([table.numbers(axis) for axis in "xyz"], "x, y and z")
    given = table.kept & ~np.isnan(xyz[:, 0])
    with np.errstate(divide="ignore"):
        distance = np.abs(to_geographic(xyz)[2])
    # Some grids put x and y an Earth's radius from their origin; z then gives them away.
    z_is_height = given.any() and (np.abs(xyz[given, 2]) < HIGHEST_GROUND).all()
    astray: BoolArray = given & ~(distance < (HIGHEST_GROUND if z_is_height else FARTHEST_FROM_ELLIPSOID))
    fault = "x, y and z are not geocentric: they give no point on the Earth's surface."
    if astray.any() and z_is_height and np.abs(xyz[given]).max() > HIGHEST_GROUND:
        raise InputError(f"{fault} {GRID_REMEDY}")
    if astray.any() and astray[given].all():
        table.report(
            f"{fault} They were taken as geocentric axes about a local origin. {GRID_REMEDY}", "warning"
        )
        return xyz
    table.reject_where(astray, f"{fault} Correct them.")
    if z_is_height:
        table.report(
            f"x, y and z were read as geocentric, which puts them on the equator. {GRID_REMEDY}", "warning"
        )
    return xyz


def _geographic(table: Table) -> dict[str, FloatArray]:
    if not table.header.has_any("lat", "lon"):
        return {}
    table.require(("lat", "lon"), "geographic coordinates")
    columns = [angles(table, "lat", "NS"), angles(table, "lon", "EW")]
    latitude, longitude = table.together(columns, "latitude and longitude").T
    table.reject_where(
        (np.abs(latitude) > 90) | (np.abs(longitude) > 360),
        "The latitude or longitude is out of range. Check that they are in degrees, and not swapped.",
    )
    return {"latitude": np.radians(latitude), "longitude": np.radians(longitude)}


def _grid(table: Table) -> dict[str, FloatArray]:
    if not table.header.has("e") and (table.header.has_any("lat", "x") or not table.header.has("n")):
        return {}
    table.require(("e", "n"), "grid coordinates")
    table.check_same_unit("en")
    east, north = table.together([table.numbers("e"), table.numbers("n")], "easting and northing").T
    return {"east": east, "north": north}


def _zones(table: Table) -> list[int | None]:
    cells = table.texts("zone")
    zones = [re.fullmatch(r"(\d\d?) ?[A-Za-z]*", cell) for cell in cells]
    table.reject_where(
        [bool(cell and not zone) for cell, zone in zip(cells, zones, strict=True)],
        "The zone is not a UTM zone. Write it like 33 or 33N.",
    )
    numbers = [int(zone[1]) if zone else None for zone in zones]
    if len(set(numbers) - {None}) > 1:
        table.report(
            "The marks are in several zones, but a project has one grid. Convert them to one zone.", "warning"
        )
    return numbers


def _heights(table: Table) -> dict[str, FloatArray]:
    header = table.header
    ellipsoidal, levelled = _height_columns(header)
    if ellipsoidal == "lone_h" and (heading := table.heading("lone_h").text).startswith("H") and not levelled:
        message = f"{heading} was read as ellipsoidal height. Head it h if it is, or height if it is above sea level."
        table.report(message, "warning")
    if levelled and header.has("lat") and not ellipsoidal:
        heading = table.heading(levelled).text
        table.report(
            f"{heading} was read as height above sea level. If it is ellipsoidal, name it h.", "note"
        )
    # Beside a latitude and a height, a lone N is the geoid's separation.
    lone_n = "n" if header.has("n", "lat") and not header.has("e") and (levelled or ellipsoidal) else None
    fields = {
        "ellipsoidal_height": ellipsoidal,
        "height": levelled,
        "geoid_height": table.first_of("geoid_height") or lone_n,
    }
    return {field: table.numbers(quantity) for field, quantity in fields.items() if quantity}


def _deflections(table: Table) -> dict[str, FloatArray]:
    if not table.header.has_any("xi", "eta"):
        return {}
    table.require(("xi", "eta"), "deflections of the vertical")
    if any(table.heading(column).scale == 1 for column in ("xi", "eta")):
        raise InputError("Deflections of the vertical need a small unit. Head them xi_sec and eta_sec.")
    values = np.radians(table.together([table.numbers("xi"), table.numbers("eta")], "xi and eta"))
    table.reject_where(
        (np.abs(values) > LARGEST_DEFLECTION).any(axis=1),
        "The deflection of the vertical is impossibly large. Check its unit.",
    )
    return {"xi": values[:, 0], "eta": values[:, 1]}


def _height_columns(header: Header) -> tuple[str | None, str | None]:
    """The quantities that hold the ellipsoidal and the levelled height. Surveyors write them h and H."""
    ellipsoidal = "h" if header.has("h") else None
    levelled = "height" if header.has("height") else "z" if header.has("z") and not header.has("x") else None
    texts = {heading.quantity: heading.text for heading in header.headings}
    if "lone_h" in texts:
        # Among headings that all begin with a capital, the H beside a latitude may be either.
        is_ellipsoidal = texts["lone_h"].startswith("h") or ("lat" in texts and not texts["lat"][0].islower())
        if not ellipsoidal and (is_ellipsoidal or (levelled and "lat" in texts)):
            ellipsoidal = "lone_h"
        elif not levelled:
            levelled = "lone_h"
    return ellipsoidal, levelled


def _precision(table: Table, xyz: FloatArray) -> dict[str, FloatArray]:
    header = table.header
    if header.has("x") and header.has_any("sx", "sy", "sz") and not header.has_any("sd_e", "sd_n", "sd_u"):
        table.require(("sx", "sy", "sz"), "standard deviations")
        sigmas = table.together(
            [standard_deviations(table, f"s{axis}") for axis in "xyz"], "standard deviations"
        )
        local = np.sqrt(np.einsum("rij,rj->ri", local_axes_at(xyz) ** 2, sigmas**2))
        table.report("sx, sy and sz were turned into east, north and up, without correlations.", "note")
        return dict(zip(("sd_east", "sd_north", "sd_up"), local.T, strict=True))
    fields = {"sd_up": table.first_of("sd_u", "sd", "sz")}
    if header.has_any(*POSITIONS):
        fields |= {
            "sd_east": table.first_of("sd_e", "sd_plane", "sd"),
            "sd_north": table.first_of("sd_n", "sd_plane", "sd"),
        }
        if header.has("sx", "sy") and not header.has_any("sd_e", "sd_n", "x"):
            fields |= {"sd_east": "sx", "sd_north": "sy"}
            if not np.array_equal(table.sizes("sx"), table.sizes("sy"), equal_nan=True):
                table.report(
                    f"{table.heading('sx').text} was read as east and {table.heading('sy').text} as north, "
                    "but in many countries x is north. Head them sd_e and sd_n.",
                    "warning",
                )
    columns = {name: standard_deviations(table, name) for name in dict.fromkeys(fields.values()) if name}
    return {field: columns[quantity] for field, quantity in fields.items() if quantity}


def _roles(table: Table) -> list[Role]:
    column = table.first_of("role", "fixed", "type")
    if column is None:
        return ["control"] * len(table.lines)
    cells = table.texts(column)
    heading = table.heading(column).text
    meanings, remedy = (
        (_ROLE_IF_FIXED, "yes or no") if column == "fixed" else (_ROLE_OF, listed(list(ROLES), joint="or"))
    )
    roles = [meanings.get(cell.casefold()) for cell in cells]
    if column == "type" and {"approximate", "check"}.isdisjoint(roles):
        if None in roles:
            table.report(
                f"{heading} names no roles, so every mark is control. Add a role column if not.", "note"
            )
        return ["control"] * len(cells)
    for row, role in enumerate(roles):
        if role is None:
            table.reject(row, f"{heading} is {quoted(cells[row])}, which is not a role. Write {remedy}.")
    return [role or "approximate" for role in roles]
