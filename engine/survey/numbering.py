"""Numbers for names, in the order in which they first appear."""

from collections import defaultdict
from collections.abc import KeysView, Sequence
from itertools import count

import numpy as np

from misclose.engine.basics.arrays import IntArray


class Numbering:
    def __init__(self) -> None:
        # A new name draws its number without a step in Python, which counts at a million names.
        self._numbers: dict[str, int] = defaultdict(count().__next__)

    @property
    def given(self) -> KeysView[str]:
        """The names so far, in the order of their numbers."""
        return self._numbers.keys()

    def of(self, names: Sequence[str]) -> IntArray:
        return np.fromiter(map(self._numbers.__getitem__, names), np.int32, len(names))
