"""The combined model. Its unknowns are geocentric, and after the stations come the sets of directions and the geoid fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.text import listed
from misclose.engine.geodesy.ellipsoid import (
    EARTH_RADIUS,
    local_axes,
    local_axes_at,
    to_geocentric,
    to_geographic,
)
from misclose.engine.networks.combined.geoid_fit import fit_terms
from misclose.engine.networks.combined.motions import ACROSS, UPWARD, local_motions
from misclose.engine.networks.combined.plumb_lines import plumb_lines
from misclose.engine.networks.combined.reductions import (
    geodetic_azimuths,
    ground_distances,
    straight_zenith_angles,
)
from misclose.engine.networks.combined.starting import starting_positions
from misclose.engine.networks.equations.ellipsoidal import azimuth
from misclose.engine.networks.equations.registry import ON_ELLIPSOID
from misclose.engine.networks.gnss import GnssModel
from misclose.engine.networks.terrestrial import LONGEST_FLAT_SIGHT, OF_HEIGHT
from misclose.engine.networks.weights.gnss import weigh_gnss
from misclose.engine.networks.weights.levelling import weigh_sections
from misclose.engine.networks.weights.terrestrial import weigh_sights
from misclose.engine.reduction.levelling.corrections import correct_orthometric, correct_sights
from misclose.engine.solver.blocks import transposed
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.control import Fact, KnownMark, control_key
from misclose.engine.survey.observations import Observations, touched

# In metres. Plumb lines, reductions and weights are worked out again where a station ends up further from its start.
SETTLED = 0.1
# Two heights of one mark agree within this many metres.
SAME_HEIGHT = 0.002


class CombinedModel(GnssModel):
    kind = "combined"
    observation_kinds = (*kinds.OF_GNSS, kinds.ELLIPSOIDAL_HEIGHT, *ON_ELLIPSOID)
    is_linear = False

    def prepare(self) -> None:
        self.axes, count = "enu", len(self.part.stations)
        across, upward = (touched(self.tables, wanted, count) for wanted in (ACROSS, UPWARD))
        self.observed = np.stack([across, across, upward], axis=1)
        ground_height = self.settings.terrestrial.ground_height
        stations, self._site = self.remarks.take(
            starting_positions(self.part, self.marks, self.observed, ground_height)
        )
        self.plumb, self.has_geoid = plumb_lines(stations, self.marks, self.part.survey.geoid)
        self._find_datums()
        self._choose_fit(stations)
        self._unweighted = dict(self.tables)
        self.coordinates = np.vstack([stations, self._orientations(stations), np.zeros((1, 3))])
        # A free network stays where it was first placed.
        self.given = np.where(np.arange(len(self.coordinates))[:, None] < count, self.coordinates, np.nan)
        self._settle(self.coordinates)
        self._question()

    def weigh(self, coordinates: FloatArray) -> bool:
        count = len(self.observed)
        is_reduced = any("reduction_correction" in table.optional for table in self.tables.values())
        if (
            is_reduced
            or self.fit.unknown.any()
            or np.abs(coordinates - self.coordinates)[:count].max() > SETTLED
        ):
            self._settle(coordinates)
            return True
        return False

    def prepared(self, table: Observations) -> Observations:
        if table.kind not in ON_ELLIPSOID:
            return table
        table = table.with_columns(plumb=self.plumb[table.stations])
        if table.kind in OF_HEIGHT and self.fit.unknown.any():
            return table.with_columns(
                fit=self.fit.terms[table.stations], fit_node=np.full(len(table), len(self.coordinates) - 1)
            )
        return table

    def flat(self, coordinates: FloatArray) -> FloatArray:
        """The stations' east, north and height, in a plane at the site."""
        return self._site.flat(coordinates[: len(self.observed)])

    def freedom(self) -> FloatArray:
        count = len(self.observed)
        axes, freedom = local_axes_at(self.coordinates[:count]), np.zeros((len(self.coordinates), 3, 3))
        freedom[:count] = np.where(
            np.reshape(self.observed.all(axis=1), (-1, 1, 1)),
            np.eye(3),
            transposed(axes) * self.observed[:, None] @ axes,
        )
        if table := self._unweighted.get(kinds.DIRECTION):
            freedom[table.column("node")[table.active], 0, 0] = 1
        freedom[-1] = np.diag(self.fit.unknown)
        return freedom

    def motions(self, coordinates: FloatArray) -> FloatArray:
        count = len(self.observed)
        local, turns = local_motions(self.tables, self.flat(coordinates), self.observed)
        motions = np.zeros((len(coordinates), *local.shape[1:]))
        motions[:count] = transposed(local_axes_at(coordinates[:count])) @ local
        if table := self._unweighted.get(kinds.DIRECTION):
            motions[table.column("node")[table.active], 0] = turns[table.stations[table.active, 0]]
        return motions

    def resisting(self, tables: Sequence[Observations]) -> Sequence[Observations]:
        return [table for table in tables if table.kind.station_count == 1]

    def _find_datums(self) -> None:
        """Which stations have a levelled or an ellipsoidal height that is held or observed."""
        count = len(self.observed)
        self.holds_levelled = touched(self.tables, [kinds.HEIGHT], count)
        self.holds_ellipsoidal = touched(self.tables, [kinds.POSITION, kinds.ELLIPSOIDAL_HEIGHT], count)
        for node, mark in self.marks:
            for held, fact in zip(
                (self.holds_ellipsoidal, self.holds_levelled), _own_heights(mark), strict=True
            ):
                held[node] |= bool(fact and fact.role == "control")
        # A height that no observation reaches is no datum. Where it is held, it is a result all the same.
        upward = self.observed[:, 2].copy()
        self.has_both_datums = bool(
            self.holds_levelled[upward].any() and self.holds_ellipsoidal[upward].any()
        )
        self.observed[:, 2] |= self.holds_levelled | self.holds_ellipsoidal
        self.by_gnss = touched(self.tables, kinds.OF_GNSS, count)
        self.is_levelled = self.holds_levelled | touched(self.tables, OF_HEIGHT, count)
        given = any(mark.height or mark.ellipsoidal_height for _, mark in self.marks)
        self.has_heights = bool(given or self.holds_levelled.any() or self.holds_ellipsoidal.any())

    def _choose_fit(self, stations: FloatArray) -> None:
        wanted = self.settings.geoid_fit
        has_both = self.has_both_datums and self.settings.datum.control not in ("free", "minimal")
        # With no geoid at all, the two kinds of height are tens of metres apart.
        if wanted == "none" and has_both and not self.has_geoid.any():
            wanted = "shift"
        plane = self.flat(stations)[:, :2]
        self.fit = self.remarks.take(
            fit_terms(wanted, plane, self.observed[:, 0], self.is_levelled, self.by_gnss, has_both)
        )
        self.remarks.used.add("geoid_fit")

    def _orientations(self, stations: FloatArray) -> FloatArray:
        if not (table := self.tables.get(kinds.DIRECTION)):
            return np.empty((0, 3))
        sets, own = np.unique(table.column("set"), return_inverse=True)
        self._unweighted[kinds.DIRECTION] = table.with_columns(node=len(stations) + own)
        turns = -azimuth(self.prepared(table), stations)[2][:, 0]
        sines, cosines = (
            np.bincount(own, part(turns) * table.active, len(sets)) for part in (np.sin, np.cos)
        )
        return np.outer(np.arctan2(sines, cosines), [1.0, 0, 0])

    def _settle(self, coordinates: FloatArray) -> None:
        """Works out all that depends on where the stations are."""
        self.coordinates, count = coordinates, len(self.observed)
        self.plumb, self.has_geoid = plumb_lines(coordinates[:count], self.marks, self.part.survey.geoid)
        settings, files, flat = self.settings, self.part.survey.files, self.flat(coordinates)
        tables, self.groups, phrases = {}, self.part.groups, []
        for kind, table in self._unweighted.items():
            if kind in kinds.OF_GNSS:
                weighting = weigh_gnss(table, self.groups, coordinates[:count], settings.gnss, files)
                self.groups = weighting.groups
            elif kind == kinds.HEIGHT_DIFFERENCE:
                weighting = weigh_sections(table, settings.levelling, files)
            elif kind in kinds.SIGHTS:
                weighting = weigh_sights(table, self.groups, flat, settings.terrestrial, files)
                self.groups = weighting.groups
            else:
                tables[kind] = self.prepared(table)
                continue
            tables[kind] = self._reduced(self.prepared(weighting.table), flat[:, 2] - self.plumb[:, 0])
            phrases += [phrase.replace("as exported", "as stated") for phrase in weighting.phrases]
            self.remarks.used |= weighting.used
        self.tables, self.weights = tables, "; ".join(dict.fromkeys(phrases))
        self.control, self.check_points = [], []
        places = np.transpose(to_geographic(coordinates[[node for node, _ in self.marks]])).tolist()
        for (node, mark), place in zip(self.marks, places, strict=True):
            self._add_mark(node, mark, *place)

    def _reduced(self, table: Observations, heights: FloatArray) -> Observations:
        settings, survey = self.settings, self.part.survey
        if table.kind == kinds.HEIGHT_DIFFERENCE:
            table = self.remarks.take(correct_sights(table, settings.levelling, survey.files))
            known = heights if self.has_heights else None
            return self.remarks.take(
                correct_orthometric(table, self.part.names, survey, known, settings.levelling.correction)
            )
        if table.kind == kinds.AZIMUTH:
            return geodetic_azimuths(table, self.coordinates, survey.framed_grid)
        if table.kind == kinds.DISTANCE:
            is_on_grid = not self.has_heights and settings.terrestrial.ground_height is None
            return ground_distances(table, self.coordinates, survey.framed_grid if is_on_grid else None)
        if table.kind == kinds.ZENITH_ANGLE and settings.terrestrial.refraction is not None:
            self.remarks.used.add("terrestrial.refraction")
            return straight_zenith_angles(table, self.coordinates, settings.terrestrial.refraction)
        return table

    def _add_mark(self, node: int, mark: KnownMark, latitude: float, longitude: float, height: float) -> None:
        """Position, h and H are held separately. Where a mark has both heights and nothing is fitted, h is held."""
        across = (
            mark.position
            if mark.position and mark.position.role != "approximate" and self.observed[node, 0]
            else None
        )
        latitude, longitude = across.value if across else (latitude, longitude)
        up, levelled = (fact if fact and fact.role != "approximate" else None for fact in _own_heights(mark))
        if not self.observed[node, 2]:
            # The height serves as the stand-in.
            self.remarks.used |= {control_key(mark.name, fact) for fact in (up, levelled) if fact}
            up = levelled = None
        if levelled:
            carried = levelled.value[0] + float(
                self.plumb[node, 0] + self.fit.terms[node] @ self.coordinates[-1]
            )
            place, normal = to_geocentric(latitude, longitude, carried), local_axes(latitude, longitude)[2:]
            if self.fit.unknown.any() or (up and up.role != levelled.role):
                self.add_known(node, mark.name, (levelled,), place, normal, kinds.HEIGHT)
                if levelled.role == "control" and self.fit.unknown.any():
                    self.control[-1] = replace(self.control[-1], offset_node=len(self.coordinates) - 1)
            elif not up:
                up = replace(levelled, value=(carried,))
            else:
                self.remarks.used.add(control_key(mark.name, levelled))
                if abs(gap := carried - up.value[0]) > SAME_HEIGHT:
                    message = (
                        f"The levelled height of {mark.name} is {1000 * gap:+,.0f} mm from its h less the "
                        "geoid height. Only h was held. "
                        'Set geoid_fit = "shift" to hold both.'
                    )
                    self.remarks.say(levelled.file, levelled.line, message, "warning")
        if across or up:
            own = mark if up and up is mark.ellipsoidal_height and across else replace(mark, geocentric=None)
            self._add_control(node, own, across, up, (latitude, longitude, up.value[0] if up else height))

    def _question(self) -> None:
        meets_gnss = self.by_gnss.any() or self.holds_ellipsoidal.any()
        if meets_gnss and len(
            lacking := np.flatnonzero(self.is_levelled & self.observed[:, 0] & ~self.has_geoid)
        ):
            message = (
                f"No geoid height is known at {listed(sorted(map(self.part.name, lacking.tolist())))}, where levelled and "
                "ellipsoidal heights meet, so the geoid was taken as flat. Set geoid, or give their geoid_height."
            )
            self.remarks.say(None, None, message, "warning")
        if self.settings.terrestrial.ground_height is not None and not (
            self.has_heights and self.observed[:, 2].all()
        ):
            self.remarks.used.add("terrestrial.ground_height")
        elif not self.has_heights and (self.observed[:, 2].any() or not self.part.survey.framed_grid):
            message = (
                f"No height is known in the network of {self.part.name(0)}, so its scale is out by 16 ppm for each 100 m of "
                "height. Give one mark's height, or terrestrial.ground_height."
            )
            self.remarks.say(None, None, message, "warning")
        table = self.tables.get(kinds.ZENITH_ANGLE)
        if table and self.settings.terrestrial.refraction is None:
            longest = np.linalg.norm(np.subtract(*self.coordinates[table.stations.T]), axis=1).max()
            if longest > LONGEST_FLAT_SIGHT:
                message = (
                    f"Refraction was taken as zero, which usually puts a sight of {longest:.0f} m out by "
                    f"{65 * longest**2 / EARTH_RADIUS:.1f} mm in height. Set terrestrial.refraction = 0.13."
                )
                self.remarks.say(None, None, message, "warning")


def _own_heights(mark: KnownMark) -> tuple[Fact | None, Fact | None]:
    """The ellipsoidal and the levelled height as they were given, and not as the geoid made one from the other."""
    ellipsoidal = mark.ellipsoidal_height
    return ellipsoidal if ellipsoidal and ellipsoidal.given_as != "height" else None, mark.levelled
