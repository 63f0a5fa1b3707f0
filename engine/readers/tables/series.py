"""Height series: name, date and height."""

from collections import defaultdict

import numpy as np

from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.tables.header import Header
from misclose.engine.readers.tables.marks import OBSERVED, POSITIONS
from misclose.engine.readers.tables.table import Table
from misclose.engine.survey.series import Series

_HEIGHTS = ("height", "h", "lone_h", "up")


def claims(header: Header) -> bool:
    return (
        header.has("name", "date")
        and header.has_any(*_HEIGHTS)
        and not header.has_any(*OBSERVED, *POSITIONS, "role")
    )


def read(table: Table, found: Collector) -> None:
    column = table.first_of(*_HEIGHTS) or "height"
    names, days = table.texts("name"), table.dates("date").astype("datetime64[D]")
    heights = table.numbers(column, required=True)
    table.sizes(table.first_of("sd", "sd_u") or "sd")
    table.reject_where(np.isnat(days), "The height has no date. Write it as 2024-03-25.")
    table.reject_where(np.abs(heights) > 1e5, "The height is impossibly large. Correct it.")
    rows: dict[str, list[int]] = defaultdict(list)
    for row in np.flatnonzero(table.kept).tolist():
        rows[names[row]].append(row)
    for row in rows.pop("", ()):
        table.reject(row, "The station has no name. Name it.")
    is_ellipsoidal = column == "h" or (column == "lone_h" and table.heading(column).text.startswith("h"))
    for name, own in rows.items():
        found.series.append(
            Series(
                clean_name(name),
                days[own],
                heights[own],
                "ellipsoid" if is_ellipsoidal else "relative" if column == "up" else "sea level",
            )
        )
