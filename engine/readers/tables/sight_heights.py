"""Height differences beside the heights of an instrument and a target."""

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.readers.tables.header import words
from misclose.engine.readers.tables.table import Table

HEIGHTS = ("instrument_height", "target_height")


def set_up_heights(table: Table, station: str) -> tuple[FloatArray, FloatArray]:
    """The instrument and target heights. A field book gives the instrument's on a set-up's first row only."""
    instrument, target = map(table.numbers, HEIGHTS)
    names = table.texts(station)
    for row in range(1, len(names)):
        if np.isnan(instrument[row]) and names[row] == names[row - 1]:
            instrument[row] = instrument[row - 1]
    return instrument, target


def between_marks(table: Table, station: str, column: str, values: FloatArray) -> FloatArray:
    """A vertical distance runs from instrument to target. Some programs mean that by dh too, and others do not."""
    heading = table.heading(column)
    if table.header.has("backsight") or not table.header.has_any(*HEIGHTS):
        if heading.is_fallback:
            table.report(
                f"{heading.text} was read as mark to mark, since there are no instrument and target heights. "
                "Head it dh if that is right, or add the columns hi and ht.",
                "warning",
            )
        return values
    instrument, target = set_up_heights(table, station)
    if heading.is_fallback:
        table.reject_where(
            np.isnan(instrument + target) & ~np.isnan(values),
            f"{heading.text} needs the heights of both instrument and target. Give them as hi and ht.",
        )
        return values + instrument - target
    differ = (np.nan_to_num(instrument) != np.nan_to_num(target)) & ~np.isnan(values)
    if differ.any() and "mark" not in "".join(words(heading.text)):
        table.report(
            f"{heading.text} was read as mark to mark, so the instrument and target heights were not applied to it. "
            "Head it dh_marks if that is right, or vd if it runs from instrument to target.",
            "warning",
        )
    return values
