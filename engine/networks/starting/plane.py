"""Places a whole network. What cannot be reached from the known points is built apart, and then fitted to them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import isclose

from misclose.engine.networks.starting.figure import Figure, with_two_places
from misclose.engine.networks.starting.fixes import CLEARLY, NEGLIGIBLE, unit
from misclose.engine.networks.starting.sights import Sights

# The length, in metres, of the first side of a network that has no distances.
ARBITRARY_SIDE = 100.0


@dataclass(frozen=True)
class Placing:
    points: dict[int, complex]
    # Those that could as well be in a mirror position.
    assumed: list[int]


def place_points(sights: Sights, known: Mapping[int, complex]) -> Placing:
    whole = Figure(sights, known)
    assumed: list[int] = []
    whole.grow(may_assume=False)
    spent: set[int] = set()
    for figure in _figures(sights, whole, spent):
        if fitted := _fitted(figure, whole.points, sights):
            points, is_decided = fitted
            new = {node: place for node, place in points.items() if node not in whole.points}
            assumed += [node for node in (figure.assumed if is_decided else new) if node in new]
            whole.add(new)
            whole.grow(may_assume=False)
            spent.clear()
    whole.grow()
    if whole.is_unhanded and len(known) > 1:
        assumed = [node for node in whole.points if node not in known]
    # However a point came to be placed, its own sights must allow it one place only.
    if len(known) > 1 or len(whole.points) > 3:
        assumed += [node for node in with_two_places(sights, whole.points) if node not in known]
    return Placing(whole.points, list(dict.fromkeys(assumed + whole.assumed)))


def _figures(sights: Sights, whole: Figure, spent: set[int]) -> Iterator[Figure]:
    """One from each side that has an end still to place, the best-observed first."""
    if all(node in whole.points for node in sights.neighbours):
        return

    def merit(side: tuple[int, int]) -> tuple[int, ...]:
        start, end = side
        sighted = sum(
            one in bundle.directions for one, other in (side, side[::-1]) for bundle in sights.bundles[other]
        )
        busy = min(len(sights.neighbours[start]), len(sights.neighbours[end]))
        return busy > 1, end in sights.distances[start], end in sights.azimuths[start], sighted, busy

    sides = [(start, end) for start, ends in sights.neighbours.items() for end in ends if start < end]
    for start, end in sorted(sides, key=merit, reverse=True):
        if all(node in whole.points for node in (start, end)) or all(node in spent for node in (start, end)):
            continue
        length, azimuth = sights.distances[start].get(end), sights.azimuths[start].get(end)
        fewest, most = sorted(len(sights.neighbours[node]) for node in (start, end))
        # Nothing can be built on a shot that has a direction alone.
        if not length and fewest == 1 < most:
            continue
        figure = Figure(
            sights, {start: 0j, end: (length or ARBITRARY_SIDE) * (azimuth or 1)}, bool(length), bool(azimuth)
        )
        figure.grow()
        spent.update(figure.points)
        yield figure


def _fitted(
    figure: Figure, placed: Mapping[int, complex], sights: Sights
) -> tuple[dict[int, complex], bool] | None:
    """The figure's points among the placed ones, and whether its mirror image is ruled out."""
    points = figure.points
    common = [node for node in points if node in placed]
    if len(common) > 1:
        images = [points, {node: place.conjugate() for node, place in points.items()}][
            : 1 + figure.is_unhanded
        ]
        (least, best), *others = sorted(
            (_similar(image, placed, common) for image in images), key=lambda fit: fit[0]
        )
        # A figure that was folded the wrong way fits two points too, but only when it is stretched.
        one, other = max(pairwise(common), key=lambda pair: abs(best[pair[0]] - best[pair[1]]))
        if (
            figure.has_scale
            and figure.assumed
            and not isclose(abs(best[one] - best[other]), abs(points[one] - points[other]), rel_tol=0.01)
        ):
            return None
        reach = max(abs(placed[node] - placed[common[0]]) for node in common)
        # A common point that was put on one side by assumption says nothing of the figure's own side.
        is_sure = not (others and set(common) & set(figure.assumed))
        return best, is_sure and all(misfit > CLEARLY * least + NEGLIGIBLE * reach for misfit, _ in others)
    if len(points) < 3 < len(sights.neighbours) or (placed and not common):
        return None
    sides = [
        (start, end)
        for start in points
        for end in sights.neighbours[start]
        if end in points and points[start] != points[end]
    ]
    turns = [sights.azimuths[a][b] / (points[b] - points[a]) for a, b in sides if b in sights.azimuths[a]]
    scales = [
        sights.distances[a][b] / abs(points[b] - points[a]) for a, b in sides if b in sights.distances[a]
    ]
    # With one point placed or none, the network is free to turn and to scale, and any choice will do.
    if len(placed) > 1 and not (turns and scales):
        return None
    factor = (unit(turns[0]) if turns else 1) * (scales[0] if scales else 1)
    here, there = (points[common[0]], placed[common[0]]) if common else (0j, 0j)
    return {node: there + factor * (place - here) for node, place in points.items()}, True


def _similar(
    points: Mapping[int, complex], placed: Mapping[int, complex], common: list[int]
) -> tuple[float, dict[int, complex]]:
    """The best similarity transformation: its misfit, and the points after it."""
    here, there = (sum(side[node] for node in common) / len(common) for side in (points, placed))
    spread = sum(abs(points[node] - here) ** 2 for node in common) or 1
    factor = sum((placed[node] - there) * (points[node] - here).conjugate() for node in common) / spread
    moved = {node: there + factor * (place - here) for node, place in points.items()}
    return sum(abs(moved[node] - placed[node]) for node in common), moved
