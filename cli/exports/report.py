"""What the report says, and in which order: page one, the coordinates, and then the evidence."""

import datetime
import functools
import math
import re
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import PurePath

import numpy as np
from msgspec.structs import replace

from misclose.cli.exports import figures, report_decisions
from misclose.cli.exports import report_evidence as evidence
from misclose.cli.exports.document import (
    AMBER,
    GREEN,
    RED,
    Block,
    Facts,
    Figures,
    Heading,
    Paragraph,
    Report,
    Signing,
    Table,
    in_one_line,
)
from misclose.cli.exports.report_coordinates import final_coordinates, off_datum
from misclose.engine.basics.text import counted, listed
from misclose.engine.presentation import wording
from misclose.engine.presentation.mark_list import mark_list
from misclose.engine.presentation.movement_wording import describe_watch
from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import Result

MOST_REASONS, MOST_NETWORKS = 200, 30
# What page one has room for. Whatever it shortens is given in full after the coordinates.
_FRONT_NETWORKS, _FRONT_REASONS, _FRONT_CONTROL, _FRONT_CHARACTERS, _TITLE_CHARACTERS = 5, 7, 12, 260, 150
_IN_FULL = "The summary in full"
_HELD = {"fixed": "Held fixed", "partly fixed": "Partly fixed", "weighted": "Held by weight"}


def describe_report(result: Result, title: str, most_rows: int) -> Report:
    """`title` serves where the project has no name. `most_rows` bounds each kind of long table in the evidence."""
    summary = result.summary
    title = in_one_line(summary.settings.project.name) or title
    names = wording.network_names(summary.networks)
    ranked = _worst_first(summary)
    detailed = {index: names[index] for index in sorted(ranked[:MOST_NETWORKS])}
    by_size = sorted(detailed, key=lambda index: -summary.networks[index].station_count)
    mapped = next((index for index in by_size if figures.has_map(result, index)), next(iter(by_size), None))
    front, in_full = _summary(result, title, names, ranked)
    word = (summary.verdict or "").upper()
    return Report(
        title=_shortened(title, _TITLE_CHARACTERS),
        subtitle="Adjustment report",
        author=summary.settings.project.surveyor,
        verdict=wording.verdict(summary).replace("  ", ": ", 1),
        stamp=f"{word}: not for signing" if summary.needs_attention else word,
        colour=RED if summary.needs_attention else GREEN if summary.verdict == "pass" else AMBER,
        made=f"Made on {datetime.datetime.now().astimezone():%Y-%m-%d %H:%M %Z} by misclose {version('misclose')}",
        front=front,
        map=functools.partial(_front_map, result, mapped, names),
        signing=_signing(summary),
        body=[
            *final_coordinates(result, most_rows),
            *in_full,
            *_evidence(result, detailed, mapped, most_rows),
        ],
    )


def _worst_first(summary: Summary) -> list[int]:
    """The networks that need a look, and then the largest."""
    keys = [
        (one.status != "fail", not one.suspects, one.status != "pessimistic", -one.station_count)
        for one in summary.networks
    ]
    return sorted(range(len(keys)), key=keys.__getitem__)


def _summary(
    result: Result, title: str, names: list[str], ranked: list[int]
) -> tuple[list[Block], list[Block]]:
    """Page one, and the section that gives in full what page one shortens."""
    summary = result.summary
    project = _project(result, _FRONT_CONTROL)
    reasons, first_reasons = (
        [(label, in_one_line(text)) for label, text in wording.verdict_facts(summary, most)]
        for most in (MOST_REASONS, 3)
    )
    brief_project, brief_reasons = (
        [(label, _shortened(text, _FRONT_CHARACTERS)) for label, text in facts]
        for facts in (project, first_reasons[:_FRONT_REASONS])
    )
    in_full: list[Block] = []
    if brief_project != (whole := _project(result, None)) or len(title) > _TITLE_CHARACTERS:
        in_full.append(Facts([("Project", title), *whole]))
    if brief_reasons != reasons:
        in_full += [Heading("Reasons for the verdict", 3), Facts(reasons)]
    if len(ranked) > _FRONT_NETWORKS:
        in_full += [Heading("Networks", 3), _networks(summary, names, range(len(names)))]
    notes = {
        f"Tests are at {100 * summary.settings.tests.confidence:g} % confidence.": True,
        _scaling(summary, names, ranked[:_FRONT_NETWORKS]): ranked,
        "PESSIMISTIC means that the errors are smaller than the weights allow for, which is no fault.": any(
            summary.networks[index].status == "pessimistic" for index in ranked[:_FRONT_NETWORKS]
        ),
        "A network with no position on the Earth has its accuracy only in the final coordinates.": any(
            one.axes == "xyz" for one in summary.networks
        ),
        f"The networks are those of the latest epoch, from {summary.epoch}.": summary.epoch,
        f"The table has the worst or largest {_FRONT_NETWORKS} of {len(ranked):,} networks.": len(ranked)
        > _FRONT_NETWORKS,
        f"This page is shortened: see “{_IN_FULL}”, after the coordinates.": in_full,
    }
    front: list[Block] = [
        Facts(brief_reasons),
        Facts(brief_project),
        _networks(summary, names, sorted(ranked[:_FRONT_NETWORKS])),
        Paragraph(" ".join(sentence for sentence, applies in notes.items() if applies)),
    ]
    return front, [Heading(_IN_FULL), *in_full] if in_full else []


def _scaling(summary: Summary, names: list[str], shown: list[int]) -> str:
    factors = {names[index]: math.sqrt(summary.networks[index].accuracy_scale or 1) for index in shown}
    scaled = [f"by {factor:.2f} for {name}" for name, factor in factors.items() if factor != 1]
    change = f", multiplied {listed(scaled)} to match the errors found" * bool(scaled)
    return f"Accuracy is at 95 %. It comes from the weights{change}."


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 2].rstrip() + " …"


def _project(result: Result, most_marks: int | None) -> list[tuple[str, str]]:
    summary, marks = result.summary, result.marks
    project = summary.settings.project
    has_positions = bool(marks and not (np.isnan(marks.east) & np.isnan(marks.xyz[:, 0])).all())
    has_heights = bool(marks and not np.isnan(marks.height).all())
    has_ellipsoidal = bool(marks and not np.isnan(marks.ellipsoidal_height).all())
    datum = project.height_datum.strip() or "Not stated" * has_heights
    if has_ellipsoidal and not has_heights:
        datum = (
            f"{datum}. " * bool(datum)
            + "All heights in this report are ellipsoidal, and none is above a height datum."
        )
    facts = {
        "Client": project.client,
        "Surveyor": project.surveyor,
        "Frame and grid": _system(summary) or "Not stated" * has_positions,
        "Height datum": datum,
        "Free heights": off_datum(mark_list(result)),
        "Geoid model": PurePath(summary.settings.geoid or "").name,
        "Control": _control(result, most_marks),
        "Movement": describe_watch(summary) if summary.monitored else "",
        "Decisions": report_decisions.tally(result),
    }
    return [(label, in_one_line(text)) for label, text in facts.items() if text.strip()]


def left_blank(result: Result) -> str:
    """What a client expects on page one and the settings do not give, as a sentence. Or nothing."""
    facts, project = dict(_project(result, 1)), result.summary.settings.project
    keys = {
        "project.name": not project.name,
        "project.surveyor": not project.surveyor,
        "frame or grid": facts.get("Frame and grid") == "Not stated",
        "project.height_datum": facts.get("Height datum") == "Not stated",
    }
    missing = [key for key, is_blank in keys.items() if is_blank]
    return f"To complete the report's first page, set {listed(missing)} in misclose.toml." * bool(missing)


def _system(summary: Summary) -> str:
    """With the EPSG codes, by which a client's software knows them."""
    system, grid = summary.system, str(summary.settings.grid or "")
    if re.fullmatch(r"(?i)(epsg:)?[\d+]+", grid) and system.grid:
        system = replace(system, grid=f"{system.grid} (EPSG:{grid.rpartition(':')[2]})")
    if system.frame and system.frame_code:
        system = replace(system, frame=f"{system.frame} ({system.frame_code})")
    return wording.describe_system(system)


def _control(result: Result, most: int | None) -> str:
    summary, final, sentences = result.summary, mark_list(result), []
    roles, name = final.roles, final.table.name
    groups = {
        words: [name[row] for row in np.flatnonzero(roles.codes == roles.texts.index(state)).tolist()]
        for state, words in _HELD.items()
    }
    for words, marks in (groups | {"Released": list(summary.settings.datum.release)}).items():
        if marks:
            sentences.append(f"{words}: {listed(marks, most or len(marks))}.")
    names = wording.network_names(summary.networks)
    if free := [name for name, network in zip(names, summary.networks, strict=True) if network.defect]:
        which = "the network" if len(names) == 1 else listed(free, 3) if most else listed(free, len(free))
        held = "control does not fully hold" if any(groups.values()) else "no control holds"
        sentences.insert(0, f"Free adjustment: {held} {which}.")
    return " ".join(sentences) or "The datum is that of the observed positions." * bool(names)


def _networks(summary: Summary, names: list[str], rows: Sequence[int]) -> Table:
    networks = [summary.networks[row] for row in rows]
    spreads = {
        "Horizontal": [one.accuracy.radius_95 for one in networks],
        "Vertical": [one.accuracy.height_95 or one.accuracy.vertical_95 for one in networks],
    }
    columns = {
        "Network": [names[row] for row in rows],
        "Test": [one.status.upper() for one in networks],
        "Marks": [f"{one.station_count:,}" for one in networks],
        "Observations": [f"{one.observation_count:,}" for one in networks],
        "Degrees of freedom": [f"{one.dof:,}" for one in networks],
        "Variance factor": [wording.variance_factor(one.variance_factor) for one in networks],
        **{
            f"{axis} mm, mean\u00a0/\u00a0worst": [
                f"{wording.millimetres(one.mean)} / {wording.millimetres(one.greatest)}" if one else ""
                for one in column
            ]
            for axis, column in spreads.items()
        },
    }
    return Table(columns, ("Network", "Test"))


def _front_map(result: Result, network: int | None, names: list[str], height: float) -> Block:
    figure = None if network is None else figures.network_map(result, network, names[network], height)
    if figure is None:
        return Paragraph("There is no map, because the files give too few marks a position.")
    return Figures([figure])


def _signing(summary: Summary) -> Signing:
    if summary.needs_attention:
        return Signing(
            f"NOT FOR SIGNING. The verdict is {(summary.verdict or '').upper()}, so these results are provisional. "
            "Settle the reasons above, and make the report again.",
            (),
        )
    statement = "Signed for the results in this report."
    if summary.verdict == "untested":
        statement += " They are UNTESTED: no observation is checked by another, so a mistake would not show."
    return Signing(statement, ("Name", "Signature", "Date"))


def _evidence(result: Result, names: dict[int, str], mapped: int | None, most_rows: int) -> Iterator[Block]:
    summary = result.summary
    yield from report_decisions.decisions(result)
    if rest := len(summary.networks) - len(names):
        yield Heading("Networks left out of the evidence")
        yield Paragraph(
            f"The evidence covers the worst or largest {len(names)} networks. For the other {counted(rest, 'network')}, "
            "use misclose export --format xlsx."
        )
    for index, name in names.items():
        yield from evidence.network_tests(result, index, name, with_map=index != mapped)
    yield from evidence.movement(result, names, most_rows)
    # Networks share the rows by their size, so that many large ones make no longer a report than one.
    total = sum(summary.networks[index].observation_count for index in names)
    for index, name in names.items():
        share = most_rows * summary.networks[index].observation_count // max(total, 1)
        yield from evidence.network_tables(result, index, name, max(share, 100))
    yield from evidence.inputs(summary)
    yield from report_decisions.settings_in_force(summary.settings)
