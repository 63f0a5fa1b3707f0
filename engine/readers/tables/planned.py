"""Intended observations: from and to, and optionally their kind, with no values."""

import math

from misclose.engine.readers.collector import Collector, clean_name
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.tables.header import Header, words
from misclose.engine.readers.tables.table import Table
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.reading import Planned

_PLANNABLE = (kinds.BASELINE, kinds.HEIGHT_DIFFERENCE, kinds.DISTANCE, kinds.SLOPE_DISTANCE)
_ANGLES = (kinds.ANGLE, kinds.DIRECTION, kinds.AZIMUTH, kinds.ZENITH_ANGLE)
_KINDS = {kind.noun: kind for kind in (*_PLANNABLE, *_ANGLES)} | {
    "gnss": kinds.BASELINE,
    "zenith": kinds.ZENITH_ANGLE,
    **dict.fromkeys(("level", "levelling", "leveling", "dh"), kinds.HEIGHT_DIFFERENCE),
}
_COLUMNS = {"at", "from", "to", "type", "sd", "sd_angle", "session", "remark", "use", "exclude"}


def claims(header: Header) -> bool:
    known = _COLUMNS | ({"length"} if header.has("type") and _is_route(header) else set())
    return header.has("from", "to") and all(
        heading.quantity in known for heading in header.headings if heading.text
    )


def _is_route(header: Header) -> bool:
    return any(heading.quantity == "length" and heading.unit == "km" for heading in header.headings)


def read(table: Table, found: Collector) -> None:
    blank = [""] * len(table.lines)
    starts, stations, ends, types = (
        table.texts(one) if table.header.has(one) else blank for one in ("from", "at", "to", "type")
    )
    linear, angular, lengths = table.sizes("sd"), table.sizes("sd_angle"), table.sizes("length")
    for row, line in enumerate(table.lines.tolist()):
        names = tuple(clean_name(name) for name in (starts[row], stations[row], ends[row]) if name)
        kind = _KINDS.get(" ".join(words(types[row])), kinds.ANGLE if len(names) == 3 else None)
        if types[row] and " ".join(words(types[row])) not in _KINDS:
            table.reject(
                row,
                f"{quoted(types[row])} is not a kind of observation. Write baseline, level, distance, angle or direction.",
            )
        elif len(set(names)) != (kind.station_count if kind else 2):
            table.reject(
                row, "An observation needs two different marks, and an angle needs three. Correct the names."
            )
        elif table.kept[row]:
            sd = math.radians(angular[row]) if kind and kind.is_angle else float(linear[row])
            found.planned.append(
                Planned(
                    kind,
                    line,
                    names,
                    sd if sd > 0 else None,
                    float(lengths[row]) if lengths[row] > 0 else None,
                )
            )
