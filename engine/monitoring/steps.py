"""Finds steps: the median of the latest few heights against that of the thirty before them.

Daily heights wander (flicker noise), so each comparison is judged by how much it has varied at this station.
"""

from dataclasses import dataclass

import numpy as np

from misclose.engine.arrays import FloatArray
from misclose.engine.monitoring import trailing

BEFORE = 30
# The number of latest heights, each with the usual spread of its comparison over that of a day-to-day change.
WINDOWS = {3: 0.76, 5: 0.70, 10: 0.65, 20: 0.65}
THRESHOLD = 4.0
# The spread is learnt from this many heights, to which the usual one adds the weight of this many more.
MEMORY, USUAL_WEIGHT = 730, 120
# Heights are seldom written with more digits than this, in metres, and a series that never varies has no spread.
LEAST_SPREAD = 1e-4
MOST_STEPS = 100
_MEAN_TO_SD = np.sqrt(np.pi / 2)


@dataclass(frozen=True)
class Step:
    """Indexes into the series, and the size in metres."""

    first: int
    raised: int
    size: float


@dataclass(frozen=True)
class Steps:
    steps: list[Step]
    # The heights less each step, as it was known when it was raised.
    levelled: FloatArray
    # The spread of a change from one height to the next.
    scatter: FloatArray


def find_steps(days: FloatArray, heights: FloatArray, learning: int) -> Steps:
    scatter = _scatter(heights)
    levelled, known = heights.copy(), heights.copy()
    changes = {count: _change(levelled, count) for count in WINDOWS}
    leeway = {count: _leeway(days, heights, count) for count in WINDOWS}
    steps: list[Step] = []
    start = learning
    while start < len(heights) and len(steps) < MOST_STEPS:
        ratios = np.array([_ratio(changes[count], scatter, count, *leeway[count]) for count in WINDOWS])
        # Two wild days in three do happen. The third must be well on its way too.
        each = np.array([trailing.delayed(levelled, back) for back in range(3)])
        ratios[0, np.abs(each - np.median(each, axis=0)).max(axis=0) > 0.6 * np.abs(changes[3])] = 0
        alarms = np.flatnonzero(ratios[:, start:].max(axis=0) > 1)
        if not len(alarms):
            break
        raised = start + int(alarms[0])
        count = list(WINDOWS)[ratios[:, raised].argmax()]
        first, size = _locate(levelled[: raised + 1], count, steps[-1].first + 1 if steps else 1)
        steps.append(Step(first, raised, size))
        levelled[first:] -= size
        known[raised:] -= size
        near = slice(max(first - 2 * BEFORE, 0), raised + 2 * BEFORE)
        for count in WINDOWS:
            changes[count][first : near.stop] = _change(levelled[near], count)[first - near.start :]
        start = raised + 1
    return Steps(_sized(steps, heights), known, scatter)


def _scatter(heights: FloatArray) -> FloatArray:
    changes = np.abs(np.diff(heights, prepend=heights[0]))
    # Wild days are cut down to about three standard deviations.
    tame = np.minimum(changes, np.maximum(4.5 * trailing.median(changes, 31), LEAST_SPREAD))
    counts = np.clip(np.arange(len(heights)), 1, MEMORY // 2)
    return np.asarray(np.maximum(_MEAN_TO_SD * trailing.total(tame, MEMORY // 2) / counts, LEAST_SPREAD))


def _change(heights: FloatArray, count: int) -> FloatArray:
    before = trailing.delayed(trailing.median(heights, BEFORE), count)
    change = trailing.median(heights, count) - before
    # Fewer heights before than after say too little.
    change[: 2 * count + 1] = 0
    return np.nan_to_num(change)


def _leeway(days: FloatArray, heights: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Across a gap a station wanders further, and follows its trend: a factor on the spread, and a distance."""
    index = np.arange(len(days))
    recent, before = np.maximum(index - count // 2, 0), np.maximum(index - count - BEFORE // 2, 0)
    oldest = np.maximum(before - 365, 0)
    span = days[before] - days[oldest]
    lag = days[recent] - days[before]
    usual = np.where(before > 10, span / np.maximum(before - oldest, 1) * (recent - before), lag)
    rate = np.abs(heights[before] - heights[oldest]) / np.maximum(span, 365)
    return np.maximum(lag / np.maximum(usual, 1), 1) ** 0.3, rate * np.maximum(lag - usual, 0)


def _ratio(
    change: FloatArray, scatter: FloatArray, count: int, factor: FloatArray, trend: FloatArray
) -> FloatArray:
    """Each comparison over its limit."""
    usual = WINDOWS[count] * scatter
    seen = np.clip(np.arange(len(change)) - 3 * count, 0, MEMORY)
    # The comparisons that the step itself may have entered are left out.
    past = trailing.delayed(trailing.total(np.minimum(np.abs(change), 5 * usual), MEMORY), count, 0)
    spread = (_MEAN_TO_SD * past + USUAL_WEIGHT * usual) / (seen + USUAL_WEIGHT)
    # A spread from a short history is itself uncertain.
    caution = 1 + 8 / (np.arange(len(change)) + 1)
    return np.asarray(np.abs(change) / (THRESHOLD * caution * factor * spread + trend))


def _locate(heights: FloatArray, count: int, earliest: int) -> tuple[int, float]:
    """The first height of the new level, by least absolute deviations, and the step."""
    old, new = np.median(heights[-count - BEFORE : -count]), np.median(heights[-count:])
    start = min(max(len(heights) - 2 * count, earliest), len(heights) - 1)
    gain = np.abs(heights[start:] - old) - np.abs(heights[start:] - new)
    first = start + int(np.cumsum(gain[::-1])[::-1].argmax())
    return first, float(np.median(heights[first:]) - np.median(heights[max(first - BEFORE, 0) : first]))


def _sized(steps: list[Step], heights: FloatArray) -> list[Step]:
    """With the heights that came after the alert, up to the next step."""
    limits = [0, *(step.first for step in steps), len(heights)]
    return [
        Step(
            step.first,
            step.raised,
            float(
                np.median(heights[step.first : max(end, step.first + 1)][:20])
                - np.median(heights[start : step.first][-20:])
            ),
        )
        for start, step, end in zip(limits, steps, limits[2:], strict=False)
    ]
