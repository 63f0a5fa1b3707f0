"""Summaries of absolute and relative accuracy, and the accuracy of pairs that were asked for."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from misclose.engine.basics.ordering import stable_order
from misclose.engine.networks.solution import Solution
from misclose.engine.presentation.drawing import ELLIPSE_95
from misclose.engine.quality.accuracy import accuracy_columns, accuracy_scale, spread, widening
from misclose.engine.result.summary import Accuracy, PairAccuracy
from misclose.engine.solver.blocks import propagate
from misclose.engine.tabulation.columns import Columns


def observed_pairs(observations: Sequence[Columns]) -> Columns:
    """Relative accuracy, with each pair of stations once. Empty where there is none."""
    parts = [columns for columns in observations if "relative_radius_95" in columns]
    if not parts:
        return {}
    used = np.concatenate([~columns["excluded"] for columns in parts])
    names = ("start", "end", "length", "relative_ellipse", "relative_radius_95", "relative_vertical_95")
    start, end, *rest = (
        parts[0][name] if len(parts) == 1 else np.concatenate([part[name] for part in parts])
        for name in names
    )
    keys = np.where(
        used,
        np.minimum(start, end) * (np.int64(max(start.max(), end.max())) + 1) + np.maximum(start, end),
        -1,
    )
    order = stable_order(keys)
    rows = order[np.diff(keys[order], prepend=-1) > 0]
    length, ellipse, radius, vertical = (column.take(rows, axis=0) for column in rest)
    return {
        "start": start[rows],
        "end": end[rows],
        "length": length,
        "semi_major": ellipse[:, 0],
        "semi_minor": ellipse[:, 1],
        "radius_95": radius,
        "vertical_95": vertical,
    }


def summarise(columns: Columns) -> Accuracy:
    """Of stations, or of pairs, which have a length."""
    if "radius_95" not in columns:
        return Accuracy()
    spreads = {name: spread(columns[name]) for name in ("radius_95", "vertical_95")}
    spreads |= {f"{name}_95": spread(ELLIPSE_95 * columns[name]) for name in ("semi_major", "semi_minor")}
    if "height_95" in columns:
        spreads["height_95"] = spread(columns["height_95"])
    if "length" in columns:
        per_million = 1e6 / np.where(columns["length"] > 0, columns["length"], np.nan)
        spreads |= {
            f"{name}_ppm": spread(columns[f"{name}_95"] * per_million) for name in ("radius", "vertical")
        }
    return Accuracy(**spreads)


def asked_pairs(solution: Solution) -> Iterator[PairAccuracy]:
    """Q₁₁ + Q₂₂ − Q₁₂ − Q₂₁, which costs one more solve for each pair."""
    model = solution.model
    wanted = model.settings.accuracy.pairs
    nodes = (
        {name: node for node, name in enumerate(model.part.names)}
        if wanted and model.axes not in ("xyz", "gravity")
        else {}
    )
    for start, end in wanted:
        if start in nodes and end in nodes:
            ends = solution.coordinates[[nodes[start], nodes[end]]]
            covariance = solution.covariance.of_difference(nodes[start], nodes[end]) * accuracy_scale(
                solution
            )
            accuracy = accuracy_columns(
                propagate(model.to_local(ends.mean(axis=0)[None]), covariance[None]), widening(solution)
            )
            length = float(np.linalg.norm(ends[1] - ends[0])) if ends.shape[1] > 1 else 0.0
            figures = {name: float(column[0]) for name, column in accuracy.items() if name != "sd"}
            for name in ("radius", "vertical"):
                figures[f"{name}_ppm"] = figures[f"{name}_95"] / length * 1e6 if length else math.nan
            known = {name: None if math.isnan(value) else value for name, value in figures.items()}
            yield PairAccuracy(start=start, end=end, length=length or None, **known)
