"""Which point a backsight is on, where a level book gives it a row of its own."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from misclose.engine.readers.collector import Collector
from misclose.engine.readers.tables.book_rows import BookRow

_SETUP = re.compile(r"(set[ -]?(up)?|stand|inst(r|rument)?|기계)\W*\w{0,3}", re.IGNORECASE)


def with_backsight_points(rows: Sequence[BookRow], found: Collector) -> list[BookRow]:
    """The rows that hold readings. A nameless backsight follows on from the row above, or takes its name."""
    if _are_named_for_setups(rows, found):
        rows = [replace(row, name="", remark="") if row.is_lone_backsight else row for row in rows]
    placed = list(rows)
    for index, (above, row) in enumerate(pairwise(rows), 1):
        if not row.is_lone_backsight or row.is_rejected or row.name:
            continue
        below = rows[index + 1 : index + 2]
        if above.is_bare:
            # Without a level, the row above may as well be a title.
            if above.turning_name and (above.level or index == 1):
                placed[index] = replace(row, name=above.turning_name, level=row.level or above.level)
        elif above.name and _levels_join(above, row, below):
            placed[index] = replace(row, remark="", follows_on=True)
        elif above.name and row.turning_name not in ("", above.name):
            message = (
                "This backsight names no point, so a new line starts here, "
                f'at a point named after its remark "{row.remark}". '
                "Name its point."
            )
            found.report(row.line, message, "warning")
        elif row.line == above.line + 1 or _levels_join(above, row, below):
            placed[index] = replace(row, follows_on=True)
    return [row for row in placed if not row.is_bare]


def _levels_join(above: BookRow, row: BookRow, below: Sequence[BookRow]) -> bool:
    if row.level:
        return above.level.leads_to(row.level, 0)
    return above.level.leads_to(row.collimation, row.back) or any(
        above.level.leads_to(one.level, row.back - (one.intermediate if math.isnan(one.fore) else one.fore))
        for one in below
    )


def _are_named_for_setups(rows: Sequence[BookRow], found: Collector) -> bool:
    """Whether each backsight's row names the place of the level, and not that of the staff."""
    backs = [index for index, row in enumerate(rows) if not math.isnan(row.back) and row.name]
    others = {row.name for row in rows if not row.is_lone_backsight}
    if not backs or any(rows[index].name in others or rows[index].level for index in backs):
        return False
    if backs[0] and all(
        _SETUP.fullmatch(rows[index].name)
        or _levels_join(rows[index - 1], rows[index], rows[index + 1 : index + 2])
        for index in backs
    ):
        message = (
            "The rows of the backsights were taken as set-ups, each sighting the point in the row above."
        )
        found.report(rows[backs[0]].line, message, "note")
        return True
    if len(backs) > 1:
        message = (
            "No backsight is on a point that was sighted before, so each set-up was read as a line of its own. "
            "If these rows name the set-ups, write the names of the points in them instead."
        )
        found.report(rows[backs[1]].line, message, "warning")
    return False
