"""Corrects levelled sections: for the instrument and the Earth's curvature, and then orthometrically."""

from collections.abc import Sequence

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import counted, listed
from misclose.engine.geodesy import orthometric
from misclose.engine.geodesy.ellipsoid import FREE_AIR_GRADIENT
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.patterns import by_pattern
from misclose.engine.settings.sections import LevellingSettings
from misclose.engine.solver.chaining import components
from misclose.engine.survey.control import first_value
from misclose.engine.survey.observations import Observations
from misclose.engine.survey.whole import Survey

# Curvature less refraction, in metres for each square metre of sight.
CURVATURE = 0.0675e-6
_NAMES = {"auto": "Helmert's", "helmert": "Helmert's", "hees": "Strang van Hees's", "normal": "the normal"}


def correct_sights(
    sections: Observations, settings: LevellingSettings, files: Sequence[str]
) -> tuple[Observations, Remarks]:
    remarks = Remarks()
    if "imbalance" not in sections.optional:
        return sections, remarks
    correction = np.full(len(sections), np.nan)
    for share in by_pattern(settings, settings.files, sections.file, files):
        own, rows = share.settings, share.rows
        if not np.isnan(sections.column("imbalance")[rows]).all():
            remarks.used |= share.keys("levelling", "collimation_sec", "curvature")
        if own.collimation_sec or own.curvature:
            collimation = np.radians(own.collimation_sec / 3600) * sections.column("imbalance")[rows]
            correction[rows] = (
                -collimation - own.curvature * CURVATURE * sections.column("imbalance_squares")[rows]
            )
    return sections.corrected("sight_correction", correction), remarks


def correct_orthometric(
    sections: Observations, names: Sequence[str], survey: Survey, heights: FloatArray | None, method: str
) -> tuple[Observations, Remarks]:
    """`heights` are rough ones, or None where nothing places the network above the sea."""
    remarks = Remarks(used={"levelling.correction"})
    if method == "none" or (method == "auto" and not any(mark.gravity for mark in survey.marks.values())):
        return sections, remarks
    marks = list(map(survey.mark, names))
    gravity = np.array([first_value(mark.gravity) for mark in marks], float)
    latitude = np.array([first_value(mark.position) for mark in marks], float)
    missing = np.isnan(latitude if method == "normal" else gravity)
    if method == "auto" and missing.all():
        return sections, remarks
    if heights is None:
        message = f"The network of {names[0]} has no orthometric correction, which needs a height. Give one mark's height."
        remarks.say(None, None, message, "warning")
        return sections, remarks
    ends = sections.stations
    if method != "normal":
        gravity = _interpolated(gravity, heights, sections.take(sections.active))
        if count := int((missing & ~np.isnan(gravity)).sum()):
            remarks.say(
                None,
                None,
                f"Gravity was interpolated at {counted(count, 'mark')} between those that have it.",
                "note",
            )
        missing = np.isnan(gravity)
    start, dh = heights[ends[:, 0]], sections.value[:, 0]
    if method == "normal":
        correction = orthometric.normal(start, dh, latitude[ends])
    elif method == "hees":
        correction = orthometric.strang_van_hees(start, dh, gravity[ends], latitude[ends])
    else:
        correction = orthometric.helmert(start, dh, gravity[ends])
    without = np.flatnonzero(np.isnan(correction))
    problem = Problem(
        None,
        None,
        f"{counted(len(sections), 'section')} got {_NAMES[method]} orthometric correction.",
        "note",
    )
    if len(without):
        message = (
            f"{len(without):,} of {counted(len(sections), 'section')} did not get {_NAMES[method]} orthometric correction: "
            f"{'latitude' if method == 'normal' else 'gravity'} is missing at "
            f"{listed([names[node] for node in np.flatnonzero(missing)[:1000]])}."
        )
        problem = Problem(
            survey.files[sections.file[without[0]]], int(sections.line[without[0]]), message, "warning"
        )
    remarks.problems.append(problem)
    return sections.corrected("orthometric_correction", correction), remarks


def _interpolated(gravity: FloatArray, heights: FloatArray, sections: Observations) -> FloatArray:
    """Gravity at the marks between those that have it. The Bouguer anomaly is taken to change evenly along the lines."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    count, known = len(gravity), ~np.isnan(gravity)
    ends = np.concatenate([sections.stations, sections.stations[:, ::-1]])
    root = components(count, ends[~known[ends].any(axis=1)])
    shore = ends[~known[ends[:, 0]] & known[ends[:, 1]]]
    neighbours = np.unique(np.stack([root[shore[:, 0]], shore[:, 1]], axis=1), axis=0)
    between = np.flatnonzero(~known & (np.bincount(neighbours[:, 0], minlength=count)[root] > 1))
    if not len(between):
        return gravity
    length = np.tile(np.where(sections.column("length") > 0, sections.column("length"), 1000), 2)
    nearness = coo_array((1 / length, (ends[:, 0], ends[:, 1])), (count, count)).tocsr()[between]
    fall = (FREE_AIR_GRADIENT - orthometric.BOUGUER_GRADIENT) * heights
    completed = gravity.copy()
    balance = (diags_array(nearness.sum(axis=1)) - nearness[:, between]).tocsc()
    completed[between] = spsolve(balance, nearness @ np.nan_to_num(gravity + fall)) - fall[between]
    return completed
