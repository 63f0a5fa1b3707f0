"""Published coordinates against what the observations alone give."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.problems import InputError
from misclose.engine.networks.datum import choose_datum
from misclose.engine.networks.model import ControlPoint
from misclose.engine.networks.solution import Solution
from misclose.engine.presentation.drawing import ELLIPSE_95
from misclose.engine.quality.accuracy import LINEAR_95
from misclose.engine.quality.checks.check import Checks
from misclose.engine.quality.checks.unheld import Unheld, can_release, released, solved_again
from misclose.engine.quality.fit import critical_tau_squared, critical_w_squared, significance_of_each
from misclose.engine.quality.suspects import FEWEST_FOR_TAU, INDISTINGUISHABLE, Remainder
from misclose.engine.result.summary import CheckPoints
from misclose.engine.solver.blocks import apply, diagonal

# Their joint covariance is dense, so beyond this many marks only those that differ most are tested.
MOST_CONTROL = 500


@dataclass(frozen=True)
class ControlComparison:
    """`unheld` is the fit of the observations alone. `disagreeing` lists sets that cannot be told apart."""

    unheld_vtpv: float
    unheld_dof: int
    points: list[ControlPoint]
    differences: FloatArray  # published less observed, after the best fit of the marks that agree; local axes
    # How far out the first of each disagreeing set is, if it is the wrong one.
    sizes: FloatArray
    disagreeing: list[list[int]]
    worst_test_value: float
    checks: Checks


def compare_control(solution: Solution) -> ControlComparison | None:
    """Compares the control with the observations. None where the control only defines the datum."""
    model = solution.model
    datum = choose_datum(model, "free")
    if sum(len(point.directions) for point in _comparable(model.control)) <= datum.defect:
        return None
    try:
        nodes = sorted({point.node for point in model.control})
        # A gross misfit would leave too few digits for the misfit of the free network.
        if len(nodes) <= MOST_CONTROL and solution.residuals.vtpv < 1e8 and can_release(solution, nodes):
            return _compared(solution, released(solution, datum, nodes))
        return _compared(solution, solved_again(solution, datum))
    except (InputError, np.linalg.LinAlgError):
        # Without its control the network has no shape of its own, so there is nothing to compare.
        return None


def _comparable(control: list[ControlPoint]) -> list[ControlPoint]:
    """Heights that are held together with the geoid's fit are tested as observations instead."""
    return [point for point in control if point.offset_node is None]


def _compared(solution: Solution, free: Unheld) -> ControlComparison:
    model = solution.model
    control = sorted(_comparable(model.control), key=lambda point: point.name)
    gaps = np.array([point.coordinates - free.coordinates[point.node] for point in control])
    most_different = np.argsort(-np.abs(gaps - np.median(gaps, axis=0)).max(axis=1), kind="stable")
    chosen = np.sort(
        np.r_[most_different[: MOST_CONTROL // 2], most_different[MOST_CONTROL // 2 :][-MOST_CONTROL // 2 :]]
    )
    points = [control[index] for index in chosen]
    test = _ControlTest(points, gaps[chosen], free, solution)
    disagreeing, worst = test.snoop(model.outlier_confidence)
    # Marks that cannot be told apart are all left out of the fit. Where that leaves too few, they share the misfit.
    differences = _local(
        points, test.after_fit([index for group in disagreeing for index in group]), solution
    )
    alone = _local(points, test.after_fit([group[0] for group in disagreeing]), solution)
    size = np.sqrt(np.nansum(differences**2, axis=1))
    # A mark's tolerance is the size at which a difference in its direction would just fail its test.
    ratio = np.minimum(test.ratio, 1)
    for group in disagreeing:
        ratio[group] = test.ratio[group]
    notes = {
        index: "disagrees" + " (or another does)" * (len(group) > 1)
        for group in disagreeing
        for index in group
    }
    checks = Checks(
        "control mark",
        size,
        np.divide(size, np.sqrt(ratio), out=np.full(len(size), np.nan), where=ratio > 0),
        marks=lambda row: [points[row].name],
        note=lambda row: f"{_place(points[row])} {notes.get(row, '')}".strip(),
        misclosure=lambda rows: differences[rows],
    )
    return ControlComparison(
        free.vtpv,
        free.dof,
        points,
        differences,
        np.sqrt(np.nansum(alone**2, axis=1)),
        disagreeing,
        worst,
        checks,
    )


class _ControlTest:
    """The differences as observations of a best-fitting motion, with the free network's covariance."""

    def __init__(self, points: list[ControlPoint], gaps: FloatArray, free: Unheld, held: Solution) -> None:
        count, self._width = gaps.shape
        nodes = np.array([point.node for point in points])
        self._directions = np.zeros((count, self._width, self._width))
        for index, point in enumerate(points):
            self._directions[index, : len(point.directions)] = point.directions
        self._gaps = apply(self._directions, gaps).ravel()
        self._known = np.flatnonzero(self._directions.any(axis=2))
        motions = free.motions[nodes]
        self._motions = (self._directions @ motions).reshape(len(self._gaps), -1)
        entries = (
            np.repeat(nodes, self._width),
            np.arange(len(self._gaps)),
            self._directions.reshape(-1, self._width),
        )
        self._scale = max(free.vtpv / free.dof, 1) if free.dof > 0 else 1
        self._covariance = self._scale * free.covariance(*entries, len(self._gaps))
        for index, point in enumerate(points):
            if held.datum.states.get(point.node) == "weighted" or point.states_sd:
                own = slice(index * self._width, index * self._width + len(point.directions))
                whole = len(point.covariance) == self._width
                if len(point.covariance) == 2 and len(point.directions) == 1:
                    self._covariance[own, own] += diagonal(point.covariance).min()
                    continue
                self._covariance[own, own] += (
                    point.directions @ point.covariance @ point.directions.T if whole else point.covariance
                )
        # Variance along the motions changes no test, and makes the matrix regular.
        self._covariance += diagonal(self._covariance).mean() * self._motions @ self._motions.T
        self.ratio = np.zeros(count)

    def snoop(self, confidence: float) -> tuple[list[list[int]], float]:
        """Marks that disagree, worst first, and the first one's test value in the network's own weights."""
        lower = dpotri(self._root(self._known), lower=True)[0]
        weight, fit = lower + np.tril(lower, -1).T, self._fit(self._known)
        sensitivity = np.zeros_like(self._covariance)
        sensitivity[np.ix_(self._known, self._known)] = weight - weight @ self._motions[self._known] @ fit
        weighted = sensitivity @ self._gaps
        own_weight = np.zeros(len(weighted))
        own_weight[self._known] = diagonal(weight)
        rest = Remainder(sensitivity, weighted.reshape(-1, self._width), own_weight.reshape(-1, self._width))
        misfit, dof = float(weighted @ self._gaps), len(self._known) - self._motions.shape[1]
        significance = significance_of_each(len(self.ratio), confidence)
        found: list[list[int]] = []
        value, rank = rest.tests()
        worst_value = float(value.max()) * self._scale
        while rank.any():
            components = np.arange(1, self._width + 1)
            critical = critical_w_squared(components, significance)
            if dof - self._width >= FEWEST_FOR_TAU:
                critical = np.maximum(
                    critical, critical_tau_squared(components, dof, significance) * misfit / dof
                )
            critical = critical[np.maximum(rank, 1) - 1]
            self.ratio[rank > 0] = (value / critical)[rank > 0]
            worst = int(np.argmax(value - critical))
            if value[worst] <= critical[worst]:
                break
            equals = np.flatnonzero(value > value[worst] - min(INDISTINGUISHABLE, value[worst] / 5))
            worst = int(np.flatnonzero(value > value[worst] * (1 - 1e-6))[0])
            found.append([worst, *equals[equals != worst].tolist()])
            rest.take_out(worst)
            misfit, dof = misfit - value[worst], dof - int(rank[worst])
            value, rank = rest.tests()
        return found, worst_value

    def after_fit(self, left_out: list[int]) -> FloatArray:
        """The differences, in the unknowns' axes, less the motion that best fits the other marks."""
        rows = self._known[~np.isin(self._known // self._width, left_out)]
        if not len(rows) or (
            self._motions.size and np.linalg.matrix_rank(self._motions[rows]) < self._motions.shape[1]
        ):
            rows = self._known
        # With equal weights: the covariance belongs to whichever marks the solver happened to hold.
        remaining = (
            self._gaps - self._motions @ np.linalg.lstsq(self._motions[rows], self._gaps[rows], rcond=None)[0]
        )
        return np.asarray(np.einsum("nij,ni->nj", self._directions, remaining.reshape(-1, self._width)))

    def _root(self, rows: IntArray) -> FloatArray:
        root, failed = dpotrf(self._covariance[rows][:, rows], lower=True)
        if failed:
            raise InputError("The control marks' covariance is singular.")
        return np.asarray(root)

    def _fit(self, rows: IntArray) -> FloatArray:
        """The matrix from differences to the motion that fits them best."""
        motions = self._motions[rows]
        if not motions.size:
            return np.zeros((0, len(rows)))
        weighted = dpotrs(self._root(rows), motions, lower=True)[0].T
        return np.asarray(np.linalg.pinv(weighted @ motions) @ weighted)


def check_points(solution: Solution) -> tuple[Checks, CheckPoints] | None:
    """Adjusted less independent coordinates. The 95 % figures are those of the US NSSDA."""
    points = solution.model.check_points
    if not points:
        return None
    differences = _local(
        points, np.array([solution.coordinates[one.node] - one.coordinates for one in points]), solution
    )
    counts = np.count_nonzero(~np.isnan(differences), axis=0)
    east, north, up = (
        float(np.sqrt(total / count)) if count else None
        for total, count in zip(np.nansum(differences**2, axis=0), counts, strict=True)
    )
    is_local = solution.model.axes != "xyz"
    summary = CheckPoints(
        count=len(points),
        rmse=(east, north, up),
        horizontal_95=ELLIPSE_95 * (east + north) / 2
        if is_local and east is not None and north is not None
        else None,
        vertical_95=LINEAR_95 * up if is_local and up is not None else None,
    )
    released = solution.model.settings.datum.release
    checks = Checks(
        "check point",
        np.sqrt(np.nansum(differences**2, axis=1)),
        np.full(len(points), np.nan),
        marks=lambda row: [points[row].name],
        note=lambda row: _place(points[row]) + " released" * (points[row].name in released),
        misclosure=lambda rows: differences[rows],
    )
    return checks, summary


def _place(point: ControlPoint) -> str:
    return "{}:{}".format(*point.source)


def _local(points: list[ControlPoint], differences: FloatArray, solution: Solution) -> FloatArray:
    """NaN along the axes in which a mark's coordinates are not known."""
    axes = solution.model.to_local(np.array([point.coordinates for point in points]))
    known = [
        np.linalg.norm(own @ point.directions.T, axis=1) > 0.5
        for own, point in zip(axes, points, strict=True)
    ]
    return np.where(known, apply(axes, differences), np.nan)
