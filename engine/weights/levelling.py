"""Weights of levelled sections."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from misclose.engine.arrays import FloatArray
from misclose.engine.settings import LevellingSettings
from misclose.engine.survey.observations import Observations
from misclose.engine.weights.patterns import as_exported, by_pattern


def weigh_sections(
    sections: Observations, settings: LevellingSettings, files: Sequence[str]
) -> tuple[Observations, str]:
    """The sections with a variance each, and a phrase that says where the variances came from."""
    variance = np.full(len(sections), np.nan)
    phrases = []
    for own, rows, label in by_pattern(settings, settings.files, sections, files):
        for phrase, candidate in _rules(sections, own).items():
            applies = rows & np.isnan(variance) & (candidate > 0)
            variance[applies] = candidate[applies]
            if applies.any():
                phrases.append(label + phrase)
    return replace(sections, covariance=variance[:, None, None]), "; ".join(phrases)


def _rules(sections: Observations, settings: LevellingSettings) -> dict[str, FloatArray]:
    """Variances, in order of preference."""
    per_km, per_setup = settings.sd_mm_per_sqrt_km, settings.sd_mm_per_sqrt_setup
    return {
        as_exported(settings.scale): settings.scale * sections.covariance[:, 0, 0],
        f"{per_km:g} mm per root km": (per_km / 1000) ** 2 * sections.column("length") / 1000,
        f"{per_setup:g} mm per root set-up": (per_setup / 1000) ** 2 * sections.column("setups"),
        f"{per_km:g} mm where no length is given": np.full(len(sections), (per_km / 1000) ** 2),
    }
