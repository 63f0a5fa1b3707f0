"""A run's summary as printed text."""

from collections import Counter
from collections.abc import Sequence

from misclose.cli.output.heights import height_lines
from misclose.cli.output.table import labelled
from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import listed
from misclose.engine.presentation import wording
from misclose.engine.result.summary import Network, Summary

MOST_LISTED = 20
# For each treatment of a name that level runs repeat: a label, and what is said of one name and of several.
_LEVEL_NAMES = {
    "mark": ("Benchmarks", "ties the level lines together", "tie the level lines together"),
    "turning point": ("Not tied", "is a new turning point each time", "are new turning points each time"),
    "two places": ("Not tied", "names two different places", "each name two different places"),
}


def summary_lines(summary: Summary, full: bool = False) -> list[str]:
    most = None if full else MOST_LISTED
    lines = [wording.verdict(summary)]
    first = next((reason.finding for reason in summary.reasons if reason.finding), "")
    to_accept = (
        "Put each reason right, or accept it. To accept one, press a in the viewer, "
        f'or add [[accepted]] with finding = "{first}" to misclose.toml.'
    )
    lines += [
        line
        for fact in wording.verdict_facts(summary, None if full else 4, to_accept)
        for line in labelled(*fact)
    ]
    lines += [*height_lines(summary, full), ""]
    if summary.epoch:
        lines += labelled("Epoch", f"The networks are those of the latest, from {summary.epoch}.")
    lines += labelled("Coordinates", wording.describe_system(summary.system))
    networks, told = (
        summary.networks[:most],
        {reason.action for reason in summary.reasons[: None if full else 4]},
    )
    lines += wording.network_table(networks)
    lines += _more(len(summary.networks) - len(networks), "networks")
    lines += labelled("Not combined", wording.offer_to_combine(summary))
    for name, network in zip(wording.network_names(summary.networks), networks, strict=False):
        lines += ["", *_network_lines(name, network, full, network.diagnosis in told)]
    if not summary.has_result:
        lines.append(
            "There is nothing to adjust. Add GNSS, levelling or total-station files: see misclose read --help."
        )
    lines += ["", *_file_lines(summary, most)]
    for treatment, (label, one, several) in _LEVEL_NAMES.items():
        if names := [decision.name for decision in summary.level_names if decision.treated_as == treatment]:
            lines += labelled(
                label, f"{listed(names, most or len(names))} {one if len(names) == 1 else several}."
            )
    return lines + problem_lines(summary.problems, most)


def problem_lines(problems: Sequence[Problem], most: int | None = None) -> list[str]:
    ranked = sorted(problems, key=lambda problem: ("error", "warning", "note").index(problem.severity))
    lines = [
        line for problem in ranked[:most] for line in labelled(problem.severity.capitalize(), str(problem))
    ]
    return lines + _more(len(ranked) - len(ranked[:most]), "messages")


def _network_lines(name: str, network: Network, full: bool, is_told: bool) -> list[str]:
    lines = labelled(name, f"Datum: {network.datum}. Weights: {network.weights}.")
    lines += labelled("Chi-square", wording.describe_fit(network))
    if network.diagnosis and not is_told:
        lines += labelled("Likely cause" if network.chi2 else "Unchecked", network.diagnosis)
    for label, found, count in (
        ("Suspect", network.suspects, len(network.suspects)),
        ("Rejected", network.rejected, network.rejected_count),
    ):
        shown = found if full else found[:5]
        lines += [
            line for text in wording.describe_suspects(shown, network.axes) for line in labelled(label, text)
        ]
        lines += _more(count - len(shown), "like them")
    for label, text in [("Checks", wording.describe_checks(network)), *wording.accuracy_facts(network)]:
        lines += labelled(label, text)
    return lines


def _file_lines(summary: Summary, most: int | None) -> list[str]:
    states = Counter(file.state for file in summary.files)
    lines = labelled(
        "Files", ", ".join(f"{count:,} {state}" for state, count in states.most_common()) or "none"
    )
    unused = [file for file in summary.files if file.state in ("ignored", "duplicate")]
    for file in unused[:most]:
        lines += labelled(file.state.capitalize(), f"{file.path}: {file.reason}")
    return lines + _more(len(unused) - len(unused[:most]), "files")


def _more(count: int, what: str) -> list[str]:
    return [f"... and {count:,} more {what}: --full lists them."] if count else []
