"""Estimates a transformation, tests each common point against the others, and applies it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, QhullError
from scipy.special import fdtrc

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted, listed
from misclose.engine.geodesy.ellipsoid import local_axes_at, to_geographic
from misclose.engine.quality.fit import significance_of_each
from misclose.engine.result.record import Record
from misclose.engine.solver.blocks import apply, diagonal, propagate
from misclose.engine.studies.transform.models import MODELS, Model
from misclose.engine.studies.transform.points import (
    COLUMNS,
    Points,
    inverse,
    pipeline,
    require_heights,
    through,
)

# In radians: beyond this, treating the rotations as small shears a network of 10 km by a millimetre.
SMALL_ANGLE = 5e-4
EXTRAPOLATION = "The fit at the common points says little about points outside them. Do not extrapolate."


class CommonPoint(Record, frozen=True):
    """Transformed less target, east, north and up: with this point in the estimate, and without it."""

    name: str
    residual: tuple[float, ...]
    left_out_error: tuple[float, ...] | None
    outlier: bool


class CheckPoint(Record, frozen=True):
    """A common point that is not in the estimate: transformed less target. None where a height is not given."""

    name: str
    error: tuple[float | None, ...]


class AppliedPoint(Record, frozen=True):
    name: str
    coordinates: dict[str, float | None]
    # The standard deviation that the parameters alone give it, all axes together.
    sd: float | None
    extrapolated: bool


class Transformation(Record, frozen=True):
    model: str
    parameters: dict[str, float]
    standard_deviations: dict[str, float]
    sigma0: float | None
    dof: int
    proj: str
    # What the pipeline takes and gives, in metres and degrees.
    source_columns: tuple[str, ...]
    target_columns: tuple[str, ...]
    points: tuple[CommonPoint, ...]
    left_out_rms: float | None
    applied: tuple[AppliedPoint, ...]
    warnings: tuple[str, ...]
    check_points: tuple[CheckPoint, ...] = ()
    check_rmse: tuple[float | None, ...] = ()
    # Of helmert5, whose positions and heights each have a scatter of their own.
    sigma0_plane: float | None = None
    sigma0_height: float | None = None


@dataclass(frozen=True)
class _Fit:
    centroid: FloatArray
    design: FloatArray
    unknowns: FloatArray
    cofactors: FloatArray
    residuals: FloatArray
    families: tuple[slice, ...]

    @property
    def dof(self) -> int:
        return self.residuals.size - len(self.unknowns)

    @property
    def sigma0(self) -> float | None:
        return float(np.sqrt(np.sum(self.residuals**2) / self.dof)) if self.dof else None

    def unknowns_of(self, family: slice) -> BoolArray:
        return np.asarray(self.design[:, family].any(axis=(0, 1)))

    def dof_of(self, family: slice) -> int:
        return self.residuals[:, family].size - int(self.unknowns_of(family).sum())

    def sigma0_of(self, family: slice) -> float | None:
        dof = self.dof_of(family)
        return float(np.sqrt(np.sum(self.residuals[:, family] ** 2) / dof)) if dof else None

    @property
    def covariance(self) -> FloatArray | None:
        """Of the unknowns. None unless every family has redundancy."""
        sigma = np.zeros(len(self.unknowns))
        for family in self.families:
            if (own := self.sigma0_of(family)) is None:
                return None
            sigma[self.unknowns_of(family)] = own
        return self.cofactors * np.outer(sigma, sigma)


def estimate(
    source: Points,
    target: Points,
    name: str,
    further: Points | None,
    without: Collection[str],
    confidence: float,
) -> Transformation:
    """Only points that are control in both lists are fitted. Check points, and those of `without`, test the fit."""
    model = MODELS[name]
    row_of = {point: row for row, point in enumerate(target.names)}
    roles = {point: {source.roles[point], target.roles[point]} for point in source.names if point in row_of}
    rough = [point for point, own in roles.items() if "approximate" in own]
    checks = {point for point, own in roles.items() if "check" in own or point in without}.difference(rough)
    fitted = roles.keys() - checks - set(rough)
    here = [row for row, point in enumerate(source.names) if point in fitted]
    names = [source.names[row] for row in here]
    further = further or source.without(fitted)
    there = [row_of[point] for point in names]
    if len(names) < (fewest := {"shift3": 1, "helmert7": 3}.get(name, 2)):
        raise InputError(
            f"{name} needs {counted(fewest, 'common point')}, and there are {len(names)}. "
            "Check their names, and that their role is control."
        )
    for points, rows in ((source, here), (target, there)) if model.components == 3 else ():
        require_heights(points, rows, name)
    before, after = _working_steps(model, source, target, source.values[here], target.values[there])
    start, end = through(before, source.values[here]), through(after, target.values[there])
    fit = _fit(model, start, end)
    if name == "helmert7" and np.abs(fit.unknowns[3:]).max() > SMALL_ANGLE * 20:
        raise InputError(
            "The rotation or scale is too large for helmert7's small angles. Use helmert4 or helmert5."
        )
    mirrored = _fit(model, start, end[:, [1, 0, 2]]).sigma0 if model.is_plane else None
    if mirrored is not None and fit.sigma0 and mirrored < fit.sigma0 / 100:
        raise InputError(
            "The points fit far better with east and north swapped. Check the columns' headings.", target.file
        )
    parameters = model.parameters(fit.unknowns, fit.centroid)
    steps = [*before, model.step(parameters), *inverse(after)]
    is_geocentric = not model.is_plane and target.is_on_earth

    def axes_at(places: FloatArray) -> FloatArray:
        width = model.components
        return (
            local_axes_at(places)
            if is_geocentric
            else np.broadcast_to(np.eye(width), (len(places), width, width))
        )

    common = _common_points(names, fit, axes_at(end), confidence)
    check_points = []
    for row, point in enumerate(source.names):
        if point in checks:
            given, wanted = source.values[[row]], target.values[[row_of[point]]]
            place, goal = through(before, given), through(after, wanted)
            gap = model.design(place - fit.centroid) @ fit.unknowns - (goal - place)[:, : model.components]
            error: list[float | None] = apply(axes_at(goal), gap)[0].tolist()
            if model.components == 3 and np.isnan(given[0, 2] + wanted[0, 2]):
                error[2] = None
            check_points.append(CheckPoint(name=point, error=tuple(error)))
    errors = [float(np.linalg.norm(point.left_out_error)) for point in common if point.left_out_error]
    applied = (
        _applied(further, model, fit, before, steps, start, is_geocentric, target) if further.names else ()
    )
    outliers = [point.name for point in common if point.outlier]
    outside = [point.name for point in applied if point.extrapolated]
    warnings = {
        f"{listed(outliers)} does not fit the other points. Check it, or leave it out with --without.": outliers,
        f"Approximate coordinates are neither fitted nor checked: {listed(rough)}.": rough,
        "There is no redundancy, so a wrong point would pass unseen.": not fit.dof,
        "The rotations are too large for helmert7's small angles. Use helmert4 or helmert5.": name
        == "helmert7"
        and np.abs(fit.unknowns[3:6]).max() > SMALL_ANGLE,
        "The target's ellipsoid is not stated, and was taken as GRS80. Give --target-crs.": _is_unstated(
            target
        ),
        "The source's ellipsoid is not stated, and was taken as GRS80. Give --source-crs.": _is_unstated(
            source
        ),
        "helmert4 does not transform heights.": name == "helmert4"
        and not np.isnan(further.values[:, 2]).all(),
        f"These points lie outside the common points, and are extrapolated: {listed(outside)}.": outside,
        EXTRAPOLATION: True,
    }
    return Transformation(
        model=name,
        parameters=parameters,
        standard_deviations=_standard_deviations(model, fit),
        sigma0=fit.sigma0,
        dof=fit.dof,
        proj=pipeline(steps),
        source_columns=COLUMNS[source.form],
        target_columns=COLUMNS[target.form],
        points=common,
        left_out_rms=_rms(errors),
        applied=applied,
        warnings=tuple(warning for warning, applies in warnings.items() if applies),
        check_points=tuple(check_points),
        check_rmse=tuple(map(_rms, zip(*(point.error for point in check_points), strict=True))),
        sigma0_plane=fit.sigma0_of(fit.families[0]) if len(fit.families) > 1 else None,
        sigma0_height=fit.sigma0_of(fit.families[1]) if len(fit.families) > 1 else None,
    )


def _rms(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.sqrt(np.mean(np.square(known)))) if known else None


def _is_unstated(points: Points) -> bool:
    return points.form == "geographic" and "GRS80" in points.ellipsoid


def needless_systems(name: str, source: Points, target: Points) -> list[str | None]:
    """For the source and the target: why its coordinate system has no effect on the model, or None if it has one."""
    is_plane = MODELS[name].is_plane

    def reason(points: Points) -> str | None:
        if points.form == "grid" and is_plane:
            return f"{name} works on the eastings and northings as they stand"
        if points.form == "grid" and not points.is_on_earth:
            return "the points are eastings and northings, and that system is not a grid"
        if points.form == "geocentric" and not is_plane:
            return f"{name} works on X, Y and Z as they stand"
        return None

    return [reason(source), reason(target)]


def _working_steps(
    model: Model, source: Points, target: Points, start: FloatArray, end: FloatArray
) -> tuple[list[str], list[str]]:
    """From each side's own coordinates to those in which the model works."""
    if not model.is_plane:
        if source.is_on_earth != target.is_on_earth:
            unknown = target if source.is_on_earth else source
            raise InputError(
                "The grid of these eastings and northings is not known. Give --source-crs or --target-crs, or use helmert4.",
                unknown.file,
            )
        return (source.to_geocentric, target.to_geocentric) if source.is_on_earth else ([], [])
    placed, values = (source, start) if source.form != "grid" else (target, end)
    if placed.form == "grid":
        return [], []
    latitude, longitude, _ = to_geographic(through(placed.to_geocentric, values).mean(axis=0))
    # A conformal plane about the centroid, which unlike a tangent one does not lean the marks with their heights.
    plane = f"+proj=tmerc +lat_0={np.degrees(latitude):.8f} +lon_0={np.degrees(longitude):.8f}"
    before, after = (
        [] if one.form == "grid" else [*one.to_geographic, f"{plane} {one.ellipsoid}"]
        for one in (source, target)
    )
    return before, after


def _fit(model: Model, start: FloatArray, end: FloatArray) -> _Fit:
    centroid = start.mean(axis=0)
    design, gaps = model.design(start - centroid), (end - start)[:, : model.components]
    flat = design.reshape(gaps.size, -1)
    scale = np.maximum(np.linalg.norm(flat, axis=0), 1e-300)
    if np.linalg.svd(flat / scale, compute_uv=False)[-1] < 1e-6:
        raise InputError(
            "The common points lie in one place or on one line, which does not determine this model. Add another point."
        )
    cofactors = np.linalg.inv((flat / scale).T @ (flat / scale)) / np.outer(scale, scale)
    unknowns = cofactors @ flat.T @ gaps.ravel()
    return _Fit(centroid, design, unknowns, cofactors, design @ unknowns - gaps, model.families)


def _standard_deviations(model: Model, fit: _Fit) -> dict[str, float]:
    if (covariance := fit.covariance) is None or not fit.sigma0:
        return {}
    values, vectors = np.linalg.eigh(fit.cofactors / np.outer(*[np.sqrt(diagonal(fit.cofactors))] * 2))
    nudges = np.sqrt(diagonal(covariance))[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    best = model.parameters(fit.unknowns, fit.centroid)
    nudged = [model.parameters(fit.unknowns + nudge, fit.centroid) for nudge in nudges.T]
    return {
        name: float(np.linalg.norm([other[name] - value for other in nudged]))
        for name, value in best.items()
        if not name.startswith("centre")
    }


def _common_points(
    names: list[str], fit: _Fit, axes: FloatArray, confidence: float
) -> tuple[CommonPoint, ...]:
    redundancy = np.eye(fit.residuals.shape[1]) - propagate(fit.design, fit.cofactors)
    checked = np.linalg.eigvalsh(redundancy)[:, 0] > 1e-9
    errors = apply(np.linalg.pinv(redundancy, hermitian=True), fit.residuals)
    outlying = np.zeros(len(names), bool)
    significance = significance_of_each(len(names) * len(fit.families), confidence)
    for family in fit.families:
        residuals = fit.residuals[:, family]
        width = residuals.shape[1]
        if (dof := fit.dof_of(family) - width) > 0:
            own = (errors[:, family] * residuals).sum(axis=1)
            # Rounding to 0.1 mm is the least scatter that coordinates have.
            others = np.maximum((np.sum(residuals**2) - own) / dof, 1e-8)
            outlying |= checked & (fdtrc(width, dof, own / width / others) < significance)
    return tuple(
        CommonPoint(
            name=name,
            residual=tuple((axes[row] @ fit.residuals[row]).tolist()),
            left_out_error=tuple((axes[row] @ errors[row]).tolist()) if checked[row] else None,
            outlier=bool(outlying[row]),
        )
        for row, name in enumerate(names)
    )


def _applied(
    further: Points,
    model: Model,
    fit: _Fit,
    before: list[str],
    steps: list[str],
    common: FloatArray,
    is_geocentric: bool,
    target: Points,
) -> tuple[AppliedPoint, ...]:
    start, moved = through(before, further.values), through(steps, further.values)
    if target.form != "geocentric":
        moved[np.isnan(further.values[:, 2]) | (model.components == 2), 2] = np.nan
    design, covariance = model.design(start - fit.centroid), fit.covariance
    sd = None if covariance is None else np.sqrt(diagonal(propagate(design, covariance)).sum(axis=1))
    to_plane = local_axes_at(fit.centroid)[:2].T if is_geocentric else np.eye(3)[:, :2]
    outside = _outside((common - fit.centroid) @ to_plane, (start - fit.centroid) @ to_plane)
    return tuple(
        AppliedPoint(
            name=name,
            coordinates={
                axis: None if np.isnan(value) else value
                for axis, value in zip(COLUMNS[target.form], moved[row].tolist(), strict=True)
            },
            sd=None if sd is None else float(sd[row]),
            extrapolated=bool(outside[row]),
        )
        for row, name in enumerate(further.names)
    )


def _outside(common: FloatArray, points: FloatArray) -> BoolArray:
    try:
        return np.asarray(Delaunay(common).find_simplex(points, tol=1e-6) < 0)
    except QhullError:
        # Points on one line enclose nothing.
        return np.asarray(np.linalg.norm(points[:, None] - common, axis=2).min(axis=1) > 1e-3)
