from typing import Annotated

import typer
from msgspec.structs import asdict

from misclose.cli.options import AsJson, Overrides, Paths
from misclose.cli.output.streams import answer, progress_line


def compare(
    paths: Paths,
    methods: Annotated[
        bool,
        typer.Option("--methods", help="Compare angles with distances, even if there are baselines too."),
    ] = False,
    subset: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LIST",
            help="Add a method made of kinds and file patterns, such as ties=angles,tie*.csv. Repeatable.",
        ),
    ] = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Adjust one network in several ways, and compare the results.

    Baselines are adjusted in four schemes: with control fixed or weighted, and covariances scaled or empirical.
    Angles and distances are adjusted by three methods: angles alone, distances alone, and both.
    """
    from misclose.cli.idle_options import MONITORING, NOT_IN_STUDIES, warn_idle, warn_idle_overrides
    from misclose.cli.output.studies import comparison_lines, method_lines
    from misclose.cli.project import open_project
    from misclose.engine.studies.methods import USUAL, compare_methods, has_sights, unmatched_words
    from misclose.engine.studies.schemes import FITTED, NOT_IN_SCHEMES, compare_schemes
    from misclose.engine.survey.observations import BASELINE

    parts = (option.partition("=") for option in subset or ())
    named = [(name, (words or name).split(",")) for name, _, words in parts]
    with progress_line() as progress:
        project = open_project(paths, overrides, progress)
        survey, problems = project.survey()
        by_method = methods or subset or (has_sights(survey) and BASELINE not in survey.tables)
        if by_method:
            found = compare_methods(survey, project.settings, USUAL | dict(named), progress)
            document, lines = {"methods": found}, method_lines(found)
        else:
            comparison = compare_schemes(survey, project.settings, progress)
            document, lines = asdict(comparison), comparison_lines(comparison)
        used = project.used_settings() if overrides else set()
    for name, words in named:
        if words != dict(named)[name]:
            warn_idle(f"--subset {name}={','.join(words)}", "a later --subset has the same name")
        for word in unmatched_words(survey, words):
            warn_idle(
                f'"{word}" in --subset {name}', "it matches no kind or file of angles or distances here"
            )
    unread = (*NOT_IN_STUDIES, *MONITORING, *(() if by_method else NOT_IN_SCHEMES))
    warn_idle_overrides("compare", overrides, unread, project.settings, used, () if by_method else FITTED)
    answer(document, lines, as_json, problems)
