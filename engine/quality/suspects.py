"""Detection, identification and adaptation: names the culprits and not their neighbours.

A blunder spreads into the observations around it, so the worst is taken out before the next is judged.
Taking one out is a rank-3 update of P Qvv P, done here among the few observations that could be next.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.quality.fit import critical_tau_squared, critical_w_squared, significance_of_each
from misclose.engine.solver.blocks import diagonal
from misclose.engine.solver.residuals import Residuals

# With a share of its own weight below this, nothing checks a component.
UNCHECKED = 1e-7
# τ judges an observation by the scatter of the others, which needs this many degrees of freedom among them.
FEWEST_FOR_TAU = 4
# Without a floor under the variance factor, τ would accuse the rounding errors of noise-free data.
LEAST_VARIANCE_FACTOR = 0.01
# Two explanations whose vᵀPv differ by less than this many variance factors are within 7 to 1 in likelihood.
INDISTINGUISHABLE = 4.0
CANDIDATE_COLUMNS = 360


@dataclass(frozen=True)
class Finding:
    """One blunder, in one of these observations. The first was taken out."""

    numbers: tuple[int, ...]
    test_value: float
    vtpv_without: float
    dof_without: int


@dataclass(frozen=True)
class Screening:
    # Of every observation, before any was taken out: uᵀM⁻¹u, the components tested, and the ratio to its limit.
    test_value: FloatArray
    rank: IntArray
    test_ratio: FloatArray
    significance: float  # of each test
    findings: list[Finding]
    blunders: FloatArray  # (findings, width), estimated together
    uses_tau: bool
    complete: bool
    # With the findings taken out: what each observation's test value comes to, and how the nodes move.
    final_value: FloatArray
    shifts: FloatArray


def whole_tests(
    weighted: FloatArray, sensitivity: FloatArray, own_weight: FloatArray
) -> tuple[FloatArray, IntArray]:
    """uᵀM⁻¹u, which is what vᵀPv loses without the observation, and the number of components it tests."""
    value = np.zeros(len(weighted))
    rank = np.zeros(len(weighted), int)
    for component in range(weighted.shape[1]):
        pivot = sensitivity[:, 0, 0]
        checked = pivot > UNCHECKED * own_weight[:, component]
        inverse = np.divide(1, pivot, out=np.zeros_like(pivot), where=checked)
        value += weighted[:, 0] ** 2 * inverse
        rank += checked
        column = sensitivity[:, 1:, 0] * inverse[:, None]
        weighted = weighted[:, 1:] - column * weighted[:, :1]
        sensitivity = sensitivity[:, 1:, 1:] - column[:, :, None] * sensitivity[:, :1, 1:]
    return value, rank


def screen(
    residuals: Residuals,
    confidence: float,
    most: int,
    identity: Callable[[int], Any],
    uses_tau: bool | None = None,
    known: Sequence[tuple[int, ...]] = (),
) -> Screening:
    """Up to `most` blunders, worst first. By default τ is used wherever there is redundancy enough.

    `identity` orders observations that the data cannot tell apart. The search begins by taking out those `known` to be
    blunders, each of which comes with its rivals.
    """
    if uses_tau is None:
        uses_tau = residuals.dof - residuals.width >= FEWEST_FOR_TAU
    return _Search(residuals, confidence, identity, uses_tau).run(most, known)


def margin_of(test_value: float, scatter: float) -> float:
    """An observation whose test value comes this near explains the misfit as well."""
    return float(np.clip(INDISTINGUISHABLE * scatter, 1e-6 * test_value, 0.2 * test_value))


class _Search:
    def __init__(
        self, residuals: Residuals, confidence: float, identity: Callable[[int], Any], uses_tau: bool
    ) -> None:
        self.residuals = residuals
        self.confidence = confidence
        self.identity = identity
        self.uses_tau = uses_tau
        self.vtpv, self.dof = residuals.vtpv, residuals.dof
        self.findings: list[Finding] = []
        self.test_count = 0
        self._criticals: dict[tuple[int, int, float], FloatArray] = {}

    def run(self, most: int, known: Sequence[tuple[int, ...]]) -> Screening:
        residuals, width = self.residuals, self.residuals.width
        value, rank = whole_tests(residuals.weighted, residuals.sensitivity, residuals.own_weight)
        self.test_count = int(np.count_nonzero(rank))
        test_ratio = np.where(rank > 0, value / self._critical()[rank], np.nan)
        first_value, first_rank = value, rank
        shifts: FloatArray = np.zeros(residuals.normals.freedom.shape[:2])
        weighted, blunders = residuals.weighted, np.empty((0, width))
        if known:
            numbers = np.array([together[0] for together in known])
            sensitivity = residuals.joint_sensitivity(numbers)
            self._take_out_known(
                known, Remainder(sensitivity, weighted[numbers], residuals.own_weight[numbers])
            )
            blunders, shifts, weighted, value, rank = self._corrected(numbers, sensitivity)
        # After the first round the sensitivities are those from before, which understates the neighbours
        # of what was taken out. So everything above half its critical value is examined exactly.
        while (
            len(self.findings) < most
            and (value > self._critical()[rank] * (0.5 if self.findings else 1)).any()
        ):
            excess = np.where(value > self._critical()[rank] / 2, value - self._critical()[rank], -np.inf)
            count = min(CANDIDATE_COLUMNS // width, int(np.isfinite(excess).sum()))
            order = np.argsort(-excess, kind="stable")
            candidates = np.sort(order[:count])
            best_outside = excess[order[count]] if count < len(order) else -np.inf
            numbers = np.concatenate([self._taken_out(), candidates])
            sensitivity = residuals.joint_sensitivity(numbers)
            if not self._take_out_worst(numbers, sensitivity, weighted, best_outside, most):
                break
            blunders, shifts, weighted, value, rank = self._corrected(numbers, sensitivity)
        value[self._taken_out()] = [finding.test_value for finding in self.findings]
        return Screening(
            test_value=first_value,
            rank=first_rank,
            test_ratio=test_ratio,
            significance=significance_of_each(self.test_count, self.confidence),
            findings=self.findings,
            blunders=blunders,
            uses_tau=self.uses_tau,
            complete=len(self.findings) < most,
            final_value=value,
            shifts=shifts,
        )

    def _take_out_known(self, known: Sequence[tuple[int, ...]], rest: "Remainder") -> None:
        waiting = list(range(len(known)))
        while waiting:
            value, rank = rest.tests()
            waiting.remove(worst := max(waiting, key=value.__getitem__))
            rest.take_out(worst)
            self.vtpv, self.dof = max(self.vtpv - value[worst], 0), self.dof - int(rank[worst])
            self.findings.append(Finding(known[worst], float(value[worst]), self.vtpv, self.dof))

    def _corrected(
        self, numbers: IntArray, sensitivity: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, IntArray]:
        """The blunders of all findings; then, without them, the shifts, P v, and each observation's test and rank."""
        residuals, blunders = self.residuals, self._estimate(numbers, sensitivity)
        shifts, weighted, self.vtpv = residuals.after_correcting(self._taken_out(), blunders)
        self.findings[-1] = replace(self.findings[-1], vtpv_without=self.vtpv, dof_without=self.dof)
        value, rank = whole_tests(weighted, residuals.sensitivity, residuals.own_weight)
        value[self._taken_out()] = 0
        return blunders, shifts, weighted, value, rank

    def _taken_out(self) -> IntArray:
        return np.array([finding.numbers[0] for finding in self.findings], int)

    def _critical(self) -> FloatArray:
        """Critical test values, indexed by the number of components tested."""
        state = len(self.findings), self.dof, self.vtpv
        if state not in self._criticals:
            self._criticals[state] = self._find_critical()
        return self._criticals[state]

    def _find_critical(self) -> FloatArray:
        significance = significance_of_each(self.test_count - len(self.findings), self.confidence)
        critical = np.full(self.residuals.width + 1, np.inf)
        components = np.arange(1, len(critical))
        if not self.uses_tau:
            critical[1:] = critical_w_squared(components, significance)
        elif len(components := components[components < self.dof]):
            share = critical_tau_squared(components, self.dof, significance) / self.dof
            floor = LEAST_VARIANCE_FACTOR * (self.dof - components) * share / np.maximum(1 - share, 1e-16)
            critical[components] = np.maximum(share * self.vtpv, floor)
        return critical

    def _take_out_worst(
        self, numbers: IntArray, sensitivity: FloatArray, weighted: FloatArray, best_outside: float, most: int
    ) -> bool:
        """Takes out one after another, while no observation outside `numbers` could be worse."""
        before, vtpv_before = len(self.findings), self.vtpv
        rest = Remainder(sensitivity, weighted[numbers], self.residuals.own_weight[numbers])
        for index in range(before):
            rest.take_out(index)
        value, rank = rest.tests()
        # Once a gross blunder is gone, what is left of vᵀPv has lost digits and must be computed afresh.
        while len(self.findings) < most and self.vtpv > 1e-6 * vtpv_before:
            critical = self._critical()[rank]
            excess = value - critical
            if excess.max() <= (max(best_outside, 0) if len(self.findings) > before else 0):
                break
            # Equals differ by rounding only.
            equals = np.flatnonzero(excess >= excess.max() - 1e-7 * value.max()).tolist()
            worst = min(equals, key=lambda index: self.identity(int(numbers[index])))
            rest.take_out(worst)
            self.vtpv, self.dof = max(self.vtpv - value[worst], 0), self.dof - int(rank[worst])
            value_after, rank_after = rest.tests()
            scatter = self.vtpv / self.dof if self.uses_tau and self.dof else 1
            margin = margin_of(value[worst], scatter)
            rivals = (value >= value[worst] - margin) & (
                value_after < np.minimum(value / 2, self._critical()[rank])
            )
            rivals[worst] = False
            together = (int(numbers[worst]), *sorted(numbers[rivals].tolist(), key=self.identity))
            self.findings.append(Finding(together, float(value[worst]), self.vtpv, self.dof))
            value, rank = value_after, rank_after
        return len(self.findings) > before

    def _estimate(self, numbers: IntArray, sensitivity: FloatArray) -> FloatArray:
        """−M⁻¹u for all that were taken out, together. A component that nothing checks gets zero."""
        taken_out, width = self._taken_out(), self.residuals.width
        members = (numbers == taken_out[:, None]).argmax(axis=1)
        columns = (members[:, None] * width + np.arange(width)).ravel()
        own_weight = self.residuals.own_weight[taken_out].ravel()
        scale = np.divide(1, np.sqrt(own_weight), out=np.zeros_like(own_weight), where=own_weight > 0)
        sizes, axes = np.linalg.eigh(sensitivity[columns[:, None], columns] * np.outer(scale, scale))
        axes, sizes = axes[:, sizes > UNCHECKED / 100], sizes[sizes > UNCHECKED / 100]
        blunders: FloatArray = -scale * (
            axes @ (axes.T @ (scale * self.residuals.weighted[taken_out].ravel()) / sizes)
        )
        return blunders.reshape(-1, width)


class Remainder:
    """The tests of a few observations as others among them are taken out: a Cholesky factor, built lazily."""

    def __init__(self, sensitivity: FloatArray, weighted: FloatArray, own_weight: FloatArray) -> None:
        count, self._width = weighted.shape
        self._sensitivity = sensitivity
        self._weighted = weighted.copy()
        self._own_weight = own_weight
        self._blocks = np.einsum(
            "iaib->iab", sensitivity.reshape(count, self._width, count, self._width)
        ).copy()
        self._root = np.zeros_like(sensitivity)
        self._rank = 0

    def tests(self) -> tuple[FloatArray, IntArray]:
        return whole_tests(self._weighted, self._blocks, self._own_weight)

    def take_out(self, index: int) -> None:
        for component in range(self._width):
            pivot = diagonal(self._blocks)[index, component]
            if pivot <= UNCHECKED * self._own_weight[index, component]:
                continue
            row, root = index * self._width + component, self._root[: self._rank]
            self._root[self._rank] = (self._sensitivity[row] - root[:, row] @ root) / np.sqrt(pivot)
            column = self._root[self._rank].reshape(-1, self._width)
            self._weighted -= column * (self._weighted[index, component] / np.sqrt(pivot))
            self._blocks -= column[:, :, None] * column[:, None, :]
            self._rank += 1
        self._blocks[index] = 0
