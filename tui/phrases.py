"""Wording that several panes share."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from misclose.engine.arrays import IntArray
from misclose.engine.result.summary import Network, Suspect
from misclose.engine.result.tables import Labels
from misclose.engine.result.wording import millimetres, network_names, variance_factor
from misclose.engine.text import listed

AXES = {"enu": ("east", "north", "up"), "xyz": ("X", "Y", "Z"), "height": ("east", "north", "up")}
NO_POSITION = (
    "No position on Earth is known, so the axes are geocentric X, Y and Z. For east, north and up, "
    "add a CSV file that gives one mark as name,lat,lon,h or name,x,y,z."
)


def signed_mm(metres: float) -> str:
    return millimetres(metres, signed=True)


def components(
    names: Iterable[str], values: Iterable[float], write: Callable[[float], str], unit: str = ""
) -> str:
    """Such as "east +1.2, north -0.4, up +7.0 mm". Unknown values are left out."""
    known = [
        f"{name} {write(value)}".strip()
        for name, value in zip(names, values, strict=False)
        if not math.isnan(value)
    ]
    return f"{', '.join(known)} {unit}".rstrip() if known else ""


def suspect_text(suspect: Suspect, network: Network) -> str:
    names = [str(observation) for observation in suspect.observations]
    subject = names[0] if len(names) == 1 else f"One of {listed(names, joint='or')}"
    axes = ("",) if len(suspect.blunder) == 1 else AXES[network.axes]
    size = components(axes, suspect.blunder, signed_mm, "mm")
    without = f"{variance_factor(suspect.variance_factor_without)}, {suspect.status_without.upper()}"
    which = "Its error" if len(names) == 1 else "If it is the first, its error"
    earlier = "" if suspect is network.suspects[0] else " and the worse suspects"
    return f"{subject}. {which} is {size}. Variance factor without it{earlier}: {without}."


def network_labels(networks: Sequence[Network], indexes: IntArray) -> Labels:
    """Blank for index -1, which is in no network."""
    return Labels([*network_names(networks), ""], np.where(indexes < 0, len(networks), indexes))
