"""Which row of a static session to believe. A false fix claims millimetres, so only the other rows can expose it."""

from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
from misclose.engine.basics.problems import Severity
from misclose.engine.basics.text import counted

# In metres, beyond three stated standard deviations. One wrong cycle moves a position by 0.05 m or more.
_SAME_FIX = 0.04
# A settled float solution is still some centimetres out, whatever it claims.
_FLOAT_AGREES = 0.1


@dataclass(frozen=True)
class Choice:
    row: int
    # An error means that the row must not be used.
    doubt: str = ""
    severity: Severity = "note"


def choose_fix(positions: FloatArray, sd: FloatArray, is_fixed: BoolArray, is_float: BoolArray) -> Choice:
    """`sd` is the root of the sum of each row's three variances. At least one row is fixed."""
    fixed = np.flatnonzero(is_fixed)
    gaps = np.linalg.norm(positions[fixed] - np.median(positions[fixed], axis=0), axis=1)
    agreeing = fixed[gaps <= _SAME_FIX + 3 * sd[fixed]]
    if 2 * len(agreeing) <= len(fixed):
        doubt = (
            f"The fixed rows lie up to {gaps.max():.2f} m from their median, so the antenna moved or the fixes "
            "are false. The baseline was left out; process it again, or observe it again."
        )
        return Choice(int(fixed[-1]), doubt, "error")
    row = int(agreeing[-1])
    if against_floats := _against_floats(positions, sd, row, len(agreeing), np.flatnonzero(is_float)):
        return against_floats
    if len(agreeing) == len(fixed):
        return Choice(row)
    doubt = (
        f"Of {len(fixed):,} fixed rows, {len(fixed) - len(agreeing):,} lie up to {gaps.max():.2f} m from the rest, "
        "and were taken for false fixes. The last of the agreeing rows was used."
    )
    if row == fixed[-1] and len(agreeing) >= 0.8 * len(fixed):
        return Choice(row, doubt)
    return Choice(row, f"{doubt} Check it in a loop, or process it again.", "warning")


def _against_floats(
    positions: FloatArray, sd: FloatArray, row: int, support: int, floats: IntArray
) -> Choice | None:
    if not len(floats):
        return None
    # Of equally precise rows, the last has seen the most data.
    settled = floats[::-1][sd[floats[::-1]].argmin()]
    gap = float(np.linalg.norm(positions[settled] - positions[row]))
    is_contradicted = gap > _FLOAT_AGREES + 3 * np.hypot(sd[settled], sd[row])
    later = int((floats > row).sum())
    facts = (
        f"The fix holds for only {counted(support, 'row')}, and {counted(len(floats), 'float row')} "
        f"settle {gap:.2f} m from it"
    )
    if is_contradicted and later > support:
        remedy = "The baseline was left out; process it again, or observe it again."
        return Choice(row, f"{facts}, so it is probably false. {remedy}", "error")
    if 10 * support < (len(floats) if is_contradicted else later):
        return Choice(row, f"{facts}. Check it in a loop, or process it again.", "warning")
    return None
