from misclose.cli.options import AsJson, Overrides, Paths
from misclose.cli.output.streams import answer, progress_line


def check(paths: Paths, as_json: AsJson = False, overrides: Overrides = None) -> None:
    """Check repeated observations, loops and control, and compare districts.

    Each subfolder is a district, and is adjusted alone.
    """
    import msgspec

    from misclose.cli.idle_options import MONITORING, NOT_IN_STUDIES, warn_idle_overrides
    from misclose.cli.output.result_json import check_objects
    from misclose.cli.output.studies import check_lines, district_lines
    from misclose.cli.project import open_project
    from misclose.engine.adjustment import adjust_readings
    from misclose.engine.settings.ledger import Key
    from misclose.engine.studies.districts import compare_districts

    used: set[Key] = set()
    with progress_line() as progress:
        project = open_project(paths, overrides, progress)
        survey, problems = project.survey()
        result = adjust_readings(
            project.readings, project.settings, progress, thorough=True, on_used=used.update
        )
        districts = compare_districts(survey, project.settings, progress)
    warn_idle_overrides("check", overrides, (*NOT_IN_STUDIES, *MONITORING), project.settings, used)
    document = {"checks": check_objects(result.checks), **msgspec.to_builtins(districts)}
    failed = result.summary.failed_checks > 0 or any(
        one.network.status == "fail" for one in districts.districts
    )
    answer(document, check_lines(result) + district_lines(districts), as_json, problems, failed)
