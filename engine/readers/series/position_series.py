"""Daily positions of one station: NGL .tenv3 and .tenv, and PBO .pos."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.fields import number
from misclose.engine.readers.recognition import position_series
from misclose.engine.readers.series.placeholders import placeholders
from misclose.engine.readers.source import Source
from misclose.engine.survey.series import HeightDatum, Series

_MJD_ZERO = np.datetime64("1858-11-17")


@dataclass(frozen=True)
class _Layout:
    """Columns, counted from 0. The height is the sum of those that hold it."""

    widths: tuple[int, ...]
    mjd: int
    height: tuple[int, ...]
    latitude: int
    datum: HeightDatum
    is_data: Callable[[str], object] = lambda text: not text.lstrip().startswith("site")


_LAYOUTS = {
    "ngl-tenv3": _Layout((20, 23), 3, (11, 12), 20, "ellipsoid"),
    "ngl-tenv": _Layout((16,), 3, (8,), 16, "relative"),
    "pbo-pos": _Layout((25,), 2, (14,), 12, "ellipsoid", re.compile(r"\s*\d").match),
}


def read(source: Source, found: Collector) -> None:
    layout = _LAYOUTS[position_series(source) or ""]
    station = re.search(r"^4-character ID *: *(\S+)", source.text[:2000], re.MULTILINE)
    if layout is _LAYOUTS["pbo-pos"] and not station:
        raise InputError('The header has no line "4-character ID". Copy the file again.', line=1)
    rows: dict[str, list[tuple[float, float]]] = defaultdict(list)
    last: dict[str, list[str]] = {}
    for line, text in enumerate(source.lines, 1):
        if not (words := text.split()) or not layout.is_data(text) or "character ID" in text:
            continue
        try:
            if len(words) not in layout.widths:
                raise InputError(
                    f"This day does not have {layout.widths[-1]} fields, and was left out. Copy the file again."
                )
            mjd, height = number(words[layout.mjd], "The MJD"), 0.0
            for column in layout.height:
                height += number(words[column], "The height")
            if not (30_000 < mjd < 100_000 and abs(height) < 1e5):
                raise InputError(
                    "The MJD or the height is out of range. This day was left out; copy the file again."
                )
        except InputError as error:
            found.report(line, error.problem.message)
        else:
            name = station[1] if station else words[0]
            rows[name].append((mjd, height))
            last[name] = words
    for name, values in rows.items():
        mjds, heights = np.array(values).T
        if (lost := placeholders(heights, heights)).any():
            message = (
                f"{name} has a placeholder instead of a height on {counted(int(lost.sum()), 'day')}. "
                "Those days were left out."
            )
            found.report(None, message, "warning")
            mjds, heights = mjds[~lost], heights[~lost]
        if not len(heights):
            continue
        position = _position(last[name][layout.latitude : layout.latitude + 2])
        found.series.append(
            Series(clean_name(name), _MJD_ZERO + mjds.astype(int), heights, layout.datum, position)
        )


def _position(words: list[str]) -> tuple[float, float] | None:
    try:
        return number(words[0], "Latitude"), (number(words[1], "Longitude") + 180) % 360 - 180
    except (IndexError, InputError):
        return None
