from typing import Annotated, Literal

import typer

from misclose.cli.options import AsJson, Overrides, Paths, parse_overrides
from misclose.cli.output.streams import answer, progress_line, tell
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import listed


def tune(
    paths: Paths,
    write: Annotated[
        bool, typer.Option("--write", help="Write the proposed settings to misclose.toml.")
    ] = False,
    model: Annotated[
        Literal["empirical", "scale", "setup"] | None,
        typer.Option(
            help="The GNSS weights to propose. empirical, the default: mm + ppm. scale: the files' covariances, scaled. "
            "setup: those, with centring and antenna height errors."
        ),
    ] = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Estimate the weights from the data, and propose settings."""
    from misclose.cli.idle_options import (
        MONITORING,
        NOT_IN_STUDIES,
        TOLERANCES,
        warn_idle,
        warn_idle_overrides,
    )
    from misclose.cli.output.studies import proposal_lines
    from misclose.cli.project import open_project
    from misclose.daemon.decisions import change_settings
    from misclose.engine.studies import tuning
    from misclose.engine.studies.schemes import FITTED

    with progress_line() as progress:
        project = open_project(paths, overrides, progress)
        survey, problems = project.survey()
        proposal = tuning.tune(survey, project.settings, model or "empirical", progress)
        used = project.used_settings() if overrides else set()
    if not proposal.settings:
        raise InputError(
            "Weights can only be estimated where observations check each other. Close some loops."
        )
    unread = (*NOT_IN_STUDIES, *MONITORING, *TOLERANCES)
    warn_idle_overrides("tune", overrides, unread, project.settings, used, FITTED)
    if model and not proposal.gnss:
        reason = (
            "a combined network keeps its GNSS model"
            if proposal.factors
            else "no baselines here check each other"
        )
        warn_idle("--model", reason)
    if write:
        if unwritten := [key for key in parse_overrides(overrides) if key not in proposal.settings]:
            tell(
                f"Warning: --write does not save --set {listed(unwritten)}. Only the proposed weights are saved."
            )
        change_settings(project.folder, proposal.settings)
    try:
        answer(proposal, proposal_lines(proposal), as_json, problems)
    finally:
        tell("Written to misclose.toml." if write else "Nothing was changed. To accept it, add --write.")
