"""Solves one network: datum, iteration and normal equations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from misclose.engine.arrays import FloatArray
from misclose.engine.equations.registry import linearise
from misclose.engine.networks.datum import Datum, choose_datum
from misclose.engine.networks.free_datum import DatumCovariance, hold_minimum, without_motion
from misclose.engine.networks.model import Model
from misclose.engine.problems import InputError
from misclose.engine.quality.residuals import Residuals
from misclose.engine.solver.batches import make_batches
from misclose.engine.solver.factor import SingularError
from misclose.engine.solver.normal_equations import NormalEquations
from misclose.engine.survey.observations import Observations

MOST_ITERATIONS = 25
# Iteration ends when no coordinate moves by more than this, in metres.
CONVERGED = 1e-6


@dataclass(frozen=True)
class Solution:
    model: Model
    datum: Datum
    tables: tuple[Observations, ...]  # the model's, then weighted control
    coordinates: FloatArray
    normals: NormalEquations
    residuals: Residuals

    @cached_property
    def covariance(self) -> DatumCovariance:
        """A priori, in the network's datum."""
        motions = self.model.motions(self.coordinates) @ self.datum.free_motions
        return DatumCovariance(self.normals, motions, self.datum.defining)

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


def solve(model: Model) -> Solution:
    datum = choose_datum(model)
    return solve_tables(model, datum, (*model.tables.values(), *datum.observations))


def solve_tables(model: Model, datum: Datum, tables: tuple[Observations, ...]) -> Solution:
    coordinates = datum.coordinates
    freedom = hold_minimum(datum.freedom, model.motions(coordinates) @ datum.free_motions)
    pattern = None
    for _ in range(MOST_ITERATIONS):
        equations = [linearise(table, coordinates) for table in tables]
        batches = make_batches(equations, model.groups)
        try:
            normals = NormalEquations(batches, freedom, pattern)
        except SingularError as error:
            raise InputError(
                f"The network cannot be solved at {model.part.name(error.node)}: the standard deviations "
                "around it differ by a factor of millions. Check their units."
            ) from error
        pattern = normals.pattern
        shifts = normals.shifts(batch.misclosure for batch in batches)
        moved = _on_datum(coordinates + shifts, model, datum)
        step, coordinates = np.abs(moved - coordinates).max(), moved
        if model.is_linear or step < CONVERGED:
            return Solution(model, datum, tables, coordinates, normals, Residuals(equations, normals, shifts))
    raise InputError(f"The network of {model.part.name(0)} does not converge. Look for a gross error.")


def _on_datum(coordinates: FloatArray, model: Model, datum: Datum) -> FloatArray:
    """A free network, moved to fit the given coordinates of its datum stations, or else to a mean of zero."""
    if not datum.defect:
        return coordinates
    given = ~np.isnan(model.given[:, 0])
    if given.any():
        reference = np.where(given[:, None], model.given, coordinates)
        anchors = given & datum.defining if (given & datum.defining).any() else given
    else:
        reference, anchors = np.zeros_like(coordinates), datum.defining
    motions = model.motions(coordinates) @ datum.free_motions
    return reference + without_motion(coordinates - reference, motions, anchors)
