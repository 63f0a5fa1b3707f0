"""The final list: for each mark, the position and the height of the network that gives them best."""

from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import AnyArray, BoolArray, FloatArray, IntArray
from misclose.engine.basics.ordering import distinct
from misclose.engine.result.tables import Labels, MarkTable, StationTable
from misclose.engine.survey.whole import Survey

_SOURCES = ("levelling", "terrestrial", "geoid", "control", "free network", "", "combined")


@dataclass(frozen=True)
class Standing:
    """For each row of the station table: its network's kind, how that is tied to control, and whether it is checked."""

    kind: AnyArray
    is_tied_across: BoolArray
    is_tied_in_height: BoolArray
    checked: BoolArray


def final_list(
    stations: StationTable, standing: Standing, survey: Survey, ground_height: float | None
) -> MarkTable:
    """In the order of the names. `ground_height` serves the combined factor of marks without an ellipsoidal height."""
    present = distinct(stations.name.codes)
    codes = present[np.argsort(np.array(survey.names)[present], kind="stable")] if len(present) else present
    is_gnss = np.isin(standing.kind, ("gnss", "combined"))

    def best(offers: BoolArray, is_tied: BoolArray, sd: FloatArray) -> IntArray:
        return _best_rows(stations, offers, is_tied, sd)[codes]

    def at(rows: IntArray, column: FloatArray) -> FloatArray:
        values = column[rows]
        values[rows < 0] = np.nan
        return values

    by_gnss = best(
        is_gnss & ~(np.isnan(stations.latitude) & np.isnan(stations.xyz[:, 0])), is_gnss, stations.radius_95
    )
    on_plane = best(~np.isnan(stations.east), standing.is_tied_across, stations.radius_95)
    # With a grid, a plane position and one from GNSS are the same thing, and only the better is kept.
    placed = np.where((on_plane >= 0) & (bool(survey.framed_grid) | (by_gnss < 0)), on_plane, by_gnss)
    # A geoid whose error is not stated ranks below any levelling.
    height_sd = np.where(is_gnss, stations.height_sd, stations.sd[:, 2])
    # Levelling that hangs on nothing gives no height to a mark whose place on Earth is known.
    on_earth = np.isin(stations.name.codes, stations.name.codes[~np.isnan(stations.latitude)])
    is_adrift = np.isin(stations.network, stations.network[on_earth & ~is_gnss & ~standing.is_tied_in_height])
    levelled = best(~np.isnan(stations.height) & ~is_adrift, standing.is_tied_in_height, height_sd)
    in_gnss = (placed >= 0) & is_gnss[placed]

    latitude, longitude, xyz = (
        at(placed, stations.latitude),
        at(placed, stations.longitude),
        at(placed, stations.xyz),
    )
    # X, Y and Z without a height would be those of a stand-in.
    xyz[~np.isnan(latitude) & np.isnan(at(placed, stations.ellipsoidal_height))] = np.nan
    only_levelled = (placed < 0) & (levelled >= 0)
    xyz[only_levelled] = stations.xyz[levelled[only_levelled]]
    unprojected = (placed >= 0) & ~in_gnss & standing.is_tied_across[placed] & bool(survey.framed_grid)
    longitude[unprojected], latitude[unprojected] = stations.map_degrees[placed[unprojected]].T
    plane = np.stack([at(on_plane, stations.east), at(on_plane, stations.north)], axis=1)
    ellipsoidal = at(by_gnss, stations.ellipsoidal_height)
    height, sd_of_height = at(levelled, stations.height), at(levelled, height_sd)
    sources = {
        "": levelled < 0,
        "free network": ~standing.is_tied_in_height[levelled],
        "combined": standing.kind[levelled] == "combined",
        "geoid": is_gnss[levelled],
        "terrestrial": standing.kind[levelled] == "terrestrial",
    }
    source = np.select(
        list(sources.values()), list(map(_SOURCES.index, sources)), _SOURCES.index("levelling")
    )
    for row in np.flatnonzero(source == _SOURCES.index("geoid")).tolist() if survey.marks else ():
        if (given := survey.mark(survey.names[codes[row]]).levelled) and given.role == "control":
            height[row], sd_of_height[row], source[row] = (
                given.value[0],
                given.sd[0] or 0,
                _SOURCES.index("control"),
            )
    sd = at(placed, stations.sd)
    sd[:, 2] = np.where(by_gnss < 0, sd_of_height, at(by_gnss, stations.sd[:, 2]))

    factors = np.full((3, len(codes)), np.nan)
    if survey.grid and (real := (on_plane >= 0) & (is_gnss | standing.is_tied_across)[on_plane]).any():
        above = np.where(
            np.isnan(ellipsoidal), np.nan if ground_height is None else ground_height, ellipsoidal
        )
        factors[:, real] = survey.grid.factors(plane[real], above[real])
    anywhere = best(np.ones(len(is_gnss), bool), standing.checked, np.zeros(len(is_gnss)))
    rows = np.stack([placed, levelled])
    checked = np.where(
        (rows < 0).all(axis=0),
        standing.checked[anywhere],
        (standing.checked[rows] | (rows < 0)).all(axis=0),
    )
    return MarkTable(
        name=Labels(stations.name.texts, codes),
        xyz=xyz,
        latitude=latitude,
        longitude=longitude,
        ellipsoidal_height=ellipsoidal,
        east=plane[:, 0],
        north=plane[:, 1],
        height=height,
        height_source=Labels(_SOURCES, source.astype(np.int32)),
        geoid_height=at(by_gnss, stations.geoid_height),
        sd=sd,
        height_sd=sd_of_height,
        scale_factor=factors[0],
        combined_factor=factors[1],
        convergence=factors[2],
        checked=checked,
        station_rows=np.stack([placed, by_gnss, levelled], axis=1).astype(np.int32),
    )


def _best_rows(stations: StationTable, offers: BoolArray, is_tied: BoolArray, sd: FloatArray) -> IntArray:
    """For each name, the most accurate row that offers the quantity, or -1. A network that control holds comes first."""
    codes, rows = stations.name.codes, np.flatnonzero(offers)
    rows = rows[np.lexsort((np.nan_to_num(sd[rows], nan=np.inf), ~is_tied[rows]))]
    best = np.full(len(stations.name.texts), -1)
    best[codes[rows[::-1]]] = rows[::-1]
    # A free network has a zero of its own. Once one of its marks is listed from another, the rest would not match it.
    outvoted = rows[~is_tied[rows] & (best[codes[rows]] != rows)]
    if len(outvoted):
        best[np.isin(stations.network, stations.network[outvoted])[best]] = -1
    return best
