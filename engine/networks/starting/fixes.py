"""Where one point can be, given those that are placed: polar, free station, intersection, resection, trilateration."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise

# Of the lengths involved: misfits below this cannot be told from zero, and places closer than that are one.
NEGLIGIBLE, SAME_PLACE = 2e-4, 0.03
# One place is ruled out where it misfits this many times as much as another.
CLEARLY = 8
MOST_LOCI = 6
# Lines and circles that meet at less than this sine give no usable point.
GRAZING = 0.003

Ray = tuple[complex, complex]  # origin and unit direction
Circle = tuple[complex, float]


@dataclass
class Clues:
    rays: list[Ray] = field(default_factory=list)
    circles: list[Circle] = field(default_factory=list)
    # For each of the point's own bundles, the placed targets with their directions.
    fans: list[list[Ray]] = field(default_factory=list)

    def misfit(self, place: complex) -> float:
        """In metres."""
        total = sum(abs(place - origin - abs(place - origin) * towards) for origin, towards in self.rays)
        total += sum(abs(abs(place - centre) - radius) for centre, radius in self.circles)
        for fan in self.fans:
            turn = unit(sum((target - place) / towards for target, towards in fan))
            total += sum(
                abs(target - place - abs(target - place) * towards * turn) for target, towards in fan
            )
        return total

    def places(self) -> list[tuple[float, complex]]:
        """The best position with its misfit, and a second position if the observations do not rule it out."""
        known = [
            point for point, _ in (*self.rays, *self.circles, *(ray for fan in self.fans for ray in fan))
        ]
        candidates = list(self._direct()) or list(self._intersections())
        if not candidates:
            return []
        reach = max(abs(point - known[0]) for point in known) or abs(candidates[0] - known[0])
        # Loci also meet at the placed points themselves.
        candidates = [
            place for place in candidates if min(abs(place - point) for point in known) > 1e-6 * reach
        ]
        ranked = sorted(((self.misfit(place), place) for place in candidates), key=lambda pair: pair[0])
        for misfit, place in ranked[1:]:
            if (
                abs(place - ranked[0][1]) > SAME_PLACE * reach
                and misfit < CLEARLY * ranked[0][0] + NEGLIGIBLE * reach
            ):
                return [ranked[0], (misfit, place)]
        return ranked[:1]

    def _direct(self) -> Iterator[complex]:
        radii = dict(self.circles)
        yield from [origin + radii[origin] * towards for origin, towards in self.rays if origin in radii][
            :MOST_LOCI
        ]
        for fan in self.fans:
            pairs = [(radii[target] * towards, target) for target, towards in fan if target in radii]
            if len(pairs) > 1:
                here, there = (sum(side) / len(pairs) for side in zip(*pairs, strict=True))
                yield there - here * unit(
                    sum((target - there) * (own - here).conjugate() for own, target in pairs)
                )

    def _intersections(self) -> Iterator[complex]:
        rays, circles = self.rays[:MOST_LOCI], self.circles[:MOST_LOCI]
        for fan in self.fans:
            for (one, first), (other, second) in pairwise([*fan[:MOST_LOCI], *fan[: len(fan) > 2]]):
                # The points from which two targets subtend an angle lie on a circle through them.
                between = second / first
                if abs(between.imag) > GRAZING:
                    centre = (one + other) / 2 + 0.5j * (other - one) * between.real / between.imag
                    circles.append((centre, abs(centre - one)))
                elif one != other:
                    rays.append((one, unit(other - one)))
        for (origin, towards), (other, along) in combinations(rays, 2):
            if abs(sine := (towards / along).imag) > GRAZING:
                yield origin + towards * ((other - origin) / along).imag / sine
        for origin, towards in rays:
            for centre, radius in circles:
                foot = (centre - origin) / towards
                half = math.sqrt(max(radius**2 - foot.imag**2, 0))
                yield from (origin + towards * (foot.real + half), origin + towards * (foot.real - half))
        for (centre, radius), (other, other_radius) in combinations(circles, 2):
            if (apart := abs(other - centre)) > GRAZING * min(radius, other_radius) and apart > 0:
                along = (radius**2 - other_radius**2 + apart**2) / (2 * apart)
                across = math.sqrt(max(radius**2 - along**2, 0))
                yield from (centre + unit(other - centre) * complex(along, side * across) for side in (1, -1))


def unit(number: complex) -> complex:
    return cmath.rect(1, cmath.phase(number))
