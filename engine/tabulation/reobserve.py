"""What the crew should observe again: the most useful first, and no two entries for one visit."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from misclose.engine.result.summary import Visit
from misclose.engine.result.tables import MarkTable, ObservationTable
from misclose.engine.tabulation.network import NetworkReport

MOST_VISITS = 200


def visits(
    reports: Sequence[NetworkReport], marks: MarkTable, observations: ObservationTable
) -> tuple[Visit, ...]:
    found: list[Visit] = []
    # For each mark, the entries that go there.
    entries: dict[str, set[int]] = {}

    def is_covered(names: Sequence[str]) -> bool:
        return bool(set.intersection(*(entries.get(name, set()) for name in names)))

    unchecked = _unchecked(marks, observations)
    for visit, is_loop in chain(_faults(reports), ((one, False) for one in chain(unchecked, _weak(reports)))):
        # A loop through a line that is listed already most likely fails for that line.
        if not any(map(is_covered, pairwise([*visit.marks, visit.marks[0]]) if is_loop else [visit.marks])):
            for name in visit.marks:
                entries.setdefault(name, set()).add(len(found))
            found.append(visit)
        if len(found) == MOST_VISITS:
            break
    return tuple(found)


def _faults(reports: Sequence[NetworkReport]) -> Iterator[tuple[Visit, bool]]:
    """Suspects, then failed repeats, then failed loops. Each comes with whether it is a loop."""
    for suspect in (one for report in reports for one in report.summary.suspects):
        names = [name for one in suspect.observations for name in (one.start, one.at, one.end) if name]
        noun = suspect.observations[0].kind.replace("_", " ")
        reason = (
            f"This {noun} is a suspect."
            if len(suspect.observations) == 1
            else "One of the observations among these is wrong."
        )
        yield Visit(marks=tuple(dict.fromkeys(names)), reason=reason), False
    for kind, reason in ("repeat", "Its repeats disagree."), ("loop", "This loop does not close."):
        for report in reports:
            yield from (
                (Visit(marks=names, reason=reason), kind == "loop") for names in report.failed.get(kind, ())
            )


def _unchecked(marks: MarkTable, observations: ObservationTable) -> Iterator[Visit]:
    """The advice names where a mark was observed from, since the same line again would check little."""
    rows = np.flatnonzero(~marks.checked)[: 2 * MOST_VISITS]
    codes, used = marks.name.codes[rows], ~observations.excluded
    start, end = observations.start.codes, observations.end.codes
    neighbours: dict[int, set[str]] = {code: set() for code in codes.tolist()}
    for own, other in ((start, end), (end, start)) if len(rows) else ():
        near = np.flatnonzero(used & np.isin(own, codes))
        for mark, neighbour in zip(own[near].tolist(), other[near].tolist(), strict=True):
            neighbours[mark].add(observations.start.texts[neighbour])
    for row, code in zip(rows.tolist(), codes.tolist(), strict=True):
        others = neighbours[code] - {""}
        advice = (
            f"from a mark other than {others.pop()}"
            if len(others) == 1
            else "with a new set-up, tied to checked marks"
        )
        yield Visit(marks=(marks.name[row],), reason=f"Nothing checks it. Observe it {advice}.")


def _weak(reports: Sequence[NetworkReport]) -> Iterator[Visit]:
    for kind in ("horizontal tolerance", "vertical tolerance", "relative tolerance"):
        for report in reports:
            yield from (
                Visit(marks=names, reason=f"Its accuracy misses the {kind}.")
                for names in report.failed.get(kind, ())
            )
