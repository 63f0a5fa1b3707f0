from typing import Annotated

import typer

from misclose.cli.options import AsJson, Folder, State
from misclose.cli.output.streams import answer
from misclose.engine.basics.problems import InputError


def runs(
    folder: Folder,
    compare: Annotated[
        tuple[int, int] | None, typer.Option(metavar="A B", help="Show what changed from run A to run B.")
    ] = None,
    as_json: AsJson = False,
    state: State = None,
) -> None:
    """List the stored runs, or compare two."""
    from misclose.cli.output.runs import comparison_lines, history_lines
    from misclose.daemon.history import list_runs, load_result, load_run
    from misclose.daemon.location import store_folder
    from misclose.engine.studies.run_comparison import compare_runs

    store = store_folder(folder, state)
    if not (briefs := list_runs(store)):
        raise InputError("No run is stored for this folder. Start a daemon with misclose watch.", str(folder))
    if not compare:
        answer({"runs": briefs}, history_lines(briefs), as_json)
    before, after = (load_run(store, number) for number in compare)
    if not (before and after):
        raise InputError(
            f"Run {compare[bool(before)]} is not stored. The latest is {briefs[0].number}.", str(folder)
        )
    found = compare_runs(
        before.summary, after.summary, (load_result(store, before.number), load_result(store, after.number))
    )
    answer(found, comparison_lines(before, after, found), as_json)
