"""Stored runs as printed text."""

import time
from collections.abc import Sequence

from misclose.cli.output.table import labelled, table
from misclose.daemon.history import Run, RunBrief
from misclose.engine.basics.text import counted, listed
from misclose.engine.presentation import wording
from misclose.engine.studies.run_comparison import RunComparison

MOST_ROWS = 50


def history_lines(briefs: Sequence[RunBrief]) -> list[str]:
    shown = briefs[:MOST_ROWS]
    columns = {
        "Run": [str(run.number) for run in shown],
        "Time": [time.strftime("%Y-%m-%d %H:%M", time.localtime(run.time)) for run in shown],
        "Verdict": [run.word for run in shown],
        "Network": [run.network for run in shown],
        "Factor": [wording.variance_factor(run.variance_factor) for run in shown],
        "Change": [run.change for run in shown],
    }
    return table(columns, ["Verdict", "Network", "Change"])


def comparison_lines(before: Run, after: Run, found: RunComparison) -> list[str]:
    lines = []
    for run in (before, after):
        networks = run.summary.networks
        factors = ", ".join(
            f"{wording.variance_factor(network.variance_factor) or 'none'} in {name}"
            for name, network in zip(wording.network_names(networks), networks[:5], strict=False)
        )
        lines += labelled(
            f"Run {run.number}", wording.verdict(run.summary) + (factors and f"; variance factor {factors}")
        )
    lines += labelled("Files", listed(found.files, MOST_ROWS) or "the same")
    for label, changes in ("Settings", found.settings), ("Decisions", found.decisions):
        lines += [line for change in changes[:MOST_ROWS] or ["the same"] for line in labelled(label, change)]
    if found.shared_stations is None:
        return lines + labelled(
            "Marks", "They are not compared, because the tables of one run are no longer kept."
        )
    lines += labelled(
        "Moved",
        f"{len(found.moved):,} of {counted(found.shared_stations, 'station')} moved by more than their 95 % accuracy",
    )
    moved = found.moved[:MOST_ROWS]
    columns = {
        "Mark": [move.name for move in moved],
        **{
            f"{axis.capitalize()} mm": [
                wording.millimetres(getattr(move, axis), signed=True) for move in moved
            ]
            for axis in ("east", "north", "up")
        },
        "95% H": [wording.millimetres(move.horizontal_limit) for move in moved],
        "95% V": [wording.millimetres(move.vertical_limit) for move in moved],
    }
    return lines + table(columns, ["Mark"])
