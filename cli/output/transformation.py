"""A transformation as printed text."""

from collections.abc import Sequence

from misclose.cli.output.table import decimals, labelled, table
from misclose.engine.studies.transform.estimate import Transformation


def transformation_lines(found: Transformation) -> list[str]:
    fit = f"{found.model} from {len(found.points)} points; {found.dof} degrees of freedom"
    if found.sigma0_plane is not None and found.sigma0_height is not None:
        fit += f"; sigma0 {found.sigma0_plane:.4f} m in plan, {found.sigma0_height:.4f} m in height"
    elif found.sigma0 is not None:
        fit += f"; sigma0 {found.sigma0:.4f} m"
    lines = [fit, ""]
    parameters = {
        "Parameter": list(found.parameters),
        "Value": decimals(found.parameters.values(), 4),
        "sd": decimals(map(found.standard_deviations.get, found.parameters), 4),
    }
    points = {
        "Point": [point.name for point in found.points],
        **_along_axes("v", [point.residual for point in found.points]),
        **_along_axes("Left out ", [point.left_out_error or () for point in found.points]),
        "State": ["OUTLIER" * point.outlier for point in found.points],
    }
    lines += [
        *table(parameters, ["Parameter"]),
        "",
        "Residuals (v) are transformed minus target, in m. Left out is a point's error",
        "when the others alone are fitted.",
        *table(points, ["Point", "State"]),
        "",
    ]
    if found.check_points:
        checks = {
            "Check point": [*(point.name for point in found.check_points), "RMSE"],
            **_along_axes("Error ", [*(point.error for point in found.check_points), found.check_rmse]),
        }
        lines += [*table(checks, ["Check point"]), ""]
    if found.applied:
        applied = {
            "Applied to": [point.name for point in found.applied],
            **{
                axis: decimals(
                    [point.coordinates[axis] for point in found.applied], 9 if axis in ("lat", "lon") else 4
                )
                for axis in found.target_columns
            },
            "sd": decimals([point.sd for point in found.applied], 4),
            "State": ["extrapolated" * point.extrapolated for point in found.applied],
        }
        lines += [*table(applied, ["Applied to", "State"]), ""]
    if found.left_out_rms is not None:
        lines += labelled(
            "Left out", f"A point that is left out of the fit is off by {found.left_out_rms:.4f} m (RMS)."
        )
    lines += [line for warning in found.warnings for line in labelled("Warning", warning)]
    return [
        *lines,
        "",
        f"PROJ, from {' '.join(found.source_columns)} to {' '.join(found.target_columns)}:",
        found.proj,
    ]


def _along_axes(prefix: str, rows: Sequence[tuple[float | None, ...]]) -> dict[str, list[str]]:
    return {
        prefix + axis: decimals([row[index] if index < len(row) else None for row in rows], 4, "+")
        for index, axis in enumerate("ENU")
    }
