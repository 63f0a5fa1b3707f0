"""Height series: name, date and height."""

from collections import defaultdict
from pathlib import PurePosixPath

import numpy as np

from misclose.engine.basics.arrays import AnyArray
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.geodesy.ellipsoid import to_geographic
from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.messages import NAMELESS_STATION
from misclose.engine.readers.series.placeholders import placeholders
from misclose.engine.readers.tables import marks
from misclose.engine.readers.tables.header import Header
from misclose.engine.readers.tables.marks import OBSERVED, POSITIONS
from misclose.engine.readers.tables.series_days import day_columns, read_days
from misclose.engine.readers.tables.table import Table
from misclose.engine.survey.series import Series

_HEIGHTS = ("height", "h", "lone_h", "up")
# What may stand beside the days and heights of a table that names no station.
_BESIDE = frozenset(
    ["date", "time", "epoch", "sd", "sd_e", "sd_n", "sd_u", "sx", "sy", "sz", "use", "exclude", "remark"]
) | {"z", "de", "dn", *POSITIONS, *_HEIGHTS}


def claims(header: Header) -> bool:
    has_height = header.has_any(*_HEIGHTS) or header.has("x", "y", "z")
    is_named = header.has("name") or header.quantities <= _BESIDE
    # Coordinates with a frame and its epoch are control.
    is_dated = header.has("date") or (bool(day_columns(header)) and not header.has("frame"))
    return is_dated and has_height and is_named and not header.has_any(*OBSERVED, "role")


def read(table: Table, found: Collector) -> None:
    header = table.header
    names = table.texts("name") if header.has("name") else [PurePosixPath(found.path).stem] * len(table.lines)
    # Coordinates with the date on which each was fixed are marks.
    may_be_marks = header.has_any(*POSITIONS) if header.has("date") else marks.claims(header)
    is_list = header.has("name") and len(set(names)) > len(names) / 3
    if may_be_marks and (is_list or not (header.has("date") or _days_differ(table))):
        marks.read(table, found)
        return
    if (
        not header.has("name")
        and header.has_any(*POSITIONS)
        and len(table.lines) > 1
        and not _days_differ(table)
    ):
        raise InputError("These coordinates have one date and no names. Add a column headed name.")
    column, days = table.first_of(*_HEIGHTS), read_days(table)
    written = table.numbers(column or "x", required=True)
    if column:
        heights = written
    else:
        heights = to_geographic(
            np.column_stack([written, *(table.numbers(axis, required=True) for axis in "yz")])
        )[2]
    table.sizes(table.first_of("sd", "sd_u") or "sd")
    if not header.has("name"):
        _check_one_station(table, days)
    rows: dict[str, list[int]] = defaultdict(list)
    for row in np.flatnonzero(table.kept).tolist():
        rows[names[row]].append(row)
    for row in rows.pop("", ()):
        table.reject(row, NAMELESS_STATION)
    is_ellipsoidal = column in ("h", None) or (
        column == "lone_h" and table.heading("lone_h").text.startswith("h")
    )
    scale = table.heading(column or "x").scale or 1
    for name, given in rows.items():
        lost = np.array(given)[placeholders(written[given] / scale, heights[given])]
        if len(lost):
            table.kept[lost] = False
            message = (
                f"{name} has {written[lost[0]] / scale:g} or the like on {counted(len(lost), 'day')}, which stands for "
                "no solution. Those days were left out. To end this warning, remove their rows."
            )
            table.report(message, "warning", int(table.lines[lost[0]]))
        for row in np.array(given)[np.abs(heights[given]) > 1e5].tolist():
            table.reject(row, "The height is impossibly large. Correct it.")
        if not len(own := np.array(given)[table.kept[given]]):
            continue
        found.series.append(
            Series(
                clean_name(name),
                days[own],
                heights[own],
                "ellipsoid" if is_ellipsoidal else "relative" if column == "up" else "sea level",
            )
        )


def _days_differ(table: Table) -> bool:
    """One epoch on every row is that of a list of coordinates, and so are times of day alone."""
    columns = [table.distinct(index) for index in day_columns(table.header)]
    return any(len(cells) > 1 and not all(":" in cell[:3] for cell in cells) for cells in columns)


def _check_one_station(table: Table, days: AnyArray) -> None:
    """Days that come again and again in a table without names may be those of several stations."""
    kept = days[table.kept]
    if len(np.unique(kept)) > len(kept) / 1.5:
        return
    for index, heading in enumerate(table.header.headings):
        if (
            not heading.quantity
            and index not in table.used
            and 1 < len(table.distinct(index)) <= len(kept) / 2
        ):
            raise InputError(
                f"Each day has several heights, and {quoted(heading.text)} may name their stations. "
                "If it does, head that column name; otherwise remove it."
            )
