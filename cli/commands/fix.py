from typing import Annotated

import typer

from misclose.cli.options import AsJson, Folder, Overrides, require_folder
from misclose.cli.output.streams import answer, progress_line, tell
from misclose.cli.output.table import labelled
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted


def fix(
    folder: Folder,
    write: Annotated[
        int | None,
        typer.Option(metavar="NUMBER", min=1, help="Write this fix to misclose.toml. It needs --reason."),
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why the fix is right, for the report.")] = "",
    value: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="The height in mm, or the name, to write in place of the one proposed."
        ),
    ] = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Propose corrections for the worst misfit, with their effect."""
    from misclose.cli.idle_options import warn_idle
    from misclose.cli.project import open_project
    from misclose.daemon.decisions import write_fix
    from misclose.engine.presentation.wording import verdict
    from misclose.engine.readers.inputs import read_paths
    from misclose.engine.studies.fixes import propose_fixes

    if write and overrides:
        tell("Warning: --write does not save --set. Only the fix is saved.")
    if write and not reason.strip():
        raise InputError(
            'A fix needs a reason for the report. Add one, as in --reason "slant height booked".'
        )
    paths = [require_folder(folder)]
    with progress_line() as progress:
        project = open_project(paths, overrides, progress)
        summary, fixes = propose_fixes(
            project.readings, project.settings, lambda settings: read_paths(paths, settings), progress
        )
    if not summary.has_result:
        raise InputError("There are no observations to adjust. misclose adjust says why.", str(folder))
    lines = labelled("Now", verdict(summary).replace("  ", ", "))
    for number, one in enumerate(fixes, 1):
        lines += [
            "",
            *labelled(f"Fix {number}", one.text),
            *labelled("Why", one.evidence),
            *labelled("Effect", one.effect),
        ]
    if not fixes:
        diagnoses = [network.diagnosis for network in summary.networks if network.diagnosis]
        none = (
            "No correction of a height, a name or a unit explains the misfit."
            if summary.may_have_fix
            else "No observation stands out."
        )
        lines += labelled("No fix", " ".join([none, *diagnoses[:1]]))
    if write:
        if write > len(fixes):
            raise InputError(
                f"There is no fix {write}: misclose fix lists {counted(len(fixes), 'fix', 'fixes')}."
            )
        write_fix(project.folder, fixes[write - 1].decided(reason, value))
        tell(
            f"Fix {write} is written to misclose.toml{f', with {value} as its value' * (value is not None)}."
        )
    elif reason or value is not None:
        warn_idle("--reason" if reason else "--value", "nothing is written without --write")
    elif fixes and not as_json:
        lines += ["", 'Nothing was changed. To accept a fix, add --write 1 --reason "...".']
    answer({"verdict": summary.verdict, "fixes": fixes}, lines, as_json)
