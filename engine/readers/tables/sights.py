"""Distances and angles. A row may hold several, as a total station records them."""

import re

import numpy as np

from misclose.engine.basics.arrays import AnyArray, FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.tables.angles import angles, look_packed
from misclose.engine.readers.tables.header import Header
from misclose.engine.readers.tables.precision import standard_deviations
from misclose.engine.readers.tables.sight_heights import HEIGHTS, between_marks, set_up_heights
from misclose.engine.readers.tables.table import Table
from misclose.engine.readers.tables.units import PACKED
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.observations import Kind

_KINDS = {
    "angle": kinds.ANGLE,
    "direction": kinds.DIRECTION,
    "azimuth": kinds.AZIMUTH,
    "zenith": kinds.ZENITH_ANGLE,
    "elevation_angle": kinds.ZENITH_ANGLE,
    "slope_distance": kinds.SLOPE_DISTANCE,
    "horizontal_distance": kinds.DISTANCE,
    "length": kinds.DISTANCE,
}


_VERTICAL = ("zenith", "elevation_angle")


def claims(header: Header) -> bool:
    has_ends = header.has("to") and header.has_any("at", "from", "name")
    return has_ends and (header.has_any(*_KINDS) or header.has("de", "dn"))


def read(table: Table, found: Collector) -> None:
    header = table.header
    if header.has("de", "dn"):
        _read_vectors(table)
        return
    station = table.first_of("at", "name") or "from"
    if any(heading.text.casefold() in ("quadrant", "quad") for heading in header.headings):
        raise InputError(
            "A column of quadrants cannot be read. Write each bearing in one cell, as S30-15-00W."
        )
    if header.has("zenith", "elevation_angle"):
        raise InputError("There are both zenith and elevation angles. Remove one of the columns.")
    if header.has("angle") and not (header.has("from") and station != "from"):
        raise InputError(
            "An angle needs the columns at, from and to. If these are not angles, head the column direction or azimuth."
        )
    # A plain distance beside a zenith angle could be either.
    if (
        header.has("length")
        and header.has_any(*_VERTICAL)
        and not header.has_any("slope_distance", "horizontal_distance")
    ):
        raise InputError(
            "With a zenith angle, the distance could be slope or horizontal. Head it slope_distance or horizontal_distance."
        )
    values = {column: _values(table, column) for column in _KINDS if header.has(column)}
    if vertical := table.first_of(*_VERTICAL):
        values["zenith"] = _from_zenith(table, vertical, values.pop(vertical))
        # A zenith angle beyond the nadir was read on face two.
        face_two = values["zenith"] > np.pi
        values["zenith"] = np.where(face_two, 2 * np.pi - values["zenith"], values["zenith"])
        if "direction" in values:
            values["direction"] = (values["direction"] + np.pi * face_two) % (2 * np.pi)
    # A vertical distance beside a zenith angle was computed from it.
    if header.has("dh") and not (vertical and table.heading("dh").is_fallback):
        dh = between_marks(table, station, "dh", table.numbers("dh"))
    else:
        dh = np.full(len(table.lines), np.nan)
    table.reject_where(
        np.isnan([dh, *values.values()]).all(axis=0), "The row has no value. Fill it in, or remove it."
    )
    heights = _heights(table, station, values)
    variances = {column: _variances(table, _KINDS[column]) for column in values}
    if not np.isnan(dh).all():
        table.add_observations(
            kinds.HEIGHT_DIFFERENCE, (station, "to"), dh, table.sizes("sd_dh") ** 2, ~np.isnan(dh)
        )
    for column in values:
        kind = _KINDS[column]
        optional: dict[str, AnyArray] = dict(heights) if column in ("zenith", "slope_distance") else {}
        if kind == kinds.DIRECTION:
            optional["set"] = _sets(table, station, found)
        ends = ("from", station, "to") if kind == kinds.ANGLE else (station, "to")
        table.add_observations(
            kind, ends, values[column], variances[column], ~np.isnan(values[column]), **optional
        )


def _from_zenith(table: Table, column: str, values: FloatArray) -> FloatArray:
    """Most sights are nearer the horizon than the zenith, which shows where a circle has its zero."""
    heading, given = table.heading(column), values[~np.isnan(values)]
    is_steep = len(given) and np.median(np.abs(np.sin(given))) < np.sin(np.pi / 4)
    if column == "zenith" and not (is_steep and heading.is_fallback):
        table.reject_where(
            values < 0, f"{heading.text} is negative. If it counts from the horizon, head it elevation_angle."
        )
        if is_steep and len(given) > 1:
            table.report(
                f"Most sights are steeper than 45 degrees. "
                f"If {heading.text} counts from the horizon, head it elevation_angle.",
                "warning",
            )
        return values
    if column == "zenith":
        table.report(
            f"{heading.text} was counted from the horizon, since most sights would otherwise be steeper than "
            "45 degrees. Head it elevation_angle if that is right, or zenith if not.",
            "warning",
        )
    table.reject_where(
        np.abs(values) > 2 * np.pi, f"{heading.text} is more than a full circle. Check its unit."
    )
    return (np.pi / 2 - values) % (2 * np.pi)


def _heights(table: Table, station: str, values: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """The target's height less the instrument's, and the target's alone."""
    instrument, target = set_up_heights(table, station)
    sloping = [~np.isnan(values[column]) for column in ("zenith", "slope_distance") if column in values]
    if sloping:
        for column, heights in ("instrument_height", instrument), ("target_height", target):
            if table.header.has(column):
                table.reject_where(
                    np.isnan(heights) & np.any(sloping, axis=0),
                    f"{table.heading(column).text} is empty. Fill it in.",
                )
            elif table.header.has_any(*HEIGHTS) or any(
                heading.text and not heading.quantity for heading in table.header.headings
            ):
                table.report(
                    f"The {column.replace('_', ' ')} was taken as 0. If the table has both heights, "
                    "head their columns hi and ht.",
                    "warning",
                )
    target = np.nan_to_num(target)
    return {"rise": target - np.nan_to_num(instrument), "target_height": target}


def _values(table: Table, column: str) -> FloatArray:
    if not _KINDS[column].is_angle:
        return table.numbers(column)
    values, heading = angles(table, column), table.heading(column)
    if (
        not heading.unit
        and look_packed(values)
        and all(re.fullmatch(r"[-\d.,]*", cell) for cell in table.as_written(column))
    ):
        table.report(
            f"{heading.text} was read in decimal degrees, but looks packed. "
            f'Head it "{heading.text} (DDD.MMSS)" if it is, or {heading.text}_deg if not.',
            "warning",
        )
    elif not heading.unit:
        message = f"{heading.text} was read in degrees. For another unit, name it {heading.text}_gon."
        table.report(message, "note")
    return np.radians(values)


def _variances(table: Table, kind: Kind) -> FloatArray:
    header = table.header
    if kind.is_angle:
        column = (kind == kinds.ZENITH_ANGLE and table.first_of("sd_zenith")) or table.first_of("sd_angle")
        if column and table.heading(column).unit not in ("", *PACKED):
            return np.radians(table.sizes(column)) ** 2
        if column or (header.has("sd") and not table.heading("sd").unit):
            raise InputError(
                "The standard deviation of an angle needs a unit. Head it sd_sec, sd_cc or sd_mgon."
            )
        return np.full(len(table.lines), np.nan)
    column = table.first_of("sd_distance", "sd")
    return standard_deviations(table, column) ** 2 if column else np.full(len(table.lines), np.nan)


def _sets(table: Table, station: str, found: Collector) -> AnyArray:
    """With a set column, a set is a station's rows of one label. Without, it ends where the station changes."""
    names = table.texts(station)
    if label := table.first_of("set", "session"):
        keys: list[object] = list(zip(names, table.texts(label), strict=True))
    else:
        keys = np.cumsum([name != before for name, before in zip(names, ["", *names], strict=False)]).tolist()
    numbers = {key: found.new_set() for key in dict.fromkeys(keys)}
    return np.array([numbers[key] for key in keys])


def _read_vectors(table: Table) -> None:
    up = table.first_of("up", "dh", "dz") or "du"
    table.require(("from", "to", "de", "dn", up), "local vectors")
    values = np.stack([table.numbers(column, required=True) for column in ("de", "dn", up)], axis=1)
    columns = [table.first_of(own, "sd") or own for own in ("sd_e", "sd_n", "sd_u")]
    sd = table.together([table.sizes(column) for column in columns], "standard deviations")
    table.report(
        "de, dn and du were read along the axes of a local plane, not as a geocentric baseline.", "note"
    )
    table.add_observations(kinds.VECTOR, ("from", "to"), values, sd[:, :, None] ** 2 * np.eye(3))
