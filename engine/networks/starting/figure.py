"""Grows a figure from the points that are placed, always taking next the point with the most sights to them."""

import heapq
from collections import ChainMap, Counter
from collections.abc import Iterator, Mapping
from itertools import count, islice

from misclose.engine.networks.starting.fixes import CLEARLY, NEGLIGIBLE, Clues, unit
from misclose.engine.networks.starting.sights import Bundle, Sights

# To choose between two places, this many further points are tried, in at most this many arrangements.
LOOK_AHEAD, MOST_TRIALS = 24, 256
# A bundle is oriented on at most this many placed targets.
MOST_BACKSIGHTS = 12


class Figure:
    """Without `has_scale` its distances mean nothing, and without `has_north` its azimuths do not."""

    def __init__(
        self, sights: Sights, points: Mapping[int, complex], has_scale: bool = True, has_north: bool = True
    ) -> None:
        self._sights, self.has_scale, self.has_north = sights, has_scale, has_north
        self.points: dict[int, complex] = {}
        # Points that had two places between which nothing decided.
        self.assumed: list[int] = []
        # The figure could as well be its own mirror image.
        self.is_unhanded = False
        self._turns: dict[Bundle, complex] = {}
        self._ties: Counter[int] = Counter()
        self._queue: list[tuple[int, int, int]] = []
        self._order = count()
        self._torn: dict[int, None] = {}
        self.add(points)

    def add(self, points: Mapping[int, complex]) -> None:
        self.points |= points
        for node in points:
            self._torn.pop(node, None)
            bundles = [
                one
                for one in (*self._sights.bundles[node], *self._sights.sighted_by[node])
                if one not in self._turns
            ]
            opened = dict(self._sights.neighbours[node])
            for bundle in bundles:
                if (turn := self._turn(bundle, self.points)) is not None:
                    self._turns[bundle] = turn
                    opened |= dict.fromkeys(bundle.directions)
            for other in opened:
                if other not in self.points:
                    self._ties[other] += 1
                    heapq.heappush(self._queue, (-self._ties[other], next(self._order), other))

    def grow(self, may_assume: bool = True) -> None:
        while True:
            while self._queue:
                ties, _, node = heapq.heappop(self._queue)
                if node not in self.points and -ties == self._ties[node]:
                    places = self.clues(node, self.points).places()
                    if len(places) == 1:
                        self.add({node: places[0][1]})
                    elif places:
                        self._torn[node] = None
            if not self._settle_one(may_assume):
                return

    def _settle_one(self, may_assume: bool) -> bool:
        """Places one of the points that have two places, if that can be done."""
        torn = {
            node: [place for _, place in self.clues(node, self.points).places()]
            for node in islice(self._torn, 8)
        }
        torn = {node: places for node, places in torn.items() if places}
        for node, places in torn.items():
            if (place := self._by_looking_ahead(node, places)) is not None:
                self.add({node: place})
                return True
        if not (torn and may_assume):
            return False
        node = max(torn, key=lambda node: len(self._sights.neighbours[node]))
        if len(self.points) == 2 and not self._sights.bundles[node] + self._sights.sighted_by[node]:
            self.is_unhanded = True
        else:
            self.assumed.append(node)
        # Triangles are seldom laid over each other, so the place that is farther from the rest is the likelier.
        around = {
            other for anchor in self._sights.neighbours[node] for other in self._sights.neighbours[anchor]
        }
        near = [self.points[other] for other in around if other in self.points]
        self.add(
            {
                node: max(torn[node], key=lambda place: sum(abs(place - point) for point in near))
                if near
                else torn[node][0]
            }
        )
        return True

    def _by_looking_ahead(self, node: int, places: list[complex]) -> complex | None:
        """Follows both places through the points around, until a sight that closes a figure rules one out."""
        trials = [(0.0, {node: place}) for place in places]
        slack = NEGLIGIBLE * abs(places[0] - places[-1])
        ties = Counter(other for other in self._sights.neighbours[node] if other not in self.points)
        for _ in range(LOOK_AHEAD):
            if len({trial[node] for _, trial in trials}) == 1:
                return trials[0][1][node]
            if not ties or len(trials) > MOST_TRIALS:
                break
            following = max(ties, key=lambda other: ties[other] + self._ties[other])
            del ties[following]
            extended = [
                (misfit + more, trial | {following: place})
                for misfit, trial in trials
                for more, place in self.clues(following, ChainMap(trial, self.points)).places()
            ]
            if extended:
                least = min(misfit for misfit, _ in extended)
                trials = [(misfit, trial) for misfit, trial in extended if misfit <= CLEARLY * least + slack]
                ties.update(
                    one
                    for one in self._sights.neighbours[following]
                    if one not in self.points and one not in trials[0][1]
                )
        return trials[0][1][node] if len({trial[node] for _, trial in trials}) == 1 else None

    def _turn(self, bundle: Bundle, points: Mapping[int, complex]) -> complex | None:
        """What turns a bundle's directions into azimuths. Carrying it along the sights keeps coordinates' errors out."""
        if bundle in self._turns:
            return self._turns[bundle]
        if bundle.station not in points:
            return None
        if self.has_north and bundle.to_north is not None:
            return bundle.to_north
        for back in bundle.reciprocals:
            if back in self._turns:
                return -self._turns[back] * back.directions[bundle.station] / bundle.directions[back.station]
        backsights = islice((target for target in bundle.directions if target in points), MOST_BACKSIGHTS)
        sights = [
            (points[target] - points[bundle.station]) / bundle.directions[target] for target in backsights
        ]
        return unit(sum(sights)) if sights else None

    def clues(self, node: int, points: Mapping[int, complex]) -> Clues:
        sights, clues = self._sights, Clues()
        towards = {other: -azimuth for other, azimuth in sights.azimuths[node].items() if self.has_north}
        for bundle in sights.sighted_by[node]:
            # Every bundle that the figure's own points can orient was oriented when they were added.
            turn = self._turns.get(bundle) if points is self.points else self._turn(bundle, points)
            if turn is not None:
                towards.setdefault(bundle.station, turn * bundle.directions[node])
        for bundle in sights.bundles[node]:
            # A sight that is known from its other end orients the whole bundle.
            if (back := next((other for other in bundle.directions if other in towards), None)) is not None:
                turn = towards[back] / bundle.directions[back]
                towards = {
                    other: turn * direction for other, direction in bundle.directions.items()
                } | towards
            elif (
                len(
                    fan := [
                        (points[one], direction)
                        for one, direction in bundle.directions.items()
                        if one in points
                    ]
                )
                > 1
            ):
                clues.fans.append(fan)
        clues.rays = [(points[other], direction) for other, direction in towards.items() if other in points]
        if self.has_scale:
            clues.circles = [
                (points[other], radius) for other, radius in sights.distances[node].items() if other in points
            ]
        return clues


def with_two_places(sights: Sights, points: Mapping[int, complex]) -> Iterator[int]:
    """The points whose own sights, to all the other points, fit a second place."""
    figure, others = Figure(sights, {}), dict(points)
    for node, place in points.items():
        if len(sights.neighbours[node]) <= 3:
            del others[node]
            clues = figure.clues(node, others)
            others[node] = place
            # A direction and a distance from one point leave one place, however much rough coordinates disagree.
            if dict(clues.rays).keys().isdisjoint(dict(clues.circles)) and len(clues.places()) > 1:
                yield node
