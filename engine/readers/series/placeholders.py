"""Numbers that loggers write on a day without a solution."""

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray

# No station has these heights, in metres or millimetres.
_NEVER = (9999, 9999.9, 9999.99, 9999.999, 9999.9999, 99999, 99999.9, 99999.99, 999999)
# A station may have these, so they count only far from its other heights.
_SELDOM = (0, 99, 99.9, 99.99, 99.999, 99.9999, 999, 999.9, 999.99, 999.999, 999.9999, 8888, 32767, 32768)
FAR_METRES = 0.5


def placeholders(written: FloatArray, metres: FloatArray) -> BoolArray:
    """Which heights of one station only stand for a missing value. `written` has them in the file's own unit."""
    sizes = np.round(np.abs(written), 6)
    is_never = np.isin(sizes, _NEVER)
    suspect = is_never | np.isin(sizes, _SELDOM)
    if suspect.all() or not suspect.any():
        return is_never
    low, high = np.percentile(metres[~suspect], [1, 99])
    return np.asarray(suspect & ((metres < low - FAR_METRES) | (metres > high + FAR_METRES)))
