"""What `status` prints: one project's page or JSON, and the list of several."""

import shutil
import sys
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from misclose.cli.output.streams import NEEDS_ATTENTION, NO_RESULT, exit_status
from misclose.cli.output.summary_json import SCHEMA, summary_document
from misclose.cli.output.summary_text import summary_lines
from misclose.cli.output.table import labelled
from misclose.daemon.history import list_alerts, load_result
from misclose.daemon.projects import Standing
from misclose.engine.basics.text import printable

LINE_WIDTH = 79
WIDEST_NAME = 20


def standing_status(standing: Standing) -> int:
    if standing.run is None:
        return NO_RESULT
    return max(exit_status(standing.run.summary), NEEDS_ATTENTION if standing.stale else 0)


def standing_document(standing: Standing, full: bool) -> dict[str, Any]:
    run, store = standing.run, standing.project.store
    about = {
        "run": run.number if run else None,
        "time": datetime.fromtimestamp(run.time).astimezone() if run else None,
        "watching": standing.pulse.watching,
        "stale": standing.stale,
        "error": standing.error,
        "activity": standing.pulse.activity,
    }
    if run is None:
        return {"schema": SCHEMA, "status": None, "verdict": None, **about}
    if result := load_result(store, run.number) if full else None:
        from misclose.cli.output.result_json import result_document
    document = result_document(result) if result else summary_document(run.summary)
    return {**document, **about, "change": run.change, "alerts": list_alerts(store)}


def project_document(standing: Standing, full: bool) -> dict[str, Any]:
    """One of `projects[]`. JSON cannot hold the bytes of a folder's name that are not UTF-8."""
    error = standing.error
    return {
        "path": printable(str(standing.project.folder)),
        "name": standing.project.name,
        "exit_status": standing_status(standing),
        **standing_document(standing, full),
        "error": error and replace(error, file=error.file and printable(error.file)),
    }


def standing_page(standing: Standing, full: bool) -> list[str]:
    """Empty for a project that has no run."""
    if (run := standing.run) is None:
        return []
    if result := load_result(standing.project.store, run.number) if full else None:
        from misclose.cli.output.result_text import result_lines
    verdict, *rest = result_lines(result, full) if result else summary_lines(run.summary)
    time = datetime.fromtimestamp(run.time).astimezone()
    watching = "watching" if standing.pulse.watching else "NOT WATCHING"
    return [
        f"{'STALE: ' if standing.stale else ''}{verdict}  (run {run.number}, {time:%Y-%m-%d %H:%M:%S}, {watching})",
        *(labelled("Stale", str(standing.error)) if standing.error else ()),
        *labelled("Now", standing.pulse.activity),
        *labelled("Last change", run.change.text),
        *rest,
    ]


def project_lines(standings: Sequence[Standing]) -> list[str]:
    """One line a project and no header, so that the first line is the worst verdict, as a monitoring check expects."""
    from rich.cells import cell_len, set_cell_size

    def cut(text: str, width: int) -> str:
        return text if cell_len(text) <= width else set_cell_size(text, width - 3).rstrip() + "..."

    def cut_in_the_middle(name: str) -> str:
        """Names can differ at either end."""
        if cell_len(name) <= WIDEST_NAME:
            return name
        end = set_cell_size(name[::-1], WIDEST_NAME // 2 - 1)[::-1]
        return cut(name, WIDEST_NAME - cell_len(end)) + end

    rows = [(one.verdict, cut_in_the_middle(one.project.name), one.state, one.age) for one in standings]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    room = max(LINE_WIDTH, shutil.get_terminal_size().columns - 1) if sys.stdout.isatty() else LINE_WIDTH
    lines = []
    for row, standing in zip(rows, standings, strict=True):
        cells = [set_cell_size(text, width) for text, width in zip(row, widths, strict=True) if width]
        lines.append(cut("  ".join([*cells, printable(standing.reason)]).rstrip(), room))
    return lines
