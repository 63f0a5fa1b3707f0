from misclose.cli.options import AsJson, Overrides, Paths
from misclose.cli.output.streams import answer, progress_line


def compare(paths: Paths, as_json: AsJson = False, overrides: Overrides = None) -> None:
    """Compare four schemes: control fixed or weighted, covariances scaled or empirical."""
    from misclose.cli.output.studies import comparison_lines
    from misclose.cli.project import open_project
    from misclose.engine.studies.schemes import compare_schemes

    with progress_line() as progress:
        project = open_project(paths, overrides, progress)
        survey, errors = project.survey()
        comparison = compare_schemes(survey, project.settings, progress)
    answer(comparison, comparison_lines(comparison), as_json, errors)
