"""The final list of one job, read as control for the next: what its further columns say about the coordinates."""

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.basics.text import listed
from misclose.engine.readers.own_exports import FORMULA_SIGNS, SIGNATURE_COLUMN
from misclose.engine.readers.tables.table import Table

# Worked out from the coordinates and their standard deviations, so that nothing is lost without them.
_DERIVED = (
    *("scale_factor", "combined_factor", "convergence", "radius_95", "height_95", "h_95"),
    *("file_x", "file_y", "held_as", SIGNATURE_COLUMN),
)
# In metres. Both units are written to five decimals.
_SAME = 0.0002


def own_names(table: Table) -> list[str]:
    """Without the apostrophe that kept a spreadsheet from running them."""
    return [
        name[1:] if name.startswith("'") and name[1:].lstrip().startswith(FORMULA_SIGNS) else name
        for name in table.texts("name")
    ]


def settle_own_list(table: Table, names: list[str], columns: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """The coordinates without the heights that are no benchmarks, and without the geoid."""

    def cells(heading: str) -> list[str]:
        texts = [one.text for one in table.header.headings]
        return table.take(texts.index(heading)) if heading in texts else [""] * len(names)

    def among(rows: BoolArray | list[bool]) -> str:
        return listed([names[row] for row in np.flatnonzero(rows).tolist()])

    for heading in _DERIVED:
        cells(heading)
    for quantity, field in (("e", "east"), ("n", "north")):
        if table.header.has(again := f"{quantity} again"):
            table.reject_where(
                np.abs(table.numbers(again) - columns[field]) > _SAME,
                f"{table.heading(again).text} is not the same as {quantity}, which is in metres. Remove the wrong pair.",
            )
    if unchecked := among([cell.casefold() in ("false", "0") for cell in cells("checked")]):
        message = f"The job that gave this list left {unchecked} unchecked. Remove such rows, or observe those marks again."
        table.report(message, "warning")
    # It may hold a fit to the last job's benchmarks, and would then not match the geoid at the new marks.
    columns = {field: values for field, values in columns.items() if field != "geoid_height"}
    if "height" not in columns:
        return columns
    sources = np.array(cells("height_source"))
    is_free = (sources == "free network") & ~np.isnan(columns["height"])
    is_rough = np.isin(sources, ("geoid", "combined")) & np.isnan(table.numbers("sd_height"))
    if is_free.any():
        message = (
            f"The heights of {among(is_free)} are from a free network, which no benchmark held, and were not read. "
            "To hold them, clear their height_source."
        )
        table.report(message, "warning")
    if is_rough.any():
        message = (
            f"The heights above datum of {among(is_rough)} came through a geoid of unknown accuracy, and were not read. "
            "To hold them, fill in height_sd."
        )
        table.report(message, "note")
    return columns | {"height": np.where(is_free | is_rough, np.nan, columns["height"])}
