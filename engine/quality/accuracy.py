"""Error ellipses, 95 % circles and vertical bars, from covariances east, north and up."""

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.networks.solution import Solution
from misclose.engine.result.summary import Spread
from misclose.engine.solver.blocks import diagonal
from misclose.engine.solver.distributions import chi_square_above, fisher_above
from misclose.engine.survey.observations import GRAVITY_READING

# From a standard deviation to 95 %.
LINEAR_95 = 1.959964
# With fewer degrees of freedom, a variance factor below 1 is too often luck to scale the accuracy down by.
FEWEST_TO_SHRINK = 30


def standard_ellipse(covariance: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The semi-axes, and the major one's azimuth in degrees from 0 to 180."""
    east, north, both = covariance[..., 0, 0], covariance[..., 1, 1], covariance[..., 0, 1]
    mean, swing = (east + north) / 2, np.hypot((north - east) / 2, both)
    azimuth = np.degrees(np.arctan2(2 * both, north - east) / 2) % 180
    return np.sqrt(np.maximum(mean + swing, 0)), np.sqrt(np.maximum(mean - swing, 0)), azimuth


def error_circle_radius(semi_major: FloatArray, semi_minor: FloatArray) -> FloatArray:
    """Radius of the circle that holds 95 % of the errors, by a cubic in the ratio of the axes."""
    ratio = np.divide(semi_minor, semi_major, out=np.zeros_like(semi_major), where=semi_major > 0)
    radius: FloatArray = semi_major * np.polyval([0.371625, 0.114276, 0.004071, 1.960790], ratio)
    return radius


def accuracy_columns(covariance: FloatArray, widening: tuple[float, float]) -> dict[str, FloatArray]:
    sd = np.sqrt(np.maximum(diagonal(covariance), 0))
    semi_major, semi_minor, azimuth = standard_ellipse(covariance)
    return {
        "sd": sd,
        "semi_major": semi_major,
        "semi_minor": semi_minor,
        "azimuth": azimuth,
        "radius_95": widening[0] * error_circle_radius(semi_major, semi_minor),
        "vertical_95": widening[1] * LINEAR_95 * sd[:, 2],
    }


def spread(values: FloatArray) -> Spread | None:
    """Statistics of the values, without NaN and without the zeros of held coordinates."""
    values = values[values > 1e-9]
    if not len(values):
        return None
    sd = float(values.std(ddof=1)) if len(values) > 1 else 0.0
    return Spread(mean=float(values.mean()), sd=sd, least=float(values.min()), greatest=float(values.max()))


def accuracy_scale(solution: Solution) -> float:
    """What a priori covariances are multiplied by to state accuracy."""
    factor, choice = solution.residuals.variance_factor, solution.model.settings.accuracy.scale
    if factor is None or choice == "prior":
        return 1.0
    # Good observations do not improve the control that they hang from.
    has_weighted_control = any(
        table.kind.station_count == 1 and table.kind != GRAVITY_READING for table in solution.tables
    )
    may_shrink = choice == "posterior" or (
        solution.residuals.dof >= FEWEST_TO_SHRINK and not has_weighted_control
    )
    return factor if may_shrink else max(factor, 1.0)


def widening(solution: Solution) -> tuple[float, float]:
    """What the horizontal and the vertical 95 % figures are multiplied by.

    Where `auto` scales down, the variance factor may be small by luck. Fisher's F then takes the place of chi-square,
    which adds 5 % at 30 degrees of freedom, and never goes beyond the a priori figure.
    """
    scale = accuracy_scale(solution)
    if scale >= 1 or solution.model.settings.accuracy.scale != "auto":
        return 1.0, 1.0
    sizes = np.array([2, 1])
    ratios = sizes * fisher_above(sizes, solution.residuals.dof, 0.05) / chi_square_above(sizes, 0.05)
    horizontal, vertical = np.sqrt(np.minimum(ratios, 1 / max(scale, 1e-12))).tolist()
    return horizontal, vertical
