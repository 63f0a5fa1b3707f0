"""The chi-square test of the variance factor, and the critical values for single observations."""

import math

import numpy as np
from numpy.typing import ArrayLike

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.result.summary import Bounds, Status
from misclose.engine.solver.distributions import chi_square_above, fisher_above


def passing_range(dof: int, confidence: float) -> Bounds | None:
    """χ²(α/2, f)/f to χ²(1 − α/2, f)/f."""
    if dof <= 0:
        return None
    tail = (1 - confidence) / 2
    return Bounds(
        lower=float(chi_square_above(dof, 1 - tail)) / dof, upper=float(chi_square_above(dof, tail)) / dof
    )


def verdict(vtpv: float, dof: int, confidence: float) -> Status:
    # χ² exceeds this less often than the tail allows (Laurent and Massart 2000), which saves finding the quantile.
    rarity = -math.log((1 - confidence) / 2 or 1e-300)
    if dof > 0 and vtpv > dof + 2 * math.sqrt(dof * rarity) + 2 * rarity:
        return "fail"
    bounds = passing_range(dof, confidence)
    if bounds is None:
        return "untested"
    if vtpv / dof < bounds.lower:
        return "pessimistic"
    return "pass" if vtpv / dof <= bounds.upper else "fail"


def significance_of_each(test_count: int, confidence: float) -> float:
    """α₀ = 1 − (1 − α)^(1/n), so that n tests together raise a false alarm with probability α."""
    return float(-np.expm1(np.log(confidence) / max(test_count, 1)))


def critical_w_squared(components: ArrayLike, significance: float) -> FloatArray:
    """Baarda's test of a whole observation, which trusts the weights."""
    return chi_square_above(components, significance)


def critical_tau_squared(components: ArrayLike, dof: int, significance: float) -> FloatArray:
    """Pope's test, for the test value over the variance factor: that over f follows a beta distribution."""
    rest = np.subtract(dof, components)
    with np.errstate(divide="ignore"):
        return np.asarray(
            dof / (1 + rest / np.multiply(components, fisher_above(components, rest, significance)))
        )
