"""Weights of levelled sections."""

from dataclasses import replace

import numpy as np

from misclose.engine.settings import LevellingSettings
from misclose.engine.survey.observations import Observations


def weigh_sections(sections: Observations, settings: LevellingSettings) -> tuple[Observations, str]:
    """The sections with a variance each, and a phrase that says where the variances came from."""
    per_km, per_setup = settings.sd_mm_per_sqrt_km, settings.sd_mm_per_sqrt_setup
    rules = {
        "as exported": sections.covariance[:, 0, 0],
        f"{per_km:g} mm per root km": (per_km / 1000) ** 2 * sections.column("length") / 1000,
        f"{per_setup:g} mm per root set-up": (per_setup / 1000) ** 2 * sections.column("setups"),
        f"{per_km:g} mm where no length is given": np.full(len(sections), (per_km / 1000) ** 2),
    }
    variance = np.full(len(sections), np.nan)
    used = []
    for phrase, candidate in rules.items():
        applies = np.isnan(variance) & (candidate > 0)
        variance[applies] = candidate[applies]
        if applies.any():
            used.append(phrase)
    return replace(sections, covariance=variance[:, None, None]), "; ".join(used)
