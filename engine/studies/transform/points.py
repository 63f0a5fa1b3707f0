"""Named points in one coordinate system, and the PROJ steps that lead from there to a model's own coordinates."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyproj import Transformer

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.basics.text import listed
from misclose.engine.geodesy.systems import system
from misclose.engine.survey.marks import Mark, Role

_TRUSTED_FIRST: tuple[Role, ...] = ("control", "check", "approximate")
_RADIANS = "+proj=unitconvert +xy_in=deg +xy_out=rad"
COLUMNS = {"geocentric": ("x", "y", "z"), "geographic": ("lon", "lat", "h"), "grid": ("e", "n", "height")}


@dataclass(frozen=True)
class Points:
    """`values` has the COLUMNS of its form, in metres and degrees. A height that is not given is NaN."""

    file: str
    form: str
    names: list[str]
    values: FloatArray
    ellipsoid: str
    # From the grid to longitude and latitude in radians, if the grid is known.
    unprojection: list[str] | None
    roles: Mapping[str, Role]

    def without(self, names: Collection[str]) -> "Points":
        rows = [row for row, name in enumerate(self.names) if name not in names]
        return replace(self, names=[self.names[row] for row in rows], values=self.values[rows])

    @property
    def is_on_earth(self) -> bool:
        return self.form != "grid" or self.unprojection is not None

    @property
    def to_geographic(self) -> list[str]:
        steps = {"geocentric": [f"+inv +proj=cart {self.ellipsoid}"], "geographic": [_RADIANS]}
        return steps.get(self.form) or self.unprojection or []

    @property
    def to_geocentric(self) -> list[str]:
        return [] if self.form == "geocentric" else [*self.to_geographic, f"+proj=cart {self.ellipsoid}"]


def points_of(
    marks: Sequence[Mark], file: str, code: str | None, form: str | None, problems: Sequence[Problem]
) -> Points:
    """In the `form` asked for, or else in the fullest that the marks have. `code` is an EPSG system."""
    crs = system(code, file) if code else None
    by_form = {own: _rows(marks, own, file) for own in COLUMNS}
    preferred = "grid" if crs and crs.is_projected and by_form["grid"] else None
    form = form or preferred or max(by_form, key=lambda own: len(by_form[own]))
    if not (rows := by_form[form]):
        remedy = problems[-1] if problems else "Give a table of name,x,y,z or name,lat,lon,h or name,e,n."
        raise InputError(f"There is no point with {form} coordinates. {remedy}", file)
    ellipsoid, unprojection = "+ellps=GRS80", None
    if crs and crs.ellipsoid:
        if crs.prime_meridian and crs.prime_meridian.longitude:
            raise InputError(
                f"{crs.name} does not count longitudes from Greenwich. Choose a version of it that does.",
                file,
            )
        ellipsoid = f"+a={crs.ellipsoid.semi_major_metre!r} +b={crs.ellipsoid.semi_minor_metre!r}"
    if crs and crs.is_projected and form == "grid":
        metres = 1 / crs.axis_info[0].unit_conversion_factor
        pipeline = (
            Transformer.from_crs(crs.to_2d(), crs.to_2d().geodetic_crs, always_xy=True).to_proj4() or ""
        )
        unprojection = [f"+proj=affine +s11={metres!r} +s22={metres!r}"] * (metres != 1)
        unprojection += [*(step.strip() for step in pipeline.split("+step")[1:]), _RADIANS]
    values = np.array([row for row, _ in rows.values()], float)
    roles = {name: role for name, (_, role) in rows.items()}
    return Points(file, form, list(rows), values, ellipsoid, unprojection, roles)


def unused_facts(marks: Sequence[Mark], points: Points, code: str | None) -> list[Problem]:
    """What the file says of its coordinates that a transformation does not use."""
    problems = []
    if frames := sorted({mark.frame for mark in marks if mark.frame}):
        message = (
            f"The frame {listed(frames)} is not used: the coordinates are transformed as they stand. "
            "--source-crs and --target-crs give a grid or an ellipsoid."
        )
        problems.append(Problem(points.file, None, message, "note"))
    if any(sd is not None for mark in marks for sd in (mark.sd_east, mark.sd_north, mark.sd_up)):
        message = "The standard deviations are not used: all points have equal weight."
        problems.append(Problem(points.file, None, message, "note"))
    crs = system(code, points.file) if code and points.form == "grid" else None
    if crs and crs.is_projected and any(mark.unit_is_assumed for mark in marks):
        axis = crs.axis_info[0]
        if axis.unit_conversion_factor != 1:
            message = (
                f"The grid's unit, the {axis.unit_name}, is not used: eastings and northings that state no unit "
                "are read as metres. State their unit in the headings, or under [[files]]."
            )
            problems.append(Problem(points.file, None, message, "warning"))
    return problems


def _rows(marks: Sequence[Mark], form: str, file: str) -> dict[str, tuple[tuple[float | None, ...], Role]]:
    """Each point's coordinates from its most trusted row, and that row's role."""
    rows: dict[str, tuple[tuple[float | None, ...], Role]] = {}
    for mark in sorted(marks, key=lambda mark: _TRUSTED_FIRST.index(mark.role)):
        height = mark.height if mark.ellipsoidal_height is None else mark.ellipsoidal_height
        row: tuple[float | None, ...] | None = mark.xyz if form == "geocentric" else None
        if form == "geographic" and mark.latitude is not None and mark.longitude is not None:
            row = math.degrees(mark.longitude), math.degrees(mark.latitude), height
        elif form == "grid" and mark.east is not None:
            row = mark.east, mark.north, height
        if not row:
            continue
        first, role = rows.setdefault(mark.name, (row, mark.role))
        if role == mark.role and first != row:
            raise InputError(
                f"{mark.name} is listed twice, with different coordinates. Remove one of the rows.",
                file,
                mark.line,
            )
    return rows


def require_heights(points: Points, rows: Sequence[int], model: str) -> None:
    if missing := [points.names[row] for row in rows if np.isnan(points.values[row, 2])]:
        raise InputError(
            f"{model} needs heights, and {listed(missing)} have none. Add them, or use helmert4.", points.file
        )


def pipeline(steps: Sequence[str]) -> str:
    return " +step ".join(["+proj=pipeline", *steps])


def inverse(steps: Sequence[str]) -> list[str]:
    return [
        step.removeprefix("+inv ") if step.startswith("+inv ") else f"+inv {step}" for step in reversed(steps)
    ]


def through(steps: Sequence[str], values: FloatArray) -> FloatArray:
    values = np.nan_to_num(values)
    if not steps:
        return values
    x, y, z = values.T.tolist()
    # The step that does nothing keeps pyproj from taking degrees for granted at either end.
    moved = np.transpose(
        Transformer.from_pipeline(pipeline(["+proj=affine", *steps, "+proj=affine"])).transform(x, y, z)
    )
    if not np.isfinite(moved).all():
        raise InputError(
            "Some points lie outside their coordinate system. Check the systems, and the columns' order."
        )
    return moved
