"""Resolves the rows that files give for a mark into one record of separate facts."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from misclose.engine.basics.text import listed
from misclose.engine.geodesy.ellipsoid import EARTH_RADIUS, to_geographic
from misclose.engine.geodesy.grids import FramedGrid
from misclose.engine.settings.ledger import Remarks
from misclose.engine.survey.control import Fact, KnownMark, Quantity, first_value
from misclose.engine.survey.marks import Mark

# Two printings of the same control differ by their rounding, up to this many metres.
SAME_CONTROL = 0.0011
SAME_GRAVITY = 0.06  # mGal
# The same for a latitude and longitude against an easting and northing.
SAME_POSITION = 0.005
SAME_DEFLECTION = math.radians(0.06 / 3600)


def with_bare_heights(
    rows: Sequence[Mark], by_gnss: Collection[str], has_geoid: bool, is_on_earth: bool
) -> tuple[list[Mark], Remarks]:
    """Takes a column h as the levelled height, where no GNSS or geoid could use an ellipsoidal one."""
    levelled = {row.name for row in rows if row.height is not None and row.role != "approximate"}
    changed, taken, remarks = [], defaultdict(list), Remarks()
    for row in rows:
        is_height = row.has_bare_h and row.ellipsoidal_height is not None and row.geoid_height is None
        if is_height and not (
            has_geoid or row.xyz or row.name in by_gnss or row.name in levelled or row.height is not None
        ):
            row = replace(row, height=row.ellipsoidal_height, ellipsoidal_height=None)
            taken[row.file].append(row)
        changed.append(row)
    for file, own in taken.items():
        message = (
            f"h was taken as the levelled height of {listed([row.name for row in own])}. "
            "If that is right, head the column height. If h is above the ellipsoid, set geoid."
        )
        remarks.say(file, own[0].line, message, "warning" if is_on_earth else "note")
    return changed, remarks


def released(rows: Sequence[Mark], names: Collection[str]) -> tuple[list[Mark], Remarks]:
    """Turns the control of these marks into check points."""
    found = {row.name for row in rows if row.role == "control"}.intersection(names)
    changed = [
        replace(row, role="check") if row.role == "control" and row.name in found else row for row in rows
    ]
    return changed, Remarks(used={("datum.release", name) for name in found})


def resolve_control(rows: Sequence[Mark], grid: FramedGrid | None) -> tuple[dict[str, KnownMark], Remarks]:
    """Each fact comes from the row that is most trusted for it. Control that contradicts itself is only approximate."""
    facts: dict[str, dict[str, list[Fact]]] = defaultdict(lambda: defaultdict(list))
    by_name: dict[str, list[Mark]] = defaultdict(list)
    remarks = Remarks()
    xyz = np.array([row.xyz if row.xyz and row.is_on_earth else (None,) * 3 for row in rows], float).reshape(
        -1, 3
    )
    for row, geographic in zip(rows, np.transpose(to_geographic(xyz)).tolist(), strict=True):
        by_name[row.name].append(row)
        for quantity, fact in _facts_of(row, *geographic):
            facts[row.name][quantity].append(fact)
    slack = SAME_POSITION + (grid.shift.accuracy if grid and grid.shift else 0)
    marks = {name: _resolved(own, facts[name], slack, remarks) for name, own in sorted(by_name.items())}
    return (_on_grid(marks, grid, slack, remarks) if grid else marks), remarks


def _facts_of(row: Mark, latitude: float, longitude: float, height: float) -> Iterator[tuple[str, Fact]]:
    """The numbers are those of the row's X, Y and Z, or NaN."""

    def fact(given_as: Quantity, value: tuple[float, ...], *sd: float | None) -> Fact:
        return Fact(value, sd, row.role, row.file, row.line, given_as)

    across = row.sd_east, row.sd_north
    if row.xyz:
        yield "geocentric", fact("position", row.xyz, *across, row.sd_up)
    if not math.isnan(latitude):
        yield "position", fact("position", (latitude, longitude), *across)
        yield "ellipsoidal_height", fact("ellipsoidal_height", (height,), row.sd_up)
    else:
        if row.latitude is not None and row.longitude is not None:
            yield (
                "position",
                fact("plane" if row.from_grid else "position", (row.latitude, row.longitude), *across),
            )
        if row.ellipsoidal_height is not None:
            yield "ellipsoidal_height", fact("ellipsoidal_height", (row.ellipsoidal_height,), row.sd_up)
    if row.east is not None and row.north is not None:
        yield "plane", fact("plane", (row.east, row.north), *across)
    if row.height is not None:
        yield "height", fact("height", (row.height,), row.sd_up if row.sd_height is None else row.sd_height)
    if row.gravity_mgal is not None:
        yield "gravity", fact("gravity", (row.gravity_mgal,), row.sd_gravity_mgal)


def _resolved(rows: list[Mark], facts: dict[str, list[Fact]], slack: float, remarks: Remarks) -> KnownMark:
    name = rows[0].name
    best: dict[str, Any] = {}
    checks: dict[str, Any] = {}
    if len(rows) > 1:
        for own in facts.values():
            own.sort(key=_preference)
        if any(_contradicts(name, quantity, own, slack, remarks) for quantity, own in facts.items()):
            facts = {
                quantity: sorted(
                    (replace(one, role="approximate") if one.role == "control" else one for one in own),
                    key=_preference,
                )
                for quantity, own in facts.items()
            }
    for quantity, (first, *others) in facts.items():
        best[quantity] = first
        if first.role == "control" and (check := next((one for one in others if one.role == "check"), None)):
            checks[quantity] = check
    geoid_heights = [row.geoid_height for row in rows if row.geoid_height is not None]
    if geoid_heights and max(geoid_heights) - min(geoid_heights) > SAME_POSITION:
        message = f"The geoid heights given for {name} differ. None is used. Remove the wrong one."
        remarks.say(rows[-1].file, rows[-1].line, message)
        geoid_heights = []
    return KnownMark(
        name,
        **_consistent(best),
        geoid_height=min(geoid_heights, default=None),
        deflection=_deflection(rows, remarks),
        held_along=_held_along(rows, best),
        datum_plane=any(row.datum_plane for row in rows),
        datum_height=any(row.datum_height for row in rows),
        compared_with=KnownMark(name, **_consistent(checks)) if checks else None,
    )


def _deflection(rows: list[Mark], remarks: Remarks) -> tuple[float, float] | None:
    given = [((row.xi, row.eta), row) for row in rows if row.xi is not None and row.eta is not None]
    values = [value for value, _ in given]
    if len(values) > 1 and np.ptp(values, axis=0).max() > SAME_DEFLECTION:
        last = given[-1][1]
        message = f"The deflections given for {last.name} differ. None is used. Remove the wrong one."
        remarks.say(last.file, last.line, message)
        return None
    return min(values, default=None)


def _held_along(rows: list[Mark], facts: dict[str, Fact]) -> int | None:
    """None where the rows together hold both directions, or neither."""
    held = {
        row.held_along
        for row in rows
        if row.role == "control" and (row.xyz or row.latitude is not None or row.east is not None)
    }
    fact = facts.get("position") or facts.get("plane")
    return held.pop() if len(held) == 1 and fact and fact.role == "control" else None


def _preference(fact: Fact) -> tuple[Any, ...]:
    """By what the rows say, so that neither their order nor the names of their files decide."""
    return (
        fact.rank,
        not fact.states_sd,
        fact.given_as == "plane",
        [sd or 0 for sd in fact.sd],
        fact.value,
        fact.file,
        fact.line,
    )


def _consistent(facts: dict[str, Any]) -> dict[str, Any]:
    """X, Y and Z stay only where they are what the position and the ellipsoidal height came from."""
    xyz = facts.get("geocentric")
    parts = [facts.get("position"), facts.get("ellipsoidal_height")]
    if xyz and any(
        part and (part.file, part.line, part.role) != (xyz.file, xyz.line, xyz.role) for part in parts
    ):
        return facts | {"geocentric": None}
    return facts


def _contradicts(name: str, quantity: str, facts: list[Fact], slack: float, remarks: Remarks) -> bool:
    first = facts[0]
    for other in facts[1:]:
        if other.role != "control":
            break
        gaps = [one - two for one, two in zip(first.value, other.value, strict=True)]
        if quantity == "position":
            gaps = [
                EARTH_RADIUS * gaps[0],
                EARTH_RADIUS * math.cos(first.value[0]) * math.remainder(gaps[1], math.tau),
            ]
        limit = (
            SAME_GRAVITY
            if quantity == "gravity"
            else SAME_CONTROL
            if first.given_as == other.given_as
            else slack
        )
        if (gap := max(map(abs, gaps))) > limit:
            earlier, later = sorted((one.file, one.line) for one in (first, other))
            message = (
                f"The control for {name} differs by {f'{gap:.3f} mGal' if quantity == 'gravity' else f'{gap:.4f} m'} from "
                f"{earlier[0]}, line {earlier[1]}. Neither is held. Remove the wrong one."
            )
            remarks.say(*later, message)
            return True
    return False


def _on_grid(
    marks: dict[str, KnownMark], grid: FramedGrid, slack: float, remarks: Remarks
) -> dict[str, KnownMark]:
    """The marks with the easting and northing of their position, where they have none that is as trusted."""
    placed = [(mark, mark.position) for mark in marks.values() if mark.position]
    degrees = np.degrees([position.value[::-1] for _, position in placed]).reshape(-1, 2)
    heights = np.array(
        [first_value(mark.ellipsoidal_height or mark.height) or 0 for mark, _ in placed], float
    )
    completed, apart = dict(marks), []
    for (mark, position), plane in zip(placed, grid.project(degrees, heights).tolist(), strict=True):
        if mark.plane and mark.plane.rank <= position.rank:
            if position.role == mark.plane.role == "control" and position.given_as == "position":
                remarks.used.add(("control", (mark.name, "plane")))
                if not (gap := math.dist(plane, mark.plane.value)) < slack:
                    apart.append((gap, mark.name, mark.plane))
        elif not math.isnan(plane[0]):
            completed[mark.name] = replace(mark, plane=replace(position, value=tuple(plane)))
    if apart:
        gap, _, worst = max(apart, key=lambda one: one[0])
        message = (
            f"The eastings and northings of {listed([name for _, name, _ in apart])} are up to {gap:,.3f} m from their "
            "latitudes and longitudes, which are held for GNSS. Check the grid, or remove the less exact columns."
        )
        remarks.say(worst.file, worst.line, message, "warning")
    return completed
