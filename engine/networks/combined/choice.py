"""Which observations of a survey are adjusted together on the ellipsoid."""

from dataclasses import dataclass, replace

import numpy as np

from misclose.engine.basics.arrays import BoolArray
from misclose.engine.geodesy.ellipsoid import near_surface
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.chaining import components
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.whole import Survey

TECHNIQUES = (
    (*kinds.OF_GNSS, kinds.ELLIPSOIDAL_HEIGHT),
    (kinds.HEIGHT_DIFFERENCE, kinds.HEIGHT),
    (*kinds.SIGHTS, kinds.COORDINATES),
)
GNSS, LEVELLING, SIGHTS = range(3)


@dataclass(frozen=True)
class Choice:
    combined: Survey
    apart: Survey
    # The marks that techniques share while they are adjusted apart, where they could be combined.
    combinable: tuple[str, ...] = ()


def choose_combined(survey: Survey, settings: Settings) -> tuple[Choice, Remarks]:
    remarks, count = Remarks(), len(survey.names)
    present = [[survey.tables[kind] for kind in own if kind in survey.tables] for own in TECHNIQUES]
    is_asked = settings.combine or bool(survey.combines)
    if sum(map(bool, present)) < 2 and not (
        is_asked and (present[SIGHTS] or kinds.ELLIPSOIDAL_HEIGHT in survey.tables)
    ):
        return Choice(replace(survey, tables={}), survey), remarks
    touched, in_project = np.zeros((2, len(TECHNIQUES), count), bool)
    is_local, on_ellipsoid, links = np.zeros(count, bool), np.zeros(count, bool), [np.empty((0, 2), int)]
    on_earth = np.array([survey.mark(name).position is not None for name in survey.names], bool)
    for technique, tables in enumerate(present):
        for table in (one.take(one.active) for one in tables):
            touched[technique, table.stations] = True
            in_project[technique, table.stations[np.isin(table.file, list(survey.combines))]] = True
            links += [table.stations[:, [0, end]] for end in range(1, table.kind.station_count)]
            is_local[table.stations] |= table.kind in (kinds.VECTOR, kinds.COORDINATES)
            on_earth[table.stations] |= (
                table.kind == kinds.POSITION and len(table) > 0 and near_surface(table.value)
            )
            if technique == SIGHTS or table.kind == kinds.ELLIPSOIDAL_HEIGHT:
                always = [file for file, which in survey.combines.items() if which == "sights"]
                on_ellipsoid[table.stations[np.isin(table.file, always)]] = True
    root = components(count, np.concatenate(links))

    def anywhere(flags: BoolArray) -> BoolArray:
        """For each station: whether any of its network has the flag."""
        return np.isin(root, root[flags])

    has = np.array(list(map(anywhere, touched)))
    is_mixed = has.sum(axis=0) > 1
    wanted = anywhere(on_ellipsoid) | (np.sum(list(map(anywhere, in_project)), axis=0) > 1)
    wanted |= (is_mixed | has[SIGHTS]) & settings.combine
    eccentrics = [station.eccentric for station in settings.stations]
    obstacles = {
        "has no position on Earth. Give one mark's lat and lon, or e, n and grid": ~anywhere(
            on_earth & (touched[GNSS] | touched[SIGHTS])
        ),
        "has local vectors or observed plane coordinates. Give baselines, or weighted control": anywhere(
            is_local
        ),
        "has a permanent station's eccentric mark, whose height is carried to the antenna separately": anywhere(
            np.isin(survey.names, eccentrics)
        ),
    }
    possible = ~np.any(list(obstacles.values()), axis=0)
    for obstacle, applies in obstacles.items():
        if len(
            stations := np.flatnonzero(
                wanted & applies & (has[GNSS] | anywhere(on_ellipsoid) | settings.combine)
            )
        ):
            name = min(survey.names[station] for station in stations.tolist())
            remarks.say(
                None, None, f"The network of {name} was not combined, since it {obstacle}.", "warning"
            )
            remarks.used.add("combine")
    chosen = wanted & possible
    remarks.used |= {"combine"} if chosen.any() else set()
    shared = np.flatnonzero(possible & ~wanted & has[GNSS] & (touched.sum(axis=0) > 1))
    combinable = tuple(sorted(survey.names[station] for station in shared.tolist()))
    if not chosen.any():
        return Choice(replace(survey, tables={}), survey, combinable), remarks
    inside, outside = {}, dict(survey.tables)
    for table in (table for tables in present for table in tables):
        rows = chosen[table.stations].any(axis=1) & (table.kind not in (kinds.VECTOR, kinds.COORDINATES))
        inside[table.kind], outside[table.kind] = table.take(rows), table.take(~rows)
    combined, apart = (
        replace(survey, tables={kind: one for kind, one in own.items() if len(one)})
        for own in (inside, outside)
    )
    return Choice(combined, apart, combinable), remarks
