"""Coordinates as a surveyor reads them, with the same columns and words on screen and in print."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import AnyArray, BoolArray, FloatArray, IntArray
from misclose.engine.presentation.wording import DATUM_HEIGHT, ELLIPSOIDAL_HEIGHT
from misclose.engine.result.summary import CoordinateSystem
from misclose.engine.result.tables import Labels, MarkTable, Result, StationTable

HEIGHT_SOURCE = "Datum ht by"
HEIGHT_NAMES = {DATUM_HEIGHT: "Height above datum", ELLIPSOIDAL_HEIGHT: "Ellipsoidal height"}
# For each source of a height above the datum: its word in a column, and its phrase.
HEIGHT_SOURCES = {
    "levelling": ("levelling", "by levelling"),
    "terrestrial": ("total station", "by total station"),
    "combined": ("combined", "from the combined network"),
    "geoid": ("geoid", "from GNSS and the geoid"),
    "control": ("control", "as published"),
    "free network": ("free network", "from a free network, which no benchmark holds"),
    "": ("", ""),
}
# In the order in which they describe a mark that has several.
ROLES = {
    "partly fixed": "Some of its coordinates are held fixed, and the others are adjusted.",
    "fixed": "It is held fixed.",
    "weighted": "It is held as tightly as its standard deviations say.",
    "datum": "It is not held, but helps to place a free network.",
    "": "",
}
# Columns up to this priority say where a mark is and how well. The others are shown where there is room.
ESSENTIAL = 4
_LINEAR_95 = 1.959964
# In metres: an error that is shown as 0.0 mm.
_NO_ERROR = 5e-5


@dataclass(frozen=True)
class Figures:
    """A column of numbers, in the unit that it is shown in."""

    title: str
    values: FloatArray
    places: int
    # On a narrow page the columns with the highest number go first. 0 always stays.
    priority: int = 0


@dataclass(frozen=True)
class MarkList:
    """The final list, or some stations of the networks, with the accuracy and the role of each row."""

    result: Result
    table: MarkTable

    def of_stations(self, column: FloatArray, source: int = 0) -> FloatArray:
        """From the station that gave each mark its position (0), ellipsoidal height (1) or height above datum (2)."""
        return _taken(column, self.table.station_rows[:, source])

    def of_gravity(self, column: FloatArray) -> FloatArray:
        by_name = np.full(len(self.table.name.texts), np.nan)
        known = ~np.isnan(column)
        by_name[self.result.stations.name.codes[known]] = column[known]
        rows = self.table.station_rows
        # One network's stations are listed with that network's figures alone.
        return by_name[self.table.name.codes] if self.is_final else _taken(column, rows[:, 0])

    @property
    def is_final(self) -> bool:
        return self.table is self.result.marks

    @property
    def horizontal_95(self) -> FloatArray:
        return self.of_stations(self.result.stations.radius_95)

    @property
    def ellipsoidal_95(self) -> FloatArray:
        known = ~np.isnan(self.table.ellipsoidal_height)
        return np.where(known, self.of_stations(self.result.stations.vertical_95, 1), np.nan)

    @property
    def height_95(self) -> FloatArray:
        """Unknown for a height through a geoid whose own error is not stated."""
        own = self.of_stations(self.result.stations.vertical_95, 2)
        return np.where(
            self._comes_from(("gnss", "combined"), "kind", 2), _LINEAR_95 * self.table.height_sd, own
        )

    @property
    def vertical_95(self) -> FloatArray:
        """Of the height above datum, or of the ellipsoidal height where a mark has no other."""
        return np.where(np.isnan(self.table.height), self.ellipsoidal_95, self.height_95)

    @property
    def is_unplaced(self) -> BoolArray:
        """Where nothing gives a position on the Earth, X, Y and Z are the only coordinates that there are."""
        return self._comes_from(("xyz",), "axes")

    @property
    def has_own_axes(self) -> BoolArray:
        return self._comes_from(("terrestrial",), "kind") & ~np.isnan(self.table.xyz[:, 0])

    @property
    def roles(self) -> Labels:
        """How control holds each mark. One that is fixed in position alone, or in height alone, is partly fixed."""
        words, state, table = list(ROLES), self.result.stations.state, self.table
        partly, fixed, weighted, none = map(words.index, ("partly fixed", "fixed", "weighted", ""))
        ranks = np.array([words.index(text) if text in ROLES else none for text in state.texts], int)
        rows = table.station_rows
        each = np.where(rows < 0, none, ranks[state.codes[rows]])
        is_published = _is_among(table.height_source, "control")
        each[is_published, 2] = np.where(table.height_sd[is_published] > 0, weighted, fixed)
        codes = each.min(axis=1)
        # Of the coordinates that are listed, those that are held have no error.
        error = np.fmax.reduce([self.horizontal_95, self.ellipsoidal_95, self.height_95])
        is_held = np.isin(codes, (partly, fixed)) & ~np.isnan(error)
        codes[is_held] = np.where(error[is_held] < _NO_ERROR, fixed, partly)
        # A mark that has gravity alone is in no column of the final list.
        if (elsewhere := (rows < 0).all(axis=1)).any():
            of_gravity = np.where(np.isnan(self.result.stations.gravity_mgal), np.nan, ranks[state.codes])
            codes[elsewhere] = np.nan_to_num(self.of_gravity(of_gravity), nan=none)[elsewhere]
        return Labels(words, codes)

    @property
    def states(self) -> Labels:
        texts = [*(f"unchecked, {role}".rstrip(", ") for role in ROLES), *ROLES]
        return Labels(texts, self.roles.codes + len(ROLES) * self.table.checked)

    @property
    def height_sources(self) -> Labels:
        source = self.table.height_source
        return Labels([HEIGHT_SOURCES[text][0] for text in source.texts], source.codes)

    def coordinates(self, degree_places: int = 9) -> Iterator[Figures]:
        """On the grid if there is one, and else as latitude and longitude."""
        table, system = self.table, self.result.summary.system
        own, unplaced, on_earth = self.has_own_axes, self.is_unplaced, ~np.isnan(table.latitude)
        on_plane = ~np.isnan(table.east)
        plane_leads = not on_earth.any() or (bool(system.grid) and on_plane[on_earth].any())
        for title, values in zip(grid_titles(system), (table.east, table.north), strict=True):
            yield Figures(
                title, np.where(own, np.nan, values / system.grid_unit_metres), 4, 0 if plane_leads else 3
            )
        for axis, title in enumerate(("File x", "File y")):
            yield Figures(title, np.where(own, table.xyz[:, axis], np.nan), 4, 0 if own.all() else 2)
        degrees_priority = 0 if not plane_leads else 3 if (on_earth & ~on_plane).any() else 8
        yield Figures("Latitude", table.latitude, degree_places, degrees_priority)
        yield Figures("Longitude", table.longitude, degree_places, degrees_priority)
        for axis, title in enumerate("XYZ"):
            values = np.where(unplaced, table.xyz[:, axis], np.nan)
            yield Figures(title, values, 4, 3 if on_earth.any() or on_plane.any() else 0)
        is_the_only_height = (np.isnan(table.height) & ~np.isnan(table.ellipsoidal_height)).any()
        yield Figures(DATUM_HEIGHT, table.height, 4)
        yield Figures(ELLIPSOIDAL_HEIGHT, table.ellipsoidal_height, 4, 0 if is_the_only_height else 3)

    def accuracy(self) -> Iterator[Figures]:
        """With gravity, which has its accuracy beside it."""
        stations = self.result.stations
        yield Figures("95% H", 1000 * self.horizontal_95, 1, 2)
        yield Figures("95% V", 1000 * self.vertical_95, 1, 2)
        beside_datum = np.where(np.isnan(self.table.height), np.nan, self.ellipsoidal_95)
        is_the_only_figure = (np.isnan(self.height_95) & (beside_datum > 0)).any()
        yield Figures("95% ellips. ht", 1000 * beside_datum, 1, 4 if is_the_only_figure else 8)
        if (unplaced := self.is_unplaced).any():
            sd = np.where(unplaced[:, None], self.of_stations(stations.geocentric_sd), np.nan)
            yield from (Figures(f"sd {axis}", 1000 * sd[:, n], 1, 2) for n, axis in enumerate("XYZ"))
        if not np.isnan(stations.gravity_mgal).all():
            yield Figures("Gravity mGal", self.of_gravity(stations.gravity_mgal), 4, 1)
            yield Figures("sd mGal", self.of_gravity(stations.gravity_sd_mgal), 4, 2)
            yield Figures("Free air", self.of_gravity(stations.free_air_mgal), 2, 3)
            yield Figures("Bouguer", self.of_gravity(stations.bouguer_mgal), 2, 3)

    def factors(self) -> Iterator[Figures]:
        yield Figures("Scale factor", self.table.scale_factor, 8, 7)
        yield Figures("Combined factor", self.table.combined_factor, 8, 6)
        yield Figures("Convergence", self.table.convergence, 5, 9)

    @property
    def units(self) -> str:
        system = self.result.summary.system
        if system.grid_unit == "m":
            return "Lengths in m, accuracy in mm."
        return f"Grid in {system.grid_unit}, heights in m, accuracy in mm."

    def legend(self) -> list[str]:
        """What the headings mean, for those that could be misread."""
        table = self.table
        sources = [table.height_source.texts[code] for code in np.unique(table.height_source.codes).tolist()]
        how = ", or ".join(HEIGHT_SOURCES[source][1] for source in sources if source)
        has_datum, has_ellipsoidal = (
            not np.isnan(one).all() for one in (table.height, table.ellipsoidal_height)
        )
        sentences = {
            f"{DATUM_HEIGHT} is the height above datum{how and ', '}{how}.": has_datum,
            f"{ELLIPSOIDAL_HEIGHT} is the height above the ellipsoid.": has_ellipsoidal,
            f"95% V is that of {DATUM_HEIGHT}, where a mark has one.": has_datum and has_ellipsoidal,
            "X, Y and Z are geocentric, because no position on the Earth is known.": self.is_unplaced.any(),
            "File x and y are along the axes of the project's file.": self.has_own_axes.any(),
        }
        return [sentence for sentence, applies in sentences.items() if applies]

    def _comes_from(self, values: tuple[str, ...], field: str, source: int = 0) -> BoolArray:
        networks, rows = self.result.summary.networks, self.table.station_rows[:, source]
        by_network = np.array([getattr(network, field) in values for network in networks], bool)
        return np.asarray(by_network[self.result.stations.network[rows]] & (rows >= 0))


def mark_list(result: Result) -> MarkList:
    """A run of the first release has no final list, and gives the stations of all its networks."""
    if result.marks is None:
        return station_list(result, np.arange(len(result.stations.network)))
    return MarkList(result, result.marks)


def station_list(result: Result, rows: IntArray) -> MarkList:
    """Rows of the station table, each as its own network gives it."""
    stations, unknown = result.stations, np.full(len(rows), np.nan)
    table = MarkTable(
        name=Labels(stations.name.texts, stations.name.codes[rows]),
        **{name: getattr(stations, name)[rows] for name in _SHARED_COLUMNS},
        height_source=_height_sources(result, stations, rows),
        scale_factor=unknown,
        combined_factor=unknown,
        convergence=unknown,
        checked=np.ones(len(rows), bool),
        station_rows=np.stack([rows] * 3, axis=1),
    )
    return MarkList(result, table)


def grid_titles(system: CoordinateSystem) -> tuple[str, str]:
    """The headings of eastings and northings, with their unit where that is not the metre."""
    east, north = ("West", "South") if system.grid_is_reversed else ("East", "North")
    unit = f" {system.grid_unit}" * (system.grid_unit != "m")
    return east + unit, north + unit


_SHARED_COLUMNS = (
    *("xyz", "latitude", "longitude", "east", "north"),
    *("ellipsoidal_height", "height", "geoid_height", "sd", "height_sd"),
)


def _height_sources(result: Result, stations: StationTable, rows: IntArray) -> Labels:
    kinds = ["geoid" if network.kind == "gnss" else network.kind for network in result.summary.networks]
    texts = [*(kind if kind in HEIGHT_SOURCES else "" for kind in kinds), ""]
    words = list(HEIGHT_SOURCES)
    codes = np.array([words.index(text) for text in texts])
    return Labels(words, codes[np.where(np.isnan(stations.height[rows]), -1, stations.network[rows])])


def _is_among(labels: Labels, text: str) -> BoolArray:
    return np.array([one == text for one in labels.texts], bool)[labels.codes]


def _taken(column: AnyArray, rows: IntArray) -> FloatArray:
    values: FloatArray = column[rows]
    values[rows < 0] = np.nan
    return values
