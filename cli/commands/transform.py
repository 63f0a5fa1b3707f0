from pathlib import Path
from typing import Annotated, Literal

import typer

from misclose.cli.options import AsJson, Overrides
from misclose.cli.output.streams import answer
from misclose.engine.basics.problems import Problem

UNREAD = (
    "project",
    "accepted",
    "gnss",
    "levelling",
    "terrestrial",
    "gravity",
    "monitor",
    "accuracy",
    "geoid",
)


def transform(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="Points with x,y,z or lat,lon,h or e,n.")],
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="The same points in the other system.")],
    model: Annotated[
        Literal["shift3", "helmert4", "helmert5", "helmert7"],
        typer.Option(
            help="shift3: three shifts. helmert4: a plane similarity. helmert5: a plane similarity and a height shift. "
            "helmert7: a similarity in space."
        ),
    ] = "helmert7",
    source_crs: Annotated[
        str | None, typer.Option(metavar="EPSG", help="The source's grid or ellipsoid.")
    ] = None,
    target_crs: Annotated[
        str | None, typer.Option(metavar="EPSG", help="The target's grid or ellipsoid.")
    ] = None,
    apply: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Points to transform. Default: those of SOURCE not in TARGET."),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A common point to leave out of the fit and use as a check. Repeatable."
        ),
    ] = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Estimate a transformation from SOURCE to TARGET, from their common points."""
    from misclose.cli.idle_options import warn_idle, warn_idle_overrides
    from misclose.cli.output.transformation import transformation_lines
    from misclose.cli.project import open_project
    from misclose.engine.reduction.gate import admit
    from misclose.engine.settings.ledger import Key, unused_settings
    from misclose.engine.settings.sections import SETTINGS_FILE
    from misclose.engine.studies.transform.estimate import estimate, needless_systems
    from misclose.engine.studies.transform.points import Points, points_of, unused_facts

    problems: list[Problem] = []
    used_anywhere: set[Key] = set()
    # A grid's code also chooses the eastings and northings in a file that has other coordinates too.
    chose_columns: set[str] = set()
    project = open_project([source], overrides, lambda _: None)

    def read(path: Path, code: str | None, form: str | None = None) -> Points:
        own = open_project([path], overrides, lambda _: None)
        admitted = admit(own.readings, project.settings)
        readings, used = admitted.readings, admitted.remarks.used
        used_anywhere.update(used)
        problems.extend(one for reading in readings for one in reading.problems if one.severity != "note")
        marks = [mark for reading in readings for mark in reading.marks]
        points = points_of(marks, str(path), code, form, problems)
        if code and points.form != points_of(marks, str(path), None, form, problems).form:
            chose_columns.add(code)
        problems.extend(unused_facts(marks, points, code))
        problems.extend(unused_settings(project.settings, used, ("files.unit", "files.frame")))
        return points

    start, end = read(source, source_crs), read(target, target_crs)
    left_out = set(without or ())
    problems += [
        Problem("--without", None, f"There is no point {name} in SOURCE. Check the name.")
        for name in sorted(left_out - set(start.names))
    ]
    problems += [
        Problem(
            SETTINGS_FILE, None, f"The setting {key} is not used. Give --source-crs and --target-crs.", "note"
        )
        for key in ("frame", "grid")
        if getattr(project.settings, key)
    ]
    further = read(apply, source_crs, start.form) if apply else None
    left_out |= set(project.settings.datum.release)
    found = estimate(start, end, model, further, left_out, project.settings.tests.confidence)
    used_anywhere |= {"tests.confidence", *(("datum.release", name) for name in start.names)}
    in_problems = ("frame", "grid", "files.unit", "files.frame")
    warn_idle_overrides("transform", overrides, UNREAD, project.settings, used_anywhere, in_problems)
    codes = {"--source-crs": source_crs, "--target-crs": target_crs}
    for (option, code), reason in zip(codes.items(), needless_systems(model, start, end), strict=True):
        if code and reason and code not in chose_columns:
            warn_idle(option, reason)
    for name in sorted(set(without or ()) & set(start.names) - set(end.names)):
        warn_idle(f"--without {name}", "that point is not in TARGET")
    answer(
        found, transformation_lines(found), as_json, problems, any(point.outlier for point in found.points)
    )
