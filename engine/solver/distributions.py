"""Quantiles for the tests of every adjustment. Loading those of SciPy takes longer than solving most networks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from misclose.engine.basics.arrays import FloatArray

# A double-exponential rule for integrals from zero to infinity: the trapezium rule in u, at exp(u − exp(−u)).
_U = np.arange(-4, 5, 1 / 16)
_NODES = np.exp(_U - np.exp(-_U))
_WEIGHTS = (_NODES * (1 + np.exp(-_U)) / 16)[:, None]


def chi_square_above(dof: ArrayLike, chance: float) -> FloatArray:
    """The value that χ² exceeds with this chance."""
    return np.asarray(np.multiply(dof, fisher_above(dof, math.inf, chance)))


def fisher_above(dof: ArrayLike, other_dof: ArrayLike, chance: float) -> FloatArray:
    """The value that F exceeds with this chance. NaN without degrees of freedom."""
    one, other = np.broadcast_arrays(dof, other_dof)
    if chance in (0, 1):
        return np.full(one.shape, 0.0 if chance else np.inf)
    with np.errstate(all="ignore"):
        values = np.exp(_log_fisher(one.reshape(-1, 1), other.reshape(-1, 1), chance))
    return np.where((one > 0) & (other > 0), values.reshape(one.shape), np.nan)


def non_centrality(dof: int, value: float, chance: float) -> float:
    """The λ at which a non-central χ² stays below the value with this chance, or zero if it never does so often.

    That χ² is a mixture of central ones with dof + 2j degrees of freedom, with Poisson weights of mean λ/2 for j.
    """
    if not 0 < value < math.inf:
        return value
    counts = np.arange(value + 100)

    def poisson(events: FloatArray, mean: float, log_factorials: list[float]) -> FloatArray:
        return np.exp(events * math.log(mean) - mean - log_factorials)

    halves = counts + dof / 2
    terms = poisson(halves, value / 2, [math.lgamma(half + 1) for half in halves])
    central_below = np.cumsum(terms[::-1])[::-1]
    log_factorials = [math.lgamma(count + 1) for count in counts]
    low, high = 0.0, (math.sqrt(value) + 10) ** 2
    for _ in range(64):
        middle = (low + high) / 2
        if poisson(counts, middle / 2, log_factorials) @ central_below > chance:
            low = middle
        else:
            high = middle
    return low


def _log_fisher(dof: FloatArray, other_dof: FloatArray, chance: float) -> FloatArray:
    """Newton's method on the logarithm of the smaller tail. That is concave in log F, so the method converges."""
    spread, half = np.sqrt(2 / dof + 2 / other_dof), dof / 2
    # At this share, F is χ² over its degrees of freedom to the last digit.
    share = np.maximum(dof / (dof + other_dof), 1e-30)

    def log_density(log_f: FloatArray) -> FloatArray:
        """Of log F, less that at its mode, F = 1."""
        return np.asarray(half * (log_f - np.log1p(share * np.expm1(log_f)) / share))

    whole = (np.exp(log_density(spread * _NODES)) + np.exp(log_density(-spread * _NODES))) @ _WEIGHTS
    tail, outward = min(chance, 1 - chance), spread if chance < 0.5 else -spread
    wanted, offsets = np.log(whole * tail), outward * _NODES
    log_f = outward * math.log1p(math.sqrt(-2 * math.log(2 * tail)))
    for _ in range(500):
        densities = log_density(log_f + offsets)
        # The first node lies at the point itself, to 1e-25.
        reach = np.exp(densities - densities[:, :1]) @ _WEIGHTS
        step = np.minimum((densities[:, :1] + np.log(reach) - wanted) * reach, 2)
        log_f += outward * step
        if not (np.abs(step) > 1e-8).any():
            break
    return np.asarray(log_f)
