"""Orders of elimination that a daemon keeps from run to run. They save time, and change only the rounding."""

from itertools import repeat

import numpy as np

from misclose.engine.networks.model import Model
from misclose.engine.solver.dissection import Grouping
from misclose.engine.solver.pattern import EarlierOrder, Pattern

# Smaller networks are ordered afresh in a few hundredths of a second.
FEWEST_STATIONS = 5000
MOST_KEPT = 8
# With a larger share of new nodes, or this much more work for each node, a new order pays.
MOST_NEW, MORE_WORK = 0.05, 1.2


class KeptOrders:
    def __init__(self) -> None:
        # For each network: its stations' fronts, their parents, and the work of a factor for each node.
        self._kept: dict[tuple[str, str], tuple[dict[str, int], list[int], float]] = {}

    def offer(self, model: Model) -> EarlierOrder | None:
        if len(model.part.stations) < FEWEST_STATIONS or not (kept := self._kept.get(_key(model))):
            return None
        fronts, parents, work = kept
        own = np.full(len(model.coordinates), -1)
        own[: len(model.part.stations)] = np.fromiter(map(fronts.get, model.part.names, repeat(-1)), int)
        return (
            EarlierOrder(Grouping(own, parents), MORE_WORK * work * len(own))
            if (own < 0).mean() <= MOST_NEW
            else None
        )

    def keep(self, model: Model, pattern: Pattern) -> None:
        if len(model.part.stations) >= FEWEST_STATIONS and pattern.is_fresh:
            front_of, parents = pattern.grouping()
            fronts = dict(zip(model.part.names, front_of.tolist(), strict=False))
            self._kept.pop(_key(model), None)
            self._kept[_key(model)] = fronts, parents, pattern.halves.work / len(pattern.place)
            self._kept = dict(list(self._kept.items())[-MOST_KEPT:])


def _key(model: Model) -> tuple[str, str]:
    """A network is known by its kind and its control, which seldom change."""
    return model.kind, min((point.name for point in model.control), default="")
