"""Weights of baselines and observed positions: exported covariances, scaled, or the empirical model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.geodesy.ellipsoid import local_axes_at
from misclose.engine.networks.weights.weighting import Weighting
from misclose.engine.settings.ledger import Key
from misclose.engine.settings.patterns import as_exported, by_pattern
from misclose.engine.settings.sections import GnssSettings
from misclose.engine.solver.blocks import diagonal, propagate, transposed
from misclose.engine.survey.groups import transform_groups
from misclose.engine.survey.observations import BASELINE, LOCAL_FACTORS, Observations

EMPIRICAL = ("horizontal_mm", "horizontal_ppm", "vertical_mm", "vertical_ppm")


def weigh_gnss(
    table: Observations,
    groups: tuple[FloatArray, ...],
    xyz: FloatArray | None,
    settings: GnssSettings,
    files: Sequence[str],
) -> Weighting:
    """Weights a table of baselines or of positions. `xyz` is None where no position on Earth is known."""
    missing = np.isnan(table.covariance[:, 0, 0])
    has_factors = any(name in table.optional for name in LOCAL_FACTORS)
    adds = settings.centring_mm or settings.antenna_height_mm
    if settings.model == "file" and not (missing.any() or has_factors or adds or settings.files):
        scaled = (
            table if settings.scale == 1 else replace(table, covariance=settings.scale * table.covariance)
        )
        groups = transform_groups(
            groups, table, np.broadcast_to(settings.scale**0.5 * np.eye(3), (len(table), 3, 3))
        )
        return Weighting(scaled, groups, [as_exported(settings.scale)], {"gnss.scale"})

    # East, north and up: factors on the exported standard deviations, the empirical ones, and those of setting up.
    factors = np.stack([table.column(name) for name in LOCAL_FACTORS], axis=1)
    empirical, setting_up = np.full(factors.shape, np.nan), np.zeros(factors.shape)
    phrases = []
    used: set[Key] = set()
    for share in by_pattern(settings, settings.files, table.file, files):
        own, rows = share.settings, share.rows
        modelled = rows & is_modelled(table, own)
        factors[rows] *= np.sqrt(own.scale)
        empirical[modelled] = empirical_sd(lengths_of(table)[modelled], own)
        setting_up[rows] = np.array([own.centring_mm, own.centring_mm, own.antenna_height_mm]) / 1000
        parts = {
            as_exported(own.scale): (rows & ~modelled).any(),
            describe_empirical(own): modelled.any(),
            f"centring {own.centring_mm:g} mm, antenna height {own.antenna_height_mm:g} mm": setting_up[
                rows
            ].any(),
        }
        used |= share.keys("gnss", *["model"] * (table.kind == BASELINE), "centring_mm", "antenna_height_mm")
        used |= share.keys(
            "gnss", *EMPIRICAL * bool(modelled.any()), *["scale"] * bool((rows & ~modelled).any())
        )
        phrases += [share.label + phrase for phrase, applies in parts.items() if applies]
    if xyz is None:
        axes: FloatArray = np.eye(3)
        factors, empirical, setting_up = (
            np.sqrt(np.mean(values**2, axis=1, keepdims=True)) * np.ones(3)
            for values in (factors, empirical, setting_up)
        )
        phrases.append("horizontal and vertical averaged, because no position is known")
    else:
        axes = local_axes_at(xyz[table.stations].mean(axis=1))

    def along_axes(terms: FloatArray) -> FloatArray:
        return transposed(axes) @ (terms[:, :, None] * axes)

    covariance = np.where(missing[:, None, None], np.eye(3), table.covariance)
    exported = np.sqrt(diagonal(propagate(axes, covariance)))
    transform = along_axes(np.where(np.isnan(empirical), factors, empirical / exported))
    set_ups = along_axes(table.kind.station_count * setting_up**2)
    weighted = replace(table, covariance=propagate(transform, covariance) + set_ups)
    return Weighting(weighted, transform_groups(groups, table, transform), phrases, used)


def is_modelled(table: Observations, settings: GnssSettings) -> BoolArray:
    """The rows that the empirical model weights. A position has no length, so it keeps its own covariance."""
    return np.asarray(
        np.isnan(table.covariance[:, 0, 0]) | (settings.model == "empirical" and table.kind == BASELINE)
    )


def lengths_of(table: Observations) -> FloatArray:
    """The length of each baseline in metres, and zero for a position."""
    return np.asarray(np.linalg.norm(table.value, axis=1) * (table.kind == BASELINE))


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
