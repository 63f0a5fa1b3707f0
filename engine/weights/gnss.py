"""Weights of baselines: exported covariances, scaled, or the empirical model."""

from dataclasses import replace

import numpy as np

from misclose.engine.arrays import FloatArray
from misclose.engine.ellipsoid import local_axes_at
from misclose.engine.settings import GnssSettings
from misclose.engine.solver.blocks import diagonal, propagate, transposed
from misclose.engine.survey.groups import transform_groups
from misclose.engine.survey.observations import LOCAL_FACTORS, Observations


def weigh_baselines(
    baselines: Observations, groups: tuple[FloatArray, ...], xyz: FloatArray | None, settings: GnssSettings
) -> tuple[Observations, tuple[FloatArray, ...], str]:
    """The baselines and groups with their final covariances, and a phrase that describes the model.

    `xyz` is None where no position on Earth is known.
    """
    missing = np.isnan(baselines.covariance[:, 0, 0])
    empirical = missing | (settings.model == "empirical")
    phrases = []
    if not empirical.all():
        phrases.append("as exported" + (f", variances x {settings.scale:g}" if settings.scale != 1 else ""))
    has_factors = any(name in baselines.optional for name in LOCAL_FACTORS)
    if not (empirical.any() or has_factors or settings.scale != 1):
        return baselines, groups, phrases[0]

    covariance = np.where(missing[:, None, None], np.eye(3), baselines.covariance)
    axes = np.eye(3) if xyz is None else local_axes_at(xyz[baselines.stations].mean(axis=1))
    stretch = np.sqrt(settings.scale) * np.stack([baselines.column(name) for name in LOCAL_FACTORS], axis=1)
    sd = empirical_sd(np.linalg.norm(baselines.value, axis=1), settings)
    if empirical.any():
        phrases.append(describe_empirical(settings))
    if xyz is None and (has_factors or empirical.any()):
        stretch, sd = (np.sqrt(np.mean(values**2, axis=1, keepdims=True)) for values in (stretch, sd))
        phrases.append("horizontal and vertical averaged, for want of a position")
    stretch = np.where(empirical[:, None], sd / np.sqrt(diagonal(propagate(axes, covariance))), stretch)
    transform = transposed(axes) @ (stretch[:, :, None] * axes)
    weighted = replace(baselines, covariance=propagate(transform, covariance))
    return weighted, transform_groups(groups, baselines, transform), "; ".join(phrases)


def empirical_sd(length: FloatArray, settings: GnssSettings) -> FloatArray:
    """a + b·L east, north and up, in metres. It is a sum, not a root sum of squares (Lee and Seo)."""
    constant = np.array([settings.horizontal_mm, settings.horizontal_mm, settings.vertical_mm]) * 1e-3
    proportional = np.array([settings.horizontal_ppm, settings.horizontal_ppm, settings.vertical_ppm]) * 1e-6
    sd: FloatArray = constant + proportional * length[:, None]
    return np.maximum(sd, 1e-6)


def describe_empirical(settings: GnssSettings) -> str:
    return (
        f"{settings.horizontal_mm:g} mm + {settings.horizontal_ppm:g} ppm, "
        f"up {settings.vertical_mm:g} mm + {settings.vertical_ppm:g} ppm"
    )
