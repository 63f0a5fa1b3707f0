"""The observation table of a result."""

from collections.abc import Iterator, Sequence

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.cores import in_threads
from misclose.engine.networks.equations.registry import EQUATIONS, linearise
from misclose.engine.networks.model import ONLY_UP
from misclose.engine.networks.solution import Solution
from misclose.engine.networks.terrestrial import IN_SPACE
from misclose.engine.quality.accuracy import accuracy_columns, accuracy_scale, widening
from misclose.engine.quality.reliability import reliability_columns
from misclose.engine.quality.suspects import UNCHECKED, Screening
from misclose.engine.result.tables import ObservationTable
from misclose.engine.solver.blocks import apply, diagonal, multiply, propagate, transposed
from misclose.engine.survey.observations import (
    BASELINE,
    ELLIPSOIDAL_HEIGHT,
    HEIGHT,
    HEIGHT_DIFFERENCE,
    HORIZONTAL_POSITION,
    Observations,
)
from misclose.engine.tabulation.columns import Columns, join_columns, three_wide

PIECE_ROWS = 16_384
KINDS = tuple(EQUATIONS)
_LEVEL_COLUMNS = ("imbalance", "sight_correction", "orthometric_correction")
_BLANKS: Columns = {
    "network": np.array(-1, np.int32),
    "line": np.array(0, np.int32),
    "date": np.array("NaT", "datetime64[s]"),
    "suspect": np.array(False),
    "excluded": np.array(False),
    "exclusion": np.array(-1, np.int32),
    **dict.fromkeys(
        [
            "observed",
            "v",
            "w",
            "tau",
            "redundancy",
            "v_local",
            "w_local",
            "blunder",
            "detectable",
            "detectable_effect",
        ],
        np.full(3, np.nan),
    ),
    "relative_ellipse": np.full(3, np.nan),
}


def identity_columns(table: Observations, stations: IntArray) -> Columns:
    """What was observed and where it is written. `stations` are in the survey's numbering."""
    columns = {
        "kind": np.full(len(table), KINDS.index(table.kind), np.int32),
        "file": table.file,
        "line": table.line,
        "start": stations[:, 0],
        "date": table.column("date"),
        "length": np.linalg.norm(table.value, axis=1) if table.kind == BASELINE else table.column("length"),
        "observed": three_wide(
            table.as_observed * table.kind.shown_unit if table.kind.is_angle else table.as_observed
        ),
        **{name: table.optional[name] for name in _LEVEL_COLUMNS if name in table.optional},
        "excluded": ~table.active,
        "exclusion": table.column("exclusion"),
    }
    if table.kind.station_count > 1:
        columns["end"] = stations[:, -1]
    if table.kind.station_count > 2:
        columns["at"] = stations[:, 1]
    return columns


def observation_columns(solution: Solution, screening: Screening) -> Iterator[Columns]:
    """One set of columns for each of the network's tables."""
    residuals, part = solution.residuals, solution.model.part
    suspect = np.zeros(len(residuals.v), bool)
    suspect[[number for finding in screening.findings for number in finding.numbers]] = True
    for table, rows in solution.spans():
        yield (
            identity_columns(table, part.stations[table.stations])
            | _by_pieces(table, rows.start, solution, screening)
            | {
                "test_value": np.where(screening.rank[rows] > 0, screening.test_value[rows], np.nan),
                "test_ratio": screening.test_ratio[rows],
                "suspect": suspect[rows],
            }
        )
    for table in part.cut_off:
        yield identity_columns(table, table.stations)


def _by_pieces(table: Observations, first: int, solution: Solution, screening: Screening) -> Columns:
    """A piece's temporary arrays stay in the processor's cache. `first` is the table's first row among the residuals."""
    columns: Columns = {}

    def fill(start: int) -> None:
        own = slice(start, min(start + PIECE_ROWS, len(table)))
        rows = slice(first + own.start, first + own.stop)
        for name, values in _residual_columns(table.take(own), rows, solution, screening).items():
            if not start:
                columns[name] = np.empty((len(table), *values.shape[1:]))
            columns[name][own] = values

    fill(0)
    list(in_threads(fill, range(PIECE_ROWS, len(table), PIECE_ROWS), len(table)))
    return columns


def _residual_columns(table: Observations, rows: slice, solution: Solution, screening: Screening) -> Columns:
    residuals, width = solution.residuals, table.kind.component_count
    v, covariance = residuals.v[rows, :width], residuals.covariance[rows, :width, :width]
    variance = np.asfortranarray(diagonal(table.covariance))
    w = _standardised(v, diagonal(covariance), variance)
    axes = local_axes_of(table, solution)
    v_local = apply(axes, v)
    local_variance = np.einsum("nij,nij->ni", multiply(axes, covariance), axes)
    redundancy = np.where(table.active[:, None], diagonal(residuals.redundancy)[rows, :width], np.nan)
    return {
        "v": three_wide(np.degrees(v) if table.kind.is_angle else v),
        "w": three_wide(w),
        "tau": three_wide(w / np.sqrt(residuals.variance_factor or np.nan)),
        "redundancy": three_wide(redundancy),
        "v_local": v_local,
        "w_local": np.sign(axes[:, :, 0]) * w
        if width == 1
        else _standardised(v_local, local_variance, variance.mean(axis=1)[:, None]),
        **reliability_columns(residuals, screening, rows, axes, accuracy_scale(solution)),
        **_relative_columns(table, solution, covariance, axes),
    }


def _relative_columns(
    table: Observations, solution: Solution, residual: FloatArray, axes: FloatArray
) -> Columns:
    if table.kind.station_count < 2 or solution.model.axes in ("xyz", "gravity"):
        return {}
    ends, lengths = table.stations[:, [0, -1]], {}
    if not solution.model.is_linear:
        start, end, both = (solution.covariance.between(ends[:, pair]) for pair in ([0, 0], [1, 1], [0, 1]))
        covariance, axes = (
            start + end - both - transposed(both),
            solution.model.to_local(solution.coordinates[ends[:, 0]]),
        )
        if solution.model.kind == "combined":
            axes = np.where(np.logical_and(*solution.model.observed[ends.T])[:, :, None], axes, np.nan)
        if solution.model.kind == "terrestrial" or table.kind != HEIGHT_DIFFERENCE:
            lengths["length"] = np.linalg.norm(np.subtract(*solution.coordinates[ends.T]), axis=1)
        if solution.model.kind == "terrestrial" and table.kind == HEIGHT_DIFFERENCE:
            # A mark that is only levelled has no position, so its coordinates give no length and no ellipse.
            is_placed = solution.model.observed[ends, 0].all(axis=1)
            lengths["length"] = np.where(is_placed, lengths["length"], table.column("length"))
            axes = axes.copy()
            axes[~is_placed, :2] = np.nan
    else:
        # An adjusted difference has the covariance of its observation less that of its residual.
        covariance = table.covariance - residual
    covariance *= np.where(table.active, accuracy_scale(solution), np.nan)[:, None, None]
    accuracy = accuracy_columns(propagate(axes, covariance), widening(solution))
    return lengths | {
        "relative_ellipse": np.stack(
            [accuracy[name] for name in ("semi_major", "semi_minor", "azimuth")], axis=1
        ),
        "relative_radius_95": accuracy["radius_95"],
        "relative_vertical_95": accuracy["vertical_95"],
    }


def local_axes_of(table: Observations, solution: Solution) -> FloatArray:
    """Matrices (rows, 3, components) from an observation's own axes to the network's, at its midpoint."""
    if table.kind == HORIZONTAL_POSITION:
        return np.broadcast_to([[1, 0], [0, 1], [np.nan, np.nan]], (len(table), 3, 2))
    if table.kind == ELLIPSOIDAL_HEIGHT:
        return np.broadcast_to(ONLY_UP, (len(table), 3, 1))
    if solution.model.kind == "terrestrial" or "plumb" in table.optional:
        return _towards_target(table, solution)
    start, end = (solution.coordinates.take(table.stations[:, side], axis=0) for side in (0, -1))
    return solution.model.to_local((start + end) / 2)


def _towards_target(table: Observations, solution: Solution) -> FloatArray:
    """For a terrestrial observation: how far its target moves for each unit of its value."""
    coordinates, dimension = solution.coordinates, solution.coordinates.shape[1]
    last = table.kind.station_count * dimension
    gradient = linearise(table, coordinates).jacobian[:, :, last - dimension : last]
    if solution.model.axes == "enu":
        gradient = gradient @ transposed(solution.model.to_local(coordinates[table.stations[:, -1]]))
    axes = np.full((len(table), 3, table.kind.component_count), np.nan)
    axes[:, :dimension] = transposed(gradient / np.maximum((gradient**2).sum(axis=2, keepdims=True), 1e-300))
    if table.kind in (HEIGHT, HEIGHT_DIFFERENCE):
        axes[:, :2] = np.nan
    elif table.kind not in IN_SPACE:
        axes[:, 2] = np.nan
    return axes


def observation_table(
    parts: Sequence[Columns], names: Sequence[str], files: Sequence[str]
) -> ObservationTable:
    texts = {"kind": [kind.name for kind in KINDS], "file": files, "start": names, "end": names, "at": names}
    return join_columns(ObservationTable, parts, _BLANKS, texts)


def _standardised(v: FloatArray, variance: FloatArray, observed_variance: FloatArray) -> FloatArray:
    """NaN where nothing checks the observation, and its residual is zero by construction."""
    return v / np.sqrt(np.where(variance > UNCHECKED * observed_variance, variance, np.nan))
