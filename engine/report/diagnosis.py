"""The likely cause of a failure, and the next step."""

import math

from misclose.engine.quality.suspects import Screening
from misclose.engine.result.summary import Network, Suspect
from misclose.engine.text import listed


def diagnose(network: Network, screening: Screening) -> str:
    if network.variance_factor is None:
        return "No observation is checked by another, so a blunder would pass unseen. Close a loop or repeat a line."
    if network.suspects:
        by_w = (
            ""
            if screening.uses_tau
            else " There is too little redundancy for τ, so the stated weights were trusted."
        )
        return _blunder(network.suspects[0]) + by_w
    ratio = math.sqrt(network.variance_factor)
    if network.status == "fail":
        return f"No observation stands out: the errors are {ratio:.1f} times the stated standard deviations throughout."
    if network.status == "pessimistic":
        return f"The errors are only {ratio:.2f} of the stated standard deviations: the weights are too cautious."
    return ""


def _blunder(suspect: Suspect) -> str:
    size = f"{1000 * math.hypot(*suspect.blunder):,.1f} mm"
    names = [str(observation) for observation in suspect.observations]
    subject = names[0] if len(names) == 1 else f"One of {listed(names, 3)}"
    factor = suspect.variance_factor_without
    without = f" Without it: {factor:.2f}, {suspect.status_without.upper()}." if factor is not None else ""
    return f"{subject} is {size} out.{without}"
