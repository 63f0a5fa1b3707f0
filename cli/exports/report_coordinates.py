"""The final list, as the report gives it."""

from collections.abc import Iterator

import numpy as np

from misclose.cli.exports.document import Block, Heading, Table
from misclose.cli.output.table import decimals
from misclose.engine.result.tables import Result


def final_coordinates(result: Result) -> Iterator[Block]:
    if columns := _marks(result):
        yield Heading("Final coordinates")
        yield Table(columns, ("Name", "Checked"))


def _marks(result: Result) -> dict[str, list[str]]:
    """The final list, in the grid's unit. Latitudes and longitudes are given where a mark has no easting."""
    if not (table := result.marks) or not len(table.checked):
        return {}
    system, rows = result.summary.system, slice(None)
    unit, metres = system.grid_unit or "m", system.grid_unit_metres or 1
    angles = np.where(np.isnan(table.east), [table.latitude, table.longitude], np.nan)
    return {
        "Name": table.name.tolist()[rows],
        f"{'West' if system.grid_is_reversed else 'East'} {unit}": decimals(table.east[rows] / metres, 4),
        f"{'South' if system.grid_is_reversed else 'North'} {unit}": decimals(table.north[rows] / metres, 4),
        "Latitude": decimals(angles[0, rows], 9),
        "Longitude": decimals(angles[1, rows], 9),
        "Height above datum m": decimals(table.height[rows], 4),
        "Ellipsoidal height m": decimals(table.ellipsoidal_height[rows], 4),
        "Combined factor": decimals(table.combined_factor[rows], 8),
        "Checked": ["yes" if checked else "NO" for checked in table.checked[rows].tolist()],
    }
