"""What became of each observation, in the same words on screen and in print."""

from collections import defaultdict

import numpy as np

from misclose.engine.basics.text import counted
from misclose.engine.result.summary import ObservationName
from misclose.engine.result.tables import Labels, Result
from misclose.engine.survey.observations import REJECTED, UNUSABLE

SUSPECT = "SUSPECT"
_LEFT_OUT = ("excluded", "rejected", "unusable")


def observation_states(result: Result) -> Labels:
    """The codes rise from the most urgent state.

    A suspect that may lie in any of several observations has a row for each. The suspects are then numbered, so that
    the rows can be counted up to the figure in the headline.
    """
    table, suspects = (
        result.observations,
        [one for network in result.summary.networks for one in network.suspects],
    )
    is_numbered = any(len(one.observations) > 1 for one in suspects)
    numbered = [f"{SUSPECT} {number}" for number in range(1, len(suspects) + 1) if is_numbered]
    texts = [*numbered, SUSPECT, *_LEFT_OUT, ""]
    conditions = {
        SUSPECT: table.suspect,
        "rejected": table.exclusion == REJECTED,
        "unusable": table.exclusion == UNUSABLE,
        "excluded": table.excluded,
    }
    codes = np.select(list(conditions.values()), list(map(texts.index, conditions)), len(texts) - 1)
    if is_numbered:
        rows = defaultdict(list)
        for row in np.flatnonzero(table.suspect).tolist():
            rows[name_of(result, row)].append(row)
        for code, suspect in reversed(list(enumerate(suspects))):
            codes[[row for name in suspect.observations for row in rows[name]]] = code
    return Labels(texts, codes)


def name_of(result: Result, row: int) -> ObservationName:
    table = result.observations
    return ObservationName(
        kind=table.kind[row],
        start=table.start[row],
        end=table.end[row] or None,
        file=table.file[row],
        line=int(table.line[row]),
        at=table.at[row] or None,
    )


def describe_states(result: Result) -> str:
    """Such as "2 suspects in 3 rows, 1 excluded". Empty where every observation is used and sound."""
    table, count = result.observations, result.summary.suspect_count
    rows = int(table.suspect.sum())
    rejected, unusable = (int((table.exclusion == code).sum()) for code in (REJECTED, UNUSABLE))
    left_out = (int(table.excluded.sum()) - rejected - unusable, rejected, unusable)
    parts = [counted(count, "suspect") + f" in {rows:,} rows" * (rows != count)] if count else []
    return ", ".join(parts + [f"{n:,} {word}" for word, n in zip(_LEFT_OUT, left_out, strict=True) if n])
