"""Marks that come out at one place under two names. A slip in a name leaves no residual."""

import numpy as np

from misclose.engine.result.summary import SamePlace
from misclose.engine.result.tables import MarkTable, ObservationTable

# In metres: about what two set-ups on one mark may differ by.
NEAR = 0.05
MOST_PAIRS = 20
# Along a slanting line few marks coincide, however regularly they are laid out.
_SLANT = np.array([0.5377, 0.7431, 0.3983])
_NEIGHBOURS = 6


def same_place(marks: MarkTable, observations: ObservationTable) -> tuple[SamePlace, ...]:
    """The nearest first. Marks that one observation joins were meant to be two."""
    plane = np.column_stack([marks.east, marks.north, np.nan_to_num(marks.height)])
    places = np.where(np.isnan(marks.xyz), plane, marks.xyz)
    rows = np.flatnonzero(~np.isnan(places).any(axis=1))
    along = places[rows] @ _SLANT
    order = np.argsort(along)
    rows, along = rows[order], along[order]
    pairs: list[tuple[float, int, int]] = []
    for step in range(1, _NEIGHBOURS):
        near = np.flatnonzero(along[step:] - along[:-step] < NEAR)
        one, other = np.sort([rows[near], rows[near + step]], axis=0)
        gaps = np.linalg.norm(places[one] - places[other], axis=1)
        pairs += [
            (round(float(gaps[index]), 5), int(one[index]), int(other[index]))
            for index in np.flatnonzero(gaps < NEAR)
        ]
    found = []
    for gap, first, second in sorted(pairs)[:MOST_PAIRS]:
        codes = marks.name.codes[[first, second]]
        if not (np.isin(observations.start.codes, codes) & np.isin(observations.end.codes, codes)).any():
            found.append(SamePlace(marks=(marks.name[first], marks.name[second]), distance=gap))
    return tuple(found)
