import math
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from misclose.cli.options import AsJson, Overrides, Paths
from misclose.cli.output.parts import Part, write_parts
from misclose.cli.output.streams import answer, progress_line, tell
from misclose.engine.basics.problems import InputError

if TYPE_CHECKING:
    from misclose.engine.networks.solution import Solution
    from misclose.engine.result.tables import Result
    from misclose.engine.settings.sections import Settings
    from misclose.engine.survey.whole import Survey


def export(
    paths: Paths,
    form: Annotated[
        Literal["html", "pdf", "csv", "xlsx", "geojson", "sinex"],
        typer.Option("--format", help="What to write."),
    ],
    output: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")],
    table: Annotated[
        Literal[
            "stations",
            "marks",
            "reobserve",
            "observations",
            "networks",
            "checks",
            "heights",
            "movements",
            "files",
        ]
        | None,
        typer.Option(help="Which table, for csv. Default: stations."),
    ] = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Adjust, and write a report, tables, GeoJSON or SINEX."""
    from misclose.cli.output.table import labelled
    from misclose.cli.project import open_project
    from misclose.engine.presentation.wording import verdict
    from misclose.engine.readers.own_exports import SIGNATURE
    from misclose.engine.settings.sections import SETTINGS_FILE

    if table and form != "csv":
        tell(f"--table chooses among CSV tables, and has no effect on {form}.")
    with progress_line() as progress:
        project = open_project(paths, overrides, progress)
        inputs = [reading.path for reading in project.readings if reading.format not in (None, SIGNATURE)]
        inputs += filter(None, [project.settings.geoid])
        if os.path.realpath(output) in (
            os.path.realpath(project.folder / name) for name in (*inputs, SETTINGS_FILE)
        ):
            raise InputError(
                "This is one of the inputs, which are never changed. Choose another name.", str(output)
            )
        from misclose.engine.adjustment import adjust_readings

        solutions: list[Solution] = []
        on_survey = partial(_require_room, form, project.settings)
        result = (
            adjust_readings(
                project.readings,
                project.settings,
                progress,
                on_survey=on_survey,
                on_solution=solutions.append,
            )
            if form == "sinex"
            else adjust_readings(
                project.readings, project.settings, progress, thorough=True, on_survey=on_survey
            )
        )
        if not result.summary.has_result:
            raise InputError("There is nothing to export. See why with misclose adjust.")
        progress(f"writing {output.name}")
        title = paths[0].name if paths[0].is_file() and len(paths) == 1 else project.folder.name
        warnings: list[str] = []
        _write(output, _parts(form, result, table or "stations", title, solutions, warnings.append))
    for warning in warnings:
        tell(warning)
    lines = [verdict(result.summary), f"Wrote {output.absolute()}"]
    # The viewer shows only the text of the JSON.
    lines += warnings if as_json else []
    if form in ("html", "pdf"):
        from misclose.cli.exports.report import left_blank

        lines += labelled("Not stated", left_blank(result))
    if form == "geojson" and (unplaced := sum(map(math.isnan, result.stations.map_degrees[:, 0].tolist()))):
        lines.append(
            f"{unplaced:,} stations have no place on Earth, and so no geometry. Give lat and lon, or set grid."
        )
    document = {
        "output": str(output.absolute()),
        "format": form,
        "status": result.summary.status,
        "verdict": result.summary.verdict,
    }
    answer(document, lines, as_json, failed=result.summary.needs_attention)


def _require_room(form: str, settings: "Settings", survey: "Survey") -> None:
    """A survey that is too large for the format is refused before it is adjusted."""
    if form == "sinex":
        from misclose.cli.exports import sinex

        sinex.require_room(survey, settings)
    elif form == "xlsx":
        from misclose.cli.exports import workbook

        workbook.require_room(sum(map(len, survey.tables.values())), "observations")


def _parts(
    form: str,
    result: "Result",
    table: str,
    title: str,
    solutions: "list[Solution]",
    warn: Callable[[str], None],
) -> list[Part]:
    """Only the writer that is needed is loaded."""
    if form == "csv":
        from misclose.cli.exports.csv_table import csv_parts

        return csv_parts(result, table)
    if form == "geojson":
        from misclose.cli.exports.geojson import geojson_parts

        return geojson_parts(result)
    if form == "xlsx":
        from misclose.cli.exports.workbook import xlsx_file

        return [xlsx_file(result)]
    if form == "html":
        from misclose.cli.exports.report_html import html_parts

        return html_parts(result, title)
    if form == "pdf":
        from misclose.cli.exports.report_pdf import pdf_file

        return [pdf_file(result, title, warn)]
    from misclose.cli.exports.sinex import sinex_file

    return [sinex_file(solutions, result.summary.system)]


def _write(output: Path, parts: list[Part]) -> None:
    """Whole or not at all, under a hidden name that a daemon passes over."""
    is_device = output.exists() and not output.is_file()
    temporary = output if is_device else output.with_name(f".{output.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as file:
            write_parts(parts, file)
        if not is_device:
            temporary.replace(output)
    except OSError as error:
        raise InputError(
            f"It cannot be written: {error.strerror}. Choose another place.", str(output)
        ) from error
    finally:
        if not is_device and temporary.exists():
            temporary.unlink()
