"""A whole result as printed text: the summary, then residuals and marks."""

import numpy as np

from misclose.cli.output.marks_text import mark_lines
from misclose.cli.output.summary_text import summary_lines
from misclose.cli.output.table import decimals, table
from misclose.engine.basics.arrays import IntArray
from misclose.engine.presentation import wording
from misclose.engine.presentation.mark_list import mark_list, station_list
from misclose.engine.presentation.observation_states import observation_states
from misclose.engine.result.summary import Network
from misclose.engine.result.tables import Labels, ObservationTable, Result

WORST_RESIDUALS = 10
MOST_MARKS = 60
_AXIS_TITLES = {"E": "East", "N": "North", "U": "Up", "g": "Gravity"}


def result_lines(result: Result, full: bool) -> list[str]:
    lines = summary_lines(result.summary, full)
    networks, observations = result.summary.networks, result.observations
    states = observation_states(result)
    badness = np.nan_to_num(observations.test_ratio, nan=-1)
    worst_first = np.lexsort((-badness, ~observations.suspect, ~observations.excluded))
    for index, name in enumerate(wording.network_names(networks)[: None if full else 5]):
        rows = worst_first[observations.network[worst_first] == index]
        excluded, used = rows[observations.excluded[rows]], rows[~observations.excluded[rows]]
        most = None if full else WORST_RESIDUALS
        unit = wording.small_unit(networks[index].axes)
        lines += ["", f"{name}: {'residuals' if full else 'worst residuals'}, in {unit}"]
        columns = residual_columns(
            observations, states, np.concatenate([used[:most], excluded[:most]]), networks[index]
        )
        lines += table(columns, ["Kind", "At", "From", "To", "State", "Source"])
    return lines + _coordinate_lines(result, full)


def _coordinate_lines(result: Result, full: bool) -> list[str]:
    marks, stations = mark_list(result), result.stations
    count = len(marks.table.name)
    if not count:
        return []
    if count > MOST_MARKS and not full:
        return ["", f"Add --full to list the {count:,} marks, or run misclose export --table marks."]
    lines = ["", *mark_lines(marks, "Final list of marks", full)] if marks.is_final else []
    # Where networks share marks, each has coordinates of its own for them.
    if not marks.is_final or (full and len(stations.network) > count):
        for index, name in enumerate(wording.network_names(result.summary.networks)):
            own = station_list(result, np.flatnonzero(stations.network == index))
            lines += ["", *mark_lines(own, f"{name} alone", full)]
    return lines


def _texts(labels: Labels, rows: IntArray) -> list[str]:
    return [labels.texts[code] for code in labels.codes[rows].tolist()]


def residual_columns(
    observations: ObservationTable, states: Labels, rows: IntArray, network: Network
) -> dict[str, list[str]]:
    axes = {"xyz": "XYZ", "gravity": "  g", "local": ""}.get(network.axes, "ENU")
    kinds = _texts(observations.kind, rows)
    is_terrestrial, is_combined = axes == "", network.kind == "combined"
    angles = np.array([is_combined and wording.is_angle(kind) for kind in kinds], bool)
    places = zip(_texts(observations.file, rows), observations.line[rows].tolist(), strict=True)
    return {
        "Kind": [kind.replace("_", " ") for kind in kinds] if is_terrestrial or is_combined else [],
        "At": _texts(observations.at, rows),
        "From": _texts(observations.start, rows),
        "To": _texts(observations.end, rows),
        **{
            _AXIS_TITLES.get(axis, axis): decimals(1000 * observations.v_local[rows, index], 1, "+")
            for index, axis in enumerate(axes)
        },
        "Residual": [
            wording.own_residual(kind, v) for kind, v in zip(kinds, observations.v[rows], strict=True)
        ]
        if is_terrestrial
        else [],
        "Seconds": decimals(np.where(angles, 3600 * observations.v[rows, 0], np.nan), 1, "+"),
        "Corr": decimals(1000 * observations.sight_correction[rows], 2, "+"),
        "Ortho": decimals(1000 * observations.orthometric_correction[rows], 2, "+"),
        "Test": decimals(observations.test_ratio[rows], 2),
        "State": _texts(states, rows),
        "Source": [f"{file}:{line}" for file, line in places],
    }
