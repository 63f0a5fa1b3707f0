"""What enter says about an observation, and about those at a mark."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from misclose.engine.basics.problems import InputError
from misclose.engine.presentation.observation_states import name_of
from misclose.engine.presentation.wording import (
    describe_suspects,
    is_angle,
    millimetres,
    network_names,
    own_residual,
)
from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import ObservationTable, Result
from misclose.engine.survey.observations import REJECTED
from misclose.tui.phrases import AXES, NO_POSITION, components, signed_mm
from misclose.tui.styled import Fact, with_states
from misclose.tui.table.columns import decimals

MOST_RELATED = 30
_OWN_AXES = {"baseline": ("dX", "dY", "dZ"), "position": ("X", "Y", "Z"), "vector": ("dx", "dy", "dz")}


def observation_name(table: ObservationTable, row: int) -> str:
    kind, start, end = table.kind[row].replace("_", " "), table.start[row], table.end[row]
    kind += f" at {table.at[row]} from" * bool(table.at[row])
    return f"{kind} {start} to {end}" if end else f"{kind} of {start}"


def observation_facts(result: Result, row: int, folder: Path) -> list[Fact]:
    table, summary = result.observations, result.summary
    index, exclusion, kind = table.network[row], table.exclusion[row], table.kind[row]
    axes = AXES[summary.networks[index].axes if index >= 0 else "enu"]
    own = _OWN_AXES.get(kind, ("",) * 3)
    date = (
        "" if np.isnat(table.date[row]) else str(table.date[row]).replace("T", " ").removesuffix(" 00:00:00")
    )
    unit, small = (
        ("mGal", "uGal") if kind.startswith("gravity") else ("degrees" if is_angle(kind) else "m", "mm")
    )
    corrections = 1000 * table.sight_correction[row], 1000 * table.orthometric_correction[row]
    angular = kind == "horizontal_position"
    facts: list[Fact] = [
        ("Source", f"{table.file[row]}, line {table.line[row]}"),
        ("That line", _source_line(folder, summary, table.file[row], int(table.line[row]))),
        ("Date", date),
        ("Network", network_names(summary.networks)[index] if index >= 0 else "none"),
        ("Observed", "" if angular else components(own, table.observed[row], decimals(5), unit)),
        ("Corrections", components(["sights", "orthometric"], corrections, decimals(2), "mm")),
        ("Imbalance", components([""], [table.imbalance[row]], decimals(1), "m, back less fore")),
        ("Length", components([""], [table.length[row]], decimals(1), "m")),
        ("Residual", components(axes, table.v_local[row], signed_mm, f"{small}, adjusted minus observed")),
        ("", own_residual(kind, table.v[row]) if is_angle(kind) else ""),
        ("Standardised, w", components(axes, table.w_local[row], decimals(2))),
        ("Scaled, tau", components(own, table.tau[row], decimals(2))),
        ("Redundancy", components(own, table.redundancy[row], decimals(2))),
        ("Axes", NO_POSITION if axes == AXES["xyz"] else ""),
    ]
    if table.excluded[row]:
        reason = (
            summary.settings.exclude[exclusion].reason
            if exclusion >= 0
            else "Rejected as an outlier, since tests.reject is on."
            if exclusion == REJECTED
            else "Its network cannot be solved with it. Press 7 to see why."
        )
        return [*facts, ("Excluded", reason or "No reason is given in misclose.toml."), *_repeats(table, row)]
    test = components([""], [table.test_ratio[row]], decimals(2), "times its limit. Above 1 it fails.")
    facts.append(("Test", test or "None: no other observation checks this one."))
    relative = table.relative_radius_95[row], table.relative_vertical_95[row]
    facts += [
        ("Error, if wrong", components(axes, table.blunder[row], signed_mm, small)),
        (
            "Could hide",
            components(
                axes,
                table.detectable[row],
                millimetres,
                f"{small}. The test finds an error this large 4 times in 5.",
            ),
        ),
        (
            "Effect of that",
            components(
                axes,
                table.detectable_effect[row],
                millimetres,
                f"{small}, from one of its marks to the other",
            ),
        ),
        ("Relative 95 %", components(["horizontal", "vertical"], relative, millimetres, "mm")),
    ]
    if table.suspect[row]:
        network, name = summary.networks[index], name_of(result, row)
        texts = zip(network.suspects, describe_suspects(network.suspects, network.axes), strict=True)
        facts[:0] = [("Suspect", text) for suspect, text in texts if name in suspect.observations]
    return [*facts, *_repeats(table, row), *_loops(result, row)]


def _source_line(folder: Path, summary: Summary, path: str, line: int) -> str:
    from hashlib import sha256

    from misclose.engine.readers.archives import unpacked
    from misclose.engine.readers.folder import examine, load
    from misclose.engine.readers.source import Source

    with suppress(InputError):
        # A member's path goes on from that of its archive.
        listed = {file.path: file.sha256 for file in summary.files}
        outer = min((one for one in listed if f"{path}/".startswith(f"{one}/")), key=len, default=path)
        data = load(entry) if (entry := examine(folder / outer, folder)) else b""
        if listed.get(outer) != sha256(data).hexdigest():
            return "(The file has changed since this run.)"
        data = next((member.data for member in unpacked(outer, data) if member.path == path), b"")
        return " ".join("".join(Source(path, data, summary.settings).lines[line - 1 : line])[:400].split())
    return ""


def _in_brief(table: ObservationTable, row: int) -> str:
    v = own_residual(table.kind[row], table.v[row] if is_angle(table.kind[row]) else table.v_local[row])
    state = " excluded" if table.excluded[row] else " SUSPECT" * bool(table.suspect[row])
    return f"{v and f'residual {v} '}({table.file[row]}:{table.line[row]}){state}"


def _repeats(table: ObservationTable, row: int) -> Iterator[Fact]:
    start, end, ends = table.start.codes, table.end.codes, (table.start.codes[row], table.end.codes[row])
    rows = np.flatnonzero(((start == ends[0]) & (end == ends[1])) | ((start == ends[1]) & (end == ends[0])))
    rows = rows[
        (rows != row)
        & (table.kind.codes[rows] == table.kind.codes[row])
        & (table.at.codes[rows] == table.at.codes[row])
    ]
    for other in rows[:MOST_RELATED].tolist():
        yield "Repeat", with_states(f"{table.start[other]} to {table.end[other]}: {_in_brief(table, other)}")


def _loops(result: Result, row: int) -> Iterator[Fact]:
    checks, ends = result.checks, {result.observations.start[row], result.observations.end[row]}
    for check in np.flatnonzero(checks.network == result.observations.network[row]).tolist():
        marks = checks.marks[check].split(" > ")
        if checks.kind[check] == "loop" and ends in map(set, pairwise([*marks, marks[0]])):
            sizes = f"{millimetres(checks.size[check])} mm, limit {millimetres(checks.tolerance[check])} mm"
            yield (
                "Loop",
                with_states(f"{checks.marks[check]}: {sizes}{', FAIL' * bool(checks.failed[check])}"),
            )


def observations_at(result: Result, row: int) -> Iterator[Fact]:
    """Worst first."""
    table, code = result.observations, result.stations.name.codes[row]
    rows = np.flatnonzero((table.start.codes == code) | (table.end.codes == code) | (table.at.codes == code))
    rows = rows[table.network[rows] == result.stations.network[row]]
    yield "Observations", f"{len(rows):,}, worst first"
    for other in rows[np.argsort(-np.nan_to_num(table.test_ratio[rows]), kind="stable")][
        :MOST_RELATED
    ].tolist():
        yield "", with_states(f"{observation_name(table, other)}: {_in_brief(table, other)}")
