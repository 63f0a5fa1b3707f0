"""Solves one network: datum, iteration and normal equations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.networks.datum import Datum, choose_datum
from misclose.engine.networks.equations.registry import linearise
from misclose.engine.networks.free_datum import DatumCovariance, hold_minimum, without_motion
from misclose.engine.networks.model import Model
from misclose.engine.networks.rigidity import loose_stations
from misclose.engine.networks.unsolvable import UnsolvableError, undetermined
from misclose.engine.solver.batches import Equations, make_batches
from misclose.engine.solver.blocks import diagonal
from misclose.engine.solver.factor import SingularError
from misclose.engine.solver.normal_equations import NormalEquations
from misclose.engine.solver.pattern import EarlierOrder
from misclose.engine.solver.residuals import Residuals
from misclose.engine.survey.observations import Observations

MOST_ITERATIONS = 60
# Iteration ends when no coordinate moves by more than this, in metres.
CONVERGED = 1e-6
# A change of less than this share of a standard deviation or a variance shows in no result.
UNCHANGED = 1e-6


@dataclass(frozen=True)
class Solution:
    model: Model
    datum: Datum
    tables: tuple[Observations, ...]  # the model's, then weighted control
    coordinates: FloatArray
    normals: NormalEquations
    residuals: Residuals

    @cached_property
    def free_motions(self) -> FloatArray:
        """The motions that the datum leaves free, as an array (nodes, dimension, defect)."""
        return self.datum.left_free(self.model.motions(self.coordinates))

    @cached_property
    def covariance(self) -> DatumCovariance:
        """The a priori covariance, in the network's datum."""
        return DatumCovariance(self.normals, self.free_motions, self.datum.defining)

    def spans(self) -> Iterator[tuple[Observations, slice]]:
        """Each table, with its rows among the residuals."""
        first = 0
        for table in self.tables:
            yield table, slice(first, first + len(table))
            first += len(table)

    def locate(self, number: int) -> tuple[Observations, int]:
        """The table and row of an observation, numbered through all the tables in turn."""
        for table in self.tables:
            if number < len(table):
                break
            number -= len(table)
        return table, number


def solve(model: Model, earlier: EarlierOrder | None = None) -> Solution:
    datum = choose_datum(model)
    solution = solve_tables(model, datum, (*model.tables.values(), *datum.observations), earlier=earlier)
    model.remarks.used |= datum.used
    groups = model.groups
    if not model.weigh(solution.coordinates):
        return solution
    model.coordinates = solution.coordinates
    datum = choose_datum(model)
    tables = (*model.tables.values(), *datum.observations)
    if _still_holds(solution, datum, tables) and all(map(_weigh_alike, groups, model.groups)):
        return replace(solution, datum=datum, tables=tables)
    return solve_tables(model, datum, tables, is_rigid=True)


def _still_holds(solution: Solution, datum: Datum, tables: tuple[Observations, ...]) -> bool:
    """Whether the datum, reductions and weights at the adjusted coordinates are those that the solution used."""
    if (datum.defect, datum.states) != (solution.datum.defect, solution.datum.states):
        return False
    if np.abs(datum.coordinates - solution.coordinates).max() >= CONVERGED:
        return False
    for pair in zip(solution.tables, tables, strict=True):
        old, new = (linearise(table, solution.coordinates) for table in pair)
        if not _weigh_alike(old.covariance, new.covariance):
            return False
        if not (
            np.abs(new.misclosure - old.misclosure) <= UNCHANGED * np.sqrt(diagonal(old.covariance))
        ).all():
            return False
    return True


def _weigh_alike(old: FloatArray, new: FloatArray) -> bool:
    if old is new:
        return True
    sd = np.sqrt(diagonal(old))
    return bool((np.abs(new - old) <= UNCHANGED * sd[..., None] * sd[..., None, :]).all())


def solve_tables(
    model: Model,
    datum: Datum,
    tables: tuple[Observations, ...],
    is_rigid: bool = False,
    earlier: EarlierOrder | None = None,
) -> Solution:
    """`is_rigid` where an earlier solution has shown that every station is determined."""
    coordinates, part = datum.coordinates, model.part
    motions = datum.left_free(model.motions(coordinates))
    freedom = hold_minimum(datum.freedom, motions)
    start = equations = [linearise(table, coordinates) for table in tables]
    if not (model.is_linear or is_rigid) and len(
        loose := loose_stations(equations, datum.freedom, motions, len(part.stations))
    ):
        raise undetermined(
            part, loose, "The observations do not fix a position there. Observe more, or add control."
        )
    pattern, last_step = None, np.inf
    for _ in range(MOST_ITERATIONS):
        batches = make_batches(equations, model.groups)
        try:
            normals = NormalEquations(batches, freedom, pattern or earlier)
        except SingularError as error:
            if pattern:
                break
            raise InputError(
                f"The network cannot be solved at {part.name(min(error.node, len(part.stations) - 1))}: the standard "
                "deviations around it differ by a factor of millions. Check their units."
            ) from error
        pattern = normals.pattern
        shifts = normals.shifts(batch.misclosure for batch in batches)
        moved = _on_datum(coordinates + shifts, model, datum)
        step = np.abs(moved - coordinates).max()
        if model.is_linear or step < CONVERGED:
            return Solution(model, datum, tables, moved, normals, Residuals(equations, normals, shifts))
        # A gross error can make the iteration swing from side to side. Shorter steps calm it.
        share = min(last_step / step / 2, 1) if step > last_step * 0.9 else 1
        coordinates, last_step = coordinates + share * (moved - coordinates), step
        equations = [linearise(table, coordinates) for table in tables]
    raise _not_converging(model, start)


def _not_converging(model: Model, start: list[Equations]) -> UnsolvableError:
    """Blames the observation that the starting coordinates miss by the most standard deviations."""
    misses = {
        kind: one.active * (np.abs(one.misclosure) / np.sqrt(diagonal(one.covariance))).max(axis=1)
        for kind, one in zip(model.tables, start, strict=False)
    }
    kind = max(misses, key=lambda kind: misses[kind].max())
    row = int(misses[kind].argmax())
    marks = " - ".join(map(model.part.name, model.tables[kind].stations[row]))
    message = (
        f"The adjustment does not converge with the {kind.noun} {marks}, which misses the starting coordinates by "
        f"{misses[kind][row]:,.0f} standard deviations. It was left out. Check it, and the coordinates given."
    )
    return UnsolvableError(message, model.part, {kind: np.arange(len(misses[kind])) == row})


def _on_datum(coordinates: FloatArray, model: Model, datum: Datum) -> FloatArray:
    """A free network, moved to fit the given coordinates of its datum stations, or else to a mean of zero."""
    if not datum.defect:
        return coordinates
    given = ~np.isnan(model.given)
    if given.any():
        reference = np.where(given, model.given, coordinates)
        anchors = given & datum.defining if (given & datum.defining).any() else given
    else:
        reference, anchors = np.zeros_like(coordinates), datum.defining
    motions = datum.left_free(model.motions(coordinates))
    return reference + without_motion(coordinates - reference, motions, anchors)
