"""Compares surveys of one site, each against the first."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted, listed
from misclose.engine.monitoring.movement.alerts import limits_of, limits_used
from misclose.engine.monitoring.movement.comparison import (
    Comparison,
    compare,
    misfit_warning,
    orientation_warning,
    reference_marks,
    sizes,
)
from misclose.engine.monitoring.movement.free_network import FreeNetwork, free_networks
from misclose.engine.monitoring.movement.strain import strains
from misclose.engine.quality.outcome import Progress
from misclose.engine.result.record import Record
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.threads import one_thread
from misclose.engine.survey.whole import Survey


class Congruence(Record, frozen=True):
    test_value: float
    critical_value: float
    passed: bool


class Displacement(Record, frozen=True, omit_defaults=True):
    """In metres. Baselines with no position on Earth give x, y and z in place of east, north and up."""

    name: str
    network: str
    moved: bool
    past_limit: bool
    test_value: float
    east: float | None = None
    north: float | None = None
    up: float | None = None
    sd_e: float | None = None
    sd_n: float | None = None
    sd_u: float | None = None
    x: float | None = None
    y: float | None = None
    z: float | None = None
    sd_x: float | None = None
    sd_y: float | None = None
    sd_z: float | None = None


class Strain(Record, frozen=True):
    marks: tuple[str, ...]
    e1_ppm: float
    e2_ppm: float
    azimuth: float


class Epoch(Record, frozen=True):
    """One epoch compared with the first. The first epoch itself has only its fit."""

    path: str
    dof: int
    variance_factor: float | None
    # Of the network that is furthest from congruent.
    congruence: Congruence | None = None
    stable: tuple[str, ...] = ()
    # Worst first.
    stations: tuple[Displacement, ...] = ()
    strain: tuple[Strain, ...] = ()


def compare_epochs(
    surveys: Sequence[tuple[str, Survey, Settings]], settings: Settings, progress: Progress
) -> tuple[list[Epoch], Remarks]:
    """Each survey comes with its path and with the settings that weigh it."""
    remarks, adjusted, confidence = Remarks(), [], settings.tests.confidence
    reference = frozenset().union(
        *(reference_marks(one, settings.monitor.reference) for _, one, _ in surveys)
    )
    with one_thread():
        for path, survey, own in surveys:
            progress(f"adjusting {path}")
            adjusted.append(remarks.take(free_networks(survey, own)))
            remarks.problems += [
                problem for one in adjusted[-1] for problem in misfit_warning(one, confidence)
            ]
        remarks.problems += [problem for one in adjusted[0] for problem in orientation_warning(one)]
        epochs = [Epoch(path=surveys[0][0], **_fit(adjusted[0]))]
        for number, (path, _, _) in enumerate(surveys[1:], 1):
            progress(f"comparing {path}")
            found = _comparisons(adjusted[0], adjusted[number], reference, confidence, number)
            if not found:
                message = (
                    f"This survey and {surveys[0][0]} have too few marks in common to compare. Check the files, "
                    "and the marks' names."
                )
                raise InputError(
                    " ".join(
                        [message, *(str(one) for one in remarks.problems[:1] if one.severity == "error")]
                    ),
                    path,
                )
            remarks.add(_doubts(path, [*adjusted[0], *adjusted[number]], found))
            epochs.append(_epoch(path, adjusted[number], found, settings))
    return epochs, remarks


def _comparisons(
    before: list[FreeNetwork],
    after: list[FreeNetwork],
    reference: frozenset[str],
    confidence: float,
    number: int,
) -> list[tuple[FreeNetwork, Comparison]]:
    home = {(one.kind, name): one for one in before for name in one.names}
    common = [(home[key], one) for one in after for name in one.names if (key := (one.kind, name)) in home]
    return [
        (first, found)
        for first, second in dict.fromkeys(common)
        if (found := compare(first, second, reference, confidence, len(common) * number))
    ]


def _doubts(path: str, networks: list[FreeNetwork], found: list[tuple[FreeNetwork, Comparison]]) -> Remarks:
    remarks = Remarks()
    tested = {(first.kind, name) for first, one in found for name in one.names}
    if missing := sorted({name for one in networks for name in one.names if (one.kind, name) not in tested}):
        message = (
            f"{counted(len(missing), 'mark')} could not be tested. "
            "A mark must be observed by the same technique here and in the "
            "first epoch: "
            f"{listed(missing, 12)}."
        )
        remarks.say(path, None, message, "warning")
    for _, one in found:
        for doubt in one.doubts:
            remarks.say(path, None, doubt, "warning")
        if one.axes == "xyz":
            message = (
                "No position on Earth is known, so movements are along X, Y and Z. For east, north and up, add a "
                "file of name,lat,lon,h for one mark."
            )
            remarks.say(None, None, message, "warning")
        remarks.used |= {("monitor.reference", name) for name in one.names}
        remarks.used |= limits_used(one.axes)
    return remarks


def _fit(networks: list[FreeNetwork]) -> dict[str, Any]:
    dof = sum(one.dof for one in networks)
    return {"dof": dof, "variance_factor": sum(one.vtpv for one in networks) / dof if dof else None}


def _epoch(
    path: str, networks: list[FreeNetwork], found: list[tuple[FreeNetwork, Comparison]], settings: Settings
) -> Epoch:
    worst = max((one for _, one in found), key=lambda one: one.test_value / one.critical_value)
    stations = [row for first, one in found for row in _displacements(first.kind, one, settings)]
    return Epoch(
        path=path,
        **_fit(networks),
        congruence=Congruence(
            test_value=worst.test_value,
            critical_value=worst.critical_value,
            passed=worst.test_value <= worst.critical_value,
        ),
        stable=tuple(
            sorted({one.names[row] for _, one in found for row in np.flatnonzero(one.stable).tolist()})
        ),
        stations=tuple(
            sorted(stations, key=lambda one: (not one.past_limit, not one.moved, -one.test_value))
        ),
        strain=tuple(
            row for first, one in found if first.kind == "terrestrial" for row in _strain(first, one)
        ),
    )


def _displacements(kind: str, found: Comparison, settings: Settings) -> Iterator[Displacement]:
    is_local = found.axes != "xyz"
    keys = (
        ("east", "north", "up", "sd_e", "sd_n", "sd_u")
        if is_local
        else ("x", "y", "z", "sd_x", "sd_y", "sd_z")
    )
    past = (sizes(found.movements) > limits_of(settings.monitor)).any(axis=1) & is_local
    columns: list[Any] = [np.hstack([found.movements, found.sd]), found.ratios > 1, past, found.tests]
    for name, values, moved, is_past, test in zip(
        *[found.names, *(one.tolist() for one in columns)], strict=True
    ):
        known = {key: value for key, value in zip(keys, values, strict=True) if not math.isnan(value)}
        yield Displacement(name=name, network=kind, moved=moved, past_limit=is_past, test_value=test, **known)


def _strain(first: FreeNetwork, found: Comparison) -> Iterator[Strain]:
    rows = np.flatnonzero(~np.isnan(found.movements[:, 0]))
    node = {name: node for node, name in enumerate(first.names)}
    names = [found.names[row] for row in rows]
    triangles, values = strains(
        first.coordinates[[node[name] for name in names], :2], found.movements[rows, :2]
    )
    for triangle, (e1, e2, azimuth) in zip(triangles.tolist(), values.tolist(), strict=True):
        yield Strain(
            marks=tuple(names[one] for one in triangle), e1_ppm=1e6 * e1, e2_ppm=1e6 * e2, azimuth=azimuth
        )
