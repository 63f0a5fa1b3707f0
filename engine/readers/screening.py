"""Observations that cannot be right, whatever format they came in."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from misclose.engine.basics.arrays import AnyArray, BoolArray, FloatArray
from misclose.engine.survey.observations import DISTANCE, SLOPE_DISTANCE, Kind, Observations

# No length on or near the Earth, in metres, comes close to this.
LARGEST_VALUE = 1e8
# Standard deviations from 1 nm, or 0.0002 seconds, to 100 km; beyond them weights overflow the arithmetic.
VARIANCE_RANGE = (1e-18, 1e10)


def screen(table: Observations, names: Sequence[str], report: Callable[[int, str], None]) -> Observations:
    """The usable rows. Each of the others is reported once."""
    nameless = names.index("") if "" in names else -1
    ends = _rows_last(table.stations)
    stated = ~np.isnan(_rows_last(table.covariance)).all(axis=(0, 1))
    to_itself = np.zeros(len(table), bool)
    for one, other in combinations(ends, 2):
        to_itself |= one == other
    faults = {
        "has a mark with no name. Name it": (ends == nameless).any(axis=0),
        "joins a mark to itself. Check the names": to_itself,
        "has a value that is missing or impossibly large. Correct it": ~(
            np.abs(_rows_last(table.value)) < LARGEST_VALUE
        ).all(axis=0),
        "has a standard deviation of zero, or a covariance that is not positive definite. "
        "Export it with more digits, or give none": stated & ~positive_definite(table.covariance),
    }
    if table.kind in (DISTANCE, SLOPE_DISTANCE):
        faults["is zero or negative. Correct it"] = table.value[:, 0] <= 0
    elif table.kind.is_angle:
        faults["is more than a full circle. Check its unit"] = np.abs(table.value[:, 0]) > 2.25 * np.pi
    keep = np.ones(len(table), bool)
    for fault, found in faults.items():
        for row in np.flatnonzero(found & keep):
            marks = " to ".join(names[station] or "?" for station in table.stations[row])
            report(int(table.line[row]), f"The {table.kind.noun} {marks} was left out, because it {fault}.")
        keep &= ~found
    return table if keep.all() else table.take(keep)


def screen_groups(
    tables: dict[Kind, Observations], groups: Sequence[FloatArray], report: Callable[[int, str], None]
) -> dict[Kind, Observations]:
    """Leaves out the groups whose whole covariance is impossible, although each member's own is possible."""
    if not groups:
        return tables
    rows: dict[int, list[int]] = defaultdict(list)
    lines: dict[int, int] = {}
    for kind, table in tables.items():
        columns = (table.column("group"), table.column("group_row"), table.line)
        for group, first, line in zip(*(column.tolist() for column in columns), strict=True):
            if group >= 0:
                rows[group] += range(first, first + kind.component_count)
                lines.setdefault(group, line)
    faulty = [group for group, kept in rows.items() if not _has_root(groups[group][np.ix_(kept, kept)])]
    for group in faulty:
        report(
            lines[group],
            "The covariance of the correlated group that starts here is not positive definite, so the group was "
            "left out. Export it again.",
        )
    remaining = (table.take(~np.isin(table.column("group"), faulty)) for table in tables.values())
    return {table.kind: table for table in remaining if len(table)}


def _has_root(covariance: FloatArray) -> bool:
    try:
        return bool((np.linalg.cholesky(covariance).diagonal() ** 2 > 1e-13 * covariance.diagonal()).all())
    except np.linalg.LinAlgError:
        return False


def positive_definite(matrices: FloatArray) -> BoolArray:
    """For a stack of small matrices: whether elimination leaves each pivot clear of rounding error."""
    rest = _rows_last(matrices)
    variances = np.array([rest[step, step] for step in range(len(rest))])
    good = np.asarray(((variances > VARIANCE_RANGE[0]) & (variances < VARIANCE_RANGE[1])).all(axis=0))
    with np.errstate(all="ignore"):
        for variance in variances[1:]:
            rest = rest[1:, 1:] - rest[1:, :1] * rest[:1, 1:] / rest[:1, :1]
            good &= rest[0, 0] > 1e-10 * variance
    return good


def _rows_last(column: AnyArray) -> AnyArray:
    """numpy is several times quicker along one long axis than along many short ones."""
    return np.ascontiguousarray(np.moveaxis(column, 0, -1))
