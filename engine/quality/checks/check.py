"""The outcome of checks of one kind."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Checks:
    """Checks of one kind. Their text is made on demand, since only the worst of a large network's are listed."""

    kind: str
    size: FloatArray
    tolerance: FloatArray  # NaN for a finding that cannot fail
    marks: Callable[[int], list[str]]
    note: Callable[[int], str] = lambda _: ""
    # Along the network's axes.
    misclosure: Callable[[IntArray], FloatArray] = lambda rows: np.full((len(rows), 3), np.nan)

    @property
    def failed(self) -> BoolArray:
        return self.size > self.tolerance
