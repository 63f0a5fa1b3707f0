"""What was understood from one file, as JSON and as printed text."""

from collections import defaultdict
from typing import Any

import msgspec
import numpy as np

from misclose.cli.output.summary_json import SCHEMA
from misclose.cli.output.summary_text import problem_lines
from misclose.cli.output.table import decimals, labelled, table
from misclose.engine.basics.text import counted
from misclose.engine.presentation.wording import is_angle
from misclose.engine.reduction.gate import Admitted
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.observations import LOCAL_FACTORS, Observations
from misclose.engine.survey.reading import Reading


def reading_document(readings: list[Reading], admitted: Admitted) -> dict[str, Any]:
    """The readings are of one file, and then of the files inside it if it is an archive.

    `admitted` is of these alone: it has the level lines reduced to sections.
    """

    def every(field: str) -> list[Any]:
        return [one for reading in readings for one in getattr(reading, field)]

    survey = admitted.epochs.survey
    observations = [row for rows in survey.tables.values() for row in _observations(rows, survey.names)]
    return {
        "schema": SCHEMA,
        "file": readings[0].path,
        "format": readings[0].format,
        "observations": sorted(observations, key=lambda row: row["line"]),
        "left_out": [
            {
                "kind": one.kind.name,
                "line": one.line,
                **dict(zip(("from", "to"), one.names, strict=False)),
                "value": one.value.tolist(),
                "covariance": one.covariance[np.triu_indices(len(one.value))].tolist(),
            }
            for one in every("left_out")
        ],
        "level_lines": [
            {
                "line": line.line,
                "from": line.start,
                "to": line.end,
                "dh": line.dh,
                "length": line.length,
                "setups": len(line.setups),
                "intermediate_sights": sum(len(setup.intermediates) for setup in line.setups),
            }
            for line in every("level_lines")
        ],
        "level_names": admitted.level_names,
        "marks": list(map(_mark, every("marks"))),
        "gravity_readings": [
            {"line": one.line, "name": one.name, "time": one.time, "value": one.value, "height": one.height}
            for one in every("gravity")
        ],
        "calibration": next((one.calibration for one in readings if one.calibration), None),
        "series": [
            {
                "name": one.name,
                "datum": one.datum,
                "count": len(one.days),
                "dates": one.days.tolist(),
                "heights": one.heights.tolist(),
            }
            for one in every("series")
        ],
        "planned": [
            {"line": one.line, "kind": one.kind and one.kind.name, "marks": " > ".join(one.names)}
            for one in every("planned")
        ],
        "events": msgspec.to_builtins(every("events")),
        "problems": admitted.remarks.problems,
    }


def _observations(rows: Observations, names: tuple[str, ...]) -> list[dict[str, Any]]:
    upper = rows.covariance[:, *np.triu_indices(rows.kind.component_count)] * rows.kind.shown_unit**2
    given = {
        name: rows.optional[name].tolist()
        for name in ("date", "session", "length", "setups", "frame", "epoch", "set", "rise", *LOCAL_FACTORS)
        if name in rows.optional
    }
    return [
        {
            "kind": rows.kind.name,
            "line": int(rows.line[row]),
            "from": names[stations[0]],
            "to": names[stations[-1]] if len(stations) > 1 else None,
            **({"at": names[stations[1]]} if len(stations) > 2 else {}),
            "value": (rows.value[row] * rows.kind.shown_unit).tolist(),
            "covariance": None if np.isnan(upper[row, 0]) else upper[row].tolist(),
            **{name: column[row] for name, column in given.items()},
        }
        for row, stations in enumerate(rows.stations.tolist())
    ]


def _mark(mark: Mark) -> dict[str, Any]:
    values = {
        **dict(zip("xyz", mark.xyz or (), strict=False)),
        "lat": mark.latitude and np.degrees(mark.latitude),
        "lon": mark.longitude and np.degrees(mark.longitude),
        "h": mark.ellipsoidal_height,
        "e": mark.east,
        "n": mark.north,
        "height": mark.height,
        "geoid_height": mark.geoid_height,
        "epoch": mark.epoch,
        "sd_e": mark.sd_east,
        "sd_n": mark.sd_north,
        "sd_u": mark.sd_up,
        "height_sd": mark.sd_height,
        "gravity_mgal": mark.gravity_mgal,
    }
    known = {name: float(value) for name, value in values.items() if value is not None}
    return {
        "name": mark.name,
        "line": mark.line,
        "role": mark.role,
        **known,
        **({"frame": mark.frame} if mark.frame else {}),
    }


def reading_lines(document: dict[str, Any]) -> list[str]:
    sections: dict[str, list[dict[str, Any]]] = defaultdict(list)
    sections["level line"] = document["level_lines"]
    for row in document["observations"]:
        sections[row["kind"].replace("_", " ")].append(_flattened(row))
    sections["unusable observation"] = list(map(_flattened, document["left_out"]))
    sections["mark"] = document["marks"]
    sections["planned observation"] = document["planned"]
    sections["known event"] = document["events"]
    sections["station"] = [
        {"name": one["name"], "datum": one["datum"], "count": one["count"], "first": min(one["dates"])}
        | {"last": max(one["dates"]), "last height": one["heights"][-1]}
        for one in document["series"]
    ]
    if table := document["calibration"]:
        rows_of_table = zip(table.counter, table.mgal, table.factor, strict=True)
        sections["calibration row"] = [
            dict(zip(("counter", "mgal", "factor"), row, strict=True)) for row in rows_of_table
        ]
    lines = [f"{document['file']}: {document['format'] or 'not read'}"]
    for noun, rows in sections.items():
        if rows:
            lines += ["", counted(len(rows), noun), *_table_of(rows)]
    if any("h" in mark or "height" in mark for mark in document["marks"]):
        lines += ["", "h is the ellipsoidal height, and height is the height above datum."]
    lines.append("")
    for decision in document["level_names"]:
        lines += labelled(decision.name, f"{decision.treated_as}: {decision.reason}")
    return lines + problem_lines(document["problems"])


def _flattened(row: dict[str, Any]) -> dict[str, Any]:
    value, covariance = row["value"], row["covariance"]
    flat: dict[str, Any] = {name: row[name] for name in ("line", "at", "from", "to") if name in row}
    flat |= dict(zip("xyz" if len(value) == 3 else ["value", "value 2"], value, strict=False))
    if covariance:
        variances = np.array(covariance)[np.equal(*np.triu_indices(len(value)))]
        unit, size = (
            ("sec", 3600) if is_angle(row["kind"]) else ("ugal" if "gravity" in row["kind"] else "mm", 1000)
        )
        flat[f"sd_{unit}"] = " ".join(decimals(size * np.sqrt(variances), 2))
    return flat | {name: row[name] for name in ("length", "setups") if name in row}


def _table_of(rows: list[dict[str, Any]]) -> list[str]:
    places = {"lat": 9, "lon": 9, "dh": 5, "value": 5, "length": 2, "setups": 0, "factor": 5}
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        cells = [row.get(name) for row in rows]
        if any(isinstance(cell, float) for cell in cells):
            columns[name] = decimals(cells, places.get(name, 4))
        else:
            columns[name] = ["" if cell is None else str(cell) for cell in cells]
    return table(columns, ["name", "at", "from", "to", "role"])
