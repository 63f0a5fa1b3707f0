"""The height of an antenna: levelled to an eccentric mark, then carried up by a short baseline (Yun et al.)."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import Any

import numpy as np
from msgspec.structs import replace

from misclose.engine.geodesy.ellipsoid import local_axes_at, to_geographic
from misclose.engine.networks.solution import Solution
from misclose.engine.quality.accuracy import LINEAR_95, accuracy_scale
from misclose.engine.quality.checks.benchmarks import Routes
from misclose.engine.result.permanent import AntennaHeight
from misclose.engine.result.summary import Network
from misclose.engine.settings.ledger import Key
from misclose.engine.settings.sections import PermanentStation
from misclose.engine.survey.observations import HEIGHT_DIFFERENCE

# Up to this length, in metres, the slope of the geoid along a tie is below the error of the tie.
LONGEST_TIE = 200


def expected_error_mm(
    spacing_km: float,
    line_km: float,
    tie_km: float,
    benchmark_error_mm: float | None = None,
    line_error_mm: float | None = None,
) -> float:
    """√(15²·s₁ + 2.5²·s₂ + (5 + s₃)²). Either of the first two terms may be given instead."""
    benchmark = 15 * math.sqrt(spacing_km) if benchmark_error_mm is None else benchmark_error_mm
    line = 2.5 * math.sqrt(line_km) if line_error_mm is None else line_error_mm
    return math.hypot(benchmark, line, 5 + tie_km)


def unusual(deviations: Sequence[float]) -> list[bool]:
    """Which standard deviations lie outside the 95 % range of all."""
    if len(deviations) < 3:
        return [False] * len(deviations)
    mean, reach = fmean(deviations), LINEAR_95 * stdev(deviations)
    return [abs(sd - mean) > reach + 1e-9 for sd in deviations]


class Antennas:
    """Gathers what the antennas' heights need from each network, as that network is solved."""

    def __init__(self, stations: Sequence[PermanentStation]) -> None:
        self._all = stations
        self._stations = [station for station in stations if station.eccentric]
        self._steps: dict[PermanentStation, dict[str, Any]] = {station: {} for station in self._stations}
        self._spacing: dict[PermanentStation, float] = {}
        self._reached: set[PermanentStation] = set()
        self._misfitting: set[PermanentStation] = set()
        # Latitudes and longitudes of antennas, in degrees.
        self.positions: dict[str, tuple[float, float]] = {}

    def take(self, solution: Solution, network: Network) -> None:
        model = solution.model
        nodes = {name: node for node, name in enumerate(model.part.names)} if self._stations else {}
        here = [station for station in self._stations if station.eccentric in nodes]
        self._reached.update(here)
        if network.status == "fail" or network.suspects or any(tally.failed for tally in network.checks):
            self._misfitting.update(here)
        if here and model.kind == "levelling" and model.control and HEIGHT_DIFFERENCE in model.tables:
            routes = Routes(model, solution.tables[0])
            for station in here:
                self._take_levelling(station, solution, routes, nodes[station.eccentric])
        elif model.kind == "gnss" and model.axes == "enu":
            for station in here:
                if station.name in nodes:
                    self._take_tie(station, solution, nodes[station.eccentric], nodes[station.name])

    def heights(self) -> tuple[AntennaHeight, ...]:
        antennas = [self._height(station) for station in self._stations]
        flags = iter(unusual([antenna.sd for antenna in antennas if antenna.sd is not None]))
        return tuple(replace(antenna, unusual=antenna.sd is not None and next(flags)) for antenna in antennas)

    @property
    def used(self) -> set[Key]:
        """The entries of `[[stations]]` whose eccentric mark is in a network, with the fields that serve its height."""
        fields = (
            "",
            ".eccentric",
            ".published_height",
            ".tolerance_mm",
            ".benchmark_spacing_km",
            ".benchmark_error_mm",
            ".line_error_mm",
        )
        return {
            (f"stations{name}", index)
            for index, one in enumerate(self._all)
            if one in self._reached
            for name in fields
        }

    def _take_levelling(
        self, station: PermanentStation, solution: Solution, routes: Routes, node: int
    ) -> None:
        benchmark = int(routes.benchmark[node])
        variance = solution.covariance.between(np.array([[node, node]]))[0, 0, 0] * accuracy_scale(solution)
        self._steps[station] |= {
            "benchmark": solution.model.part.name(benchmark),
            "benchmark_height": float(solution.coordinates[benchmark, 0]),
            "line_length": float(routes.distance[node]),
            "eccentric_height": float(solution.coordinates[node, 0]),
            "eccentric_sd": math.sqrt(max(variance, 0)),
        }
        if len(spacings := routes.spacing[(routes.pairs == benchmark).any(axis=1)]):
            self._spacing[station] = float(spacings.min()) / 1000

    def _take_tie(self, station: PermanentStation, solution: Solution, start: int, end: int) -> None:
        ends = solution.coordinates[[start, end]]
        heights, up = to_geographic(ends)[2], local_axes_at(ends[0])[2]
        latitude, longitude = np.degrees(to_geographic(ends[1])[:2]).tolist()
        self.positions[station.name] = latitude, longitude
        variance = up @ solution.covariance.of_difference(start, end) @ up * accuracy_scale(solution)
        self._steps[station] |= {
            "tie": float(heights[1] - heights[0]),
            "tie_sd": math.sqrt(max(variance, 0)),
            "tie_length": float(np.linalg.norm(ends[1] - ends[0])),
        }

    def _height(self, station: PermanentStation) -> AntennaHeight:
        steps = self._steps[station]
        antenna = AntennaHeight(
            name=station.name, eccentric=station.eccentric, published_height=station.published_height, **steps
        )
        if "eccentric_height" not in steps:
            return replace(antenna, note=f"{station.eccentric} is not levelled from a benchmark.")
        if "tie" not in steps:
            note = f"No baseline joins {station.eccentric} to {station.name}, or no position is known for either."
            return replace(antenna, note=note)
        spacing = (
            self._spacing.get(station)
            if station.benchmark_spacing_km is None
            else station.benchmark_spacing_km
        )
        notes = {
            "The benchmark is not checked against another.": spacing is None
            and station.benchmark_error_mm is None,
            "The tie is long enough for the slope of the geoid to matter.": steps["tie_length"] > LONGEST_TIE,
            "Its levelling or its tie fails a test or a check, so this height cannot be trusted.": station
            in self._misfitting,
            "No published_height is given to compare with.": station.published_height is None,
        }
        lengths = steps["line_length"] / 1000, steps["tie_length"] / 1000
        expected = expected_error_mm(
            spacing or 0, *lengths, station.benchmark_error_mm, station.line_error_mm
        )
        height = steps["eccentric_height"] + steps["tie"]
        tolerance = (station.tolerance_mm or LINEAR_95 * expected) / 1000
        if station.published_height is not None:
            antenna = replace(
                antenna, verdict="pass" if abs(height - station.published_height) <= tolerance else "fail"
            )
        if antenna.verdict == "pass" and station in self._misfitting:
            antenna = replace(antenna, verdict="untested")
        return replace(
            antenna,
            height=height,
            sd=math.hypot(steps["eccentric_sd"], steps["tie_sd"]),
            expected_sd=expected / 1000,
            tolerance=tolerance,
            note=" ".join(note for note, applies in notes.items() if applies),
        )
