"""How large a blunder each observation could hide, and what that would do to the coordinates."""

from functools import cache

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.quality.fit import critical_w_squared
from misclose.engine.quality.suspects import Screening
from misclose.engine.solver.blocks import apply, invert, multiply
from misclose.engine.solver.distributions import non_centrality
from misclose.engine.solver.residuals import Residuals

POWER = 0.8


@cache
def detectable_test_value(components: int, significance: float) -> float:
    """Baarda's λ₀: the non-centrality at which the test finds a blunder four times in five."""
    return non_centrality(components, float(critical_w_squared(components, significance)), 1 - POWER)


def reliability_columns(
    residuals: Residuals, screening: Screening, rows: slice, axes: FloatArray, scale: float
) -> dict[str, FloatArray]:
    """For observations of one kind, along the rows of `axes`. NaN where nothing checks an observation."""
    width = axes.shape[2]
    checked = screening.rank[rows] == width
    sensitivity = residuals.sensitivity[rows, :width, :width].copy(order="F")
    sensitivity[~checked] = np.eye(width)
    known = np.where(checked, 1, np.nan)[:, None]

    # One component may stand for a movement of any size and direction. Several are only rotated.
    reach, units = (np.abs(axes[:, :, 0]), np.ones_like(axes)) if width == 1 else (1, axes)

    def along_axes(matrices: FloatArray) -> FloatArray:
        return np.asarray(np.einsum("nij,nij->ni", multiply(units, matrices), units))

    least = scale * detectable_test_value(width, screening.significance)
    detectable = known * reach * np.sqrt(least / along_axes(sensitivity))
    return {
        "blunder": -known * apply(axes, apply(invert(sensitivity), residuals.weighted[rows, :width])),
        "detectable": detectable,
        "detectable_effect": detectable * (1 - along_axes(residuals.redundancy[rows, :width, :width])),
    }
