"""Names the control that held nothing and was compared with nothing, with what would make it count."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from misclose.engine.basics.problems import Problem, Severity
from misclose.engine.basics.text import listed
from misclose.engine.result.tables import StationTable
from misclose.engine.settings.ledger import Key
from misclose.engine.survey.control import Fact, KnownMark, Quantity, control_key
from misclose.engine.survey.whole import Survey
from misclose.engine.tabulation.network import NetworkReport

Reason = tuple[str, Severity]

_SPARE = "The control of {} was not used, since no observation reaches it."
_MISSPELT = f"{_SPARE} One network has no control at all: check the names, or join them under [aliases]."
_NO_GEOID = (
    "The levelled height of {} is not used as control for GNSS. "
    "Set geoid to a grid that covers it, or give its geoid_height."
)
_NO_GRID = (
    "The easting and northing of {} are not used as control for GNSS. "
    "Set grid, and frame too if the grid is not on GRS80."
)
_NO_PLANE = (
    "The position of {} is not used as control for angles and distances. "
    "Set grid, or head its columns e and n."
)
_NO_LEVEL = (
    "The ellipsoidal height of {} is not used as control for levelled heights. "
    "Set geoid, or give a benchmark's height."
)
_NO_PLACE = (
    "The control of {} was not used, since its network has no place on Earth. Give one mark's lat and lon."
)
_NOT_OBSERVED = "At {}, the {} was not used, since no network there needs it."


def unused_control(
    survey: Survey, stations: StationTable, reports: Sequence[NetworkReport], used: Collection[Key]
) -> Iterator[Problem]:
    """One message for each file and reason. `reports` are in the order of the station table's networks."""
    idle = [
        (mark, fact)
        for mark in survey.marks.values()
        for fact in _facts(mark)
        if fact.role != "approximate" and control_key(mark.name, fact) not in used
    ]
    if not idle:
        return
    networks_of = defaultdict(list)
    for name, network in zip(stations.name.tolist(), stations.network.tolist(), strict=True):
        networks_of[name].append(reports[network])
    lacking = {quantity for report in reports for quantity in _lacking(report)}
    found: dict[tuple[str, Reason], dict[str, int]] = defaultdict(dict)
    for mark, fact in idle:
        reason: Reason | None = (
            (_MISSPELT, "warning")
            if fact.given_as in lacking and fact.role == "control"
            else (_SPARE, "note")
        )
        if mark.name in networks_of:
            reason = _reason(mark, fact.given_as, networks_of[mark.name], used)
        if reason:
            found[fact.file, reason][mark.name] = fact.line
    for (file, (message, severity)), lines in sorted(found.items()):
        if message == _SPARE:
            lines = {
                name: line
                for name, line in lines.items()
                if name not in found.get((file, (_MISSPELT, "warning")), ())
            }
        if lines:
            yield Problem(file, min(lines.values()), message.format(listed(list(lines))), severity)


def _facts(mark: KnownMark) -> list[Fact]:
    """X, Y and Z about a local origin are a fact of their own."""
    return [fact for _, fact in mark.facts()] + (
        [mark.geocentric] if mark.geocentric and not mark.position else []
    )


def _lacking(report: NetworkReport) -> Iterator[Quantity]:
    """The kinds of control that would tie a network that has none."""
    kind = report.summary.kind
    if kind in ("gnss", "terrestrial", "combined") and not report.is_tied_across:
        yield from ("position", "plane")
    if kind in ("levelling", "combined") and not report.is_tied_in_height:
        yield "height"
    if kind == "gravity" and report.summary.defect:
        yield "gravity"


def _reason(
    mark: KnownMark, quantity: Quantity, reports: Sequence[NetworkReport], used: Collection[Key]
) -> Reason | None:
    """None where the value served in a lesser way: to draw a levelled mark, or for a correction or an anomaly."""

    def unless_used(other: Quantity) -> Severity:
        return "note" if ("control", (mark.name, other)) in used else "warning"

    kinds = {report.summary.kind: report for report in reports}
    with_heights = [
        one
        for one in reports
        if one.summary.kind != "gnss" and not np.isnan(one.stations.get("height", np.nan)).all()
    ]
    if "combined" in kinds and quantity == "plane" and not mark.position:
        return _NO_GRID, "warning"
    if "gnss" in kinds and quantity != "gravity":
        if quantity == "plane":
            return _NO_GRID, unless_used("position")
        if kinds["gnss"].summary.axes == "xyz":
            return _NO_PLACE, "warning"
        return _NO_GEOID, unless_used("ellipsoidal_height")
    if quantity == "position" and "terrestrial" in kinds:
        return _NO_PLANE, unless_used("plane")
    if (
        quantity == "ellipsoidal_height"
        and with_heights
        and not all(one.is_tied_in_height for one in with_heights)
    ):
        return _NO_LEVEL, "warning"
    if quantity in ("position", "plane", "gravity") or (quantity == "height" and "gravity" in kinds):
        return None
    return _NOT_OBSERVED.format("{}", quantity.replace("_", " ")), "note"
