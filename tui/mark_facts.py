"""What the viewer says about one mark: in brief under the list, and in full on enter."""

from collections.abc import Iterator

import numpy as np

from misclose.engine.presentation.mark_list import (
    HEIGHT_NAMES,
    HEIGHT_SOURCES,
    ROLES,
    MarkList,
    station_list,
)
from misclose.engine.presentation.wording import (
    DATUM_HEIGHT,
    ELLIPSOIDAL_HEIGHT,
    describe_system,
    describe_unchecked,
    millimetres,
    network_names,
)
from misclose.engine.result.tables import MarkTable, Result
from misclose.tui.explanations import observations_at
from misclose.tui.phrases import AXES, NO_POSITION, components
from misclose.tui.styled import Fact
from misclose.tui.table.columns import decimals


def mark_in_brief(marks: MarkList, row: int) -> list[str]:
    """What a narrow table leaves out, in three lines at most."""
    table = marks.table
    heights = [f"{name} {text}." for name, text in _heights(table, row) if text]
    if len(heights) > 1:
        # The table has one vertical accuracy, which must not be taken for that of both heights.
        accuracies = (millimetres(column[row]) for column in (marks.height_95, marks.ellipsoidal_95))
        heights = [text + f" 95 %: {mm} mm." * bool(mm) for text, mm in zip(heights, accuracies, strict=True)]
    scale = _scale(table, row)
    sentences = [
        f"Unchecked. {describe_unchecked('this mark')}" * (not table.checked[row]),
        *([" ".join(heights)] if len(" ".join(heights)) <= 78 else heights),
        scale and f"Scale factor {scale}.",
    ]
    if not table.checked[row] and all(sentences) and len(sentences) > 3:
        # The table itself says "unchecked".
        del sentences[0]
    return [sentence for sentence in sentences if sentence] or [
        "Press enter for all that is known of this mark."
    ]


def mark_facts(marks: MarkList, row: int) -> list[Fact]:
    """The final coordinates, then what each network says. Its own coordinates are given where there are several."""
    result, table = marks.result, marks.table
    if not marks.is_final:
        return station_facts(result, int(table.station_rows[row, 0]))
    stations = np.flatnonzero(result.stations.name.codes == table.name.codes[row])
    facts: list[Fact] = [
        ("Unchecked", describe_unchecked("this mark") * (not table.checked[row])),
        ("System", describe_system(result.summary.system)),
        *_coordinates(marks, row),
    ]
    for station in stations.tolist():
        is_all_told = len(stations) == 1 and station in table.station_rows[row]
        own = [] if is_all_told else _coordinates(station_list(result, np.array([station])), 0)
        facts += [("", " "), _network(result, station), *own, *_in_network(result, station)]
    return facts


def station_facts(result: Result, row: int) -> list[Fact]:
    """A mark as one network gives it."""
    return [
        _network(result, row),
        ("System", describe_system(result.summary.system)),
        *_coordinates(station_list(result, np.array([row])), 0),
        *_in_network(result, row),
    ]


def _network(result: Result, row: int) -> Fact:
    return "Network", network_names(result.summary.networks)[result.stations.network[row]]


def _heights(table: MarkTable, row: int) -> list[tuple[str, str]]:
    height = components([""], [table.height[row]], decimals(4), "m")
    source = HEIGHT_SOURCES[table.height_source[row]][1]
    return [
        (HEIGHT_NAMES[DATUM_HEIGHT], height and ", ".join(filter(None, [height, source]))),
        (
            HEIGHT_NAMES[ELLIPSOIDAL_HEIGHT],
            components([""], [table.ellipsoidal_height[row]], decimals(4), "m"),
        ),
    ]


def _scale(table: MarkTable, row: int) -> str:
    factors = components(["", "combined"], [table.scale_factor[row], table.combined_factor[row]], decimals(8))
    convergence = components(["convergence"], [table.convergence[row]], decimals(5), "degrees")
    return ", ".join(filter(None, [factors, convergence]))


def _coordinates(marks: MarkList, row: int) -> list[Fact]:
    table, system = marks.table, marks.result.summary.system
    plane = np.array([table.east[row], table.north[row]]) / system.grid_unit_metres
    axes = ("west", "south") if system.grid_is_reversed else AXES["enu"]
    position = table.latitude[row], table.longitude[row]
    is_geocentric = marks.is_unplaced[row] or not np.isnan(
        table.latitude[row] + table.ellipsoidal_height[row]
    )
    at_95 = marks.horizontal_95[row], marks.height_95[row], marks.ellipsoidal_95[row]
    is_unknown = not np.isnan(table.height[row]) and np.isnan(at_95[1])
    return [
        ("Grid" if system.grid else "Plane", components(axes, plane, decimals(4), system.grid_unit)),
        ("Position", components(["latitude", "longitude"], position, decimals(9), "degrees")),
        *_heights(table, row),
        ("Geoid", components([""], [table.geoid_height[row]], decimals(4), "m above the ellipsoid")),
        ("Scale factor", _scale(table, row)),
        ("At 95 %", components(["horizontal", "above datum", "ellipsoidal"], at_95, millimetres, "mm")),
        ("", "The accuracy of the height above datum is unknown. Set geoid_sd_mm." * bool(is_unknown)),
        ("Control", ROLES[marks.roles[row]]),
        (
            "Geocentric" if is_geocentric and not marks.has_own_axes[row] else "File's axes",
            components(AXES["xyz"], table.xyz[row], decimals(4), "m"),
        ),
    ]


def _in_network(result: Result, row: int) -> Iterator[Fact]:
    stations, network = result.stations, result.summary.networks[result.stations.network[row]]
    semi_axes = stations.semi_major[row], stations.semi_minor[row]
    ellipse = components(["semi-major", "semi-minor"], semi_axes, millimetres, "mm")
    gravity = stations.gravity_mgal[row], stations.gravity_sd_mgal[row]
    anomalies = stations.free_air_mgal[row], stations.bouguer_mgal[row]
    yield from [
        ("Gravity", components(["", "+/-"], gravity, decimals(4), "mGal")),
        ("Anomalies", components(["free-air", "Bouguer"], anomalies, decimals(2), "mGal")),
        ("Standard deviation", components(AXES["enu"], stations.sd[row], millimetres, "mm")),
        (
            "",
            components(["above datum"], [stations.height_sd[row]], millimetres, "mm, with the geoid's share"),
        ),
        ("Geocentric sd", components(AXES["xyz"], stations.geocentric_sd[row], millimetres, "mm")),
        ("Standard ellipse", ellipse and f"{ellipse}, azimuth {stations.azimuth[row]:.0f} degrees"),
        ("Axes", NO_POSITION if network.axes == "xyz" else ""),
        ("Datum", network.datum),
    ]
    yield from observations_at(result, row)
