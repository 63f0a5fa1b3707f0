"""What the coordinates rest on: each network's tests, the movements, the inputs and the long tables."""

from collections.abc import Iterator

import numpy as np

from misclose.cli.exports import figures
from misclose.cli.exports.document import Block, Facts, Figure, Figures, Heading, Paragraph, Table, left_out
from misclose.cli.exports.report_coordinates import coordinate_table
from misclose.cli.output.columns import decimal_column
from misclose.cli.output.result_text import residual_columns
from misclose.cli.output.table import decimals
from misclose.engine.basics.arrays import IntArray
from misclose.engine.presentation import height_wording, movement_wording, wording
from misclose.engine.presentation.drawing import ELLIPSE_95
from misclose.engine.presentation.mark_list import (
    HEIGHT_NAMES,
    station_list,
)
from misclose.engine.presentation.observation_states import observation_states
from misclose.engine.presentation.wording import DATUM_HEIGHT, ELLIPSOIDAL_HEIGHT
from misclose.engine.readers.own_exports import SIGNATURE
from misclose.engine.result.permanent import MonitoredStation
from misclose.engine.result.summary import Network, Summary
from misclose.engine.result.tables import Result

MOST_CHECKS, MOST_PLOTS = 15, 50
_ABOVE_DATUM = f"{HEIGHT_NAMES[DATUM_HEIGHT]} m"
_HEIGHTS = {
    "ellipsoid": f"{HEIGHT_NAMES[ELLIPSOIDAL_HEIGHT]} m",
    "relative": "Height from an arbitrary zero m",
}


def network_tests(result: Result, index: int, name: str, with_map: bool) -> Iterator[Block]:
    network = result.summary.networks[index]
    yield Heading(f"{name}: tests and accuracy")
    yield Facts([fact for fact in _facts(network) if fact[1]])
    if with_map:
        yield from _side_by_side(figures.network_map(result, index, name))
    histogram = figures.histogram(network.histogram) if network.histogram else None
    yield from _side_by_side(histogram, figures.relative_accuracy(result, index))
    yield from _checks(result, index)


def _side_by_side(*some: Figure | None) -> Iterator[Block]:
    if drawn := [figure for figure in some if figure]:
        yield Figures(drawn)


def _facts(network: Network) -> Iterator[tuple[str, str]]:
    yield from [
        ("Datum", network.datum),
        ("Weights", network.weights),
        ("Chi-square", ". ".join(filter(None, [network.status.upper(), wording.describe_fit(network)]))),
    ]
    # Advice on weights that are merely cautious is for the surveyor, and not for the client.
    yield "Diagnosis", network.diagnosis * (network.cause != "weights_too_large")
    yield from (("Suspect", text) for text in wording.describe_suspects(network.suspects, network.axes))
    yield "Checks", wording.describe_checks(network)
    yield from wording.accuracy_facts(network)


def _checks(result: Result, index: int) -> Iterator[Block]:
    checks, unit = result.checks, wording.small_unit(result.summary.networks[index].axes)
    own = np.flatnonzero(checks.network == index)
    rows = [
        row
        for code in np.unique(checks.kind.codes[own])
        for row in own[checks.kind.codes[own] == code][:MOST_CHECKS].tolist()
    ]
    if not rows:
        return
    yield Heading("The worst checks of each kind", 3)
    if len(rows) < len(own):
        yield Paragraph(
            f"At most {MOST_CHECKS} of a kind are given. For more, use misclose export --format csv --table checks."
        )
    columns = {
        "Check": [checks.kind[row] for row in rows],
        "Marks": [checks.marks[row] for row in rows],
        f"Size {unit}": decimals(1000 * checks.size[rows], 1),
        f"Limit {unit}": decimals(1000 * checks.tolerance[rows], 1),
        "State": ["FAIL" * bool(checks.failed[row]) for row in rows],
        "Note": [checks.note[row] for row in rows],
    }
    yield Table(columns, ("Check", "Marks", "State", "Note"))


def network_tables(result: Result, index: int, name: str, most: int) -> Iterator[Block]:
    network, table = result.summary.networks[index], result.observations
    stations, rows = np.flatnonzero(result.stations.network == index), np.flatnonzero(table.network == index)
    # The stations of an only network are the final list.
    if len(result.summary.networks) > 1:
        yield Heading(f"{name}: stations")
        yield Paragraph(
            "These are as this network alone gives them. The final coordinates are the ones to use."
        )
        yield from left_out(most, len(stations), "first stations", "stations")
        yield coordinate_table(station_list(result, stations[:most]))
    yield from _relative_ellipses(result, rows, name, most)
    worst = rows[np.argsort(-np.nan_to_num(table.test_ratio[rows], nan=-1), kind="stable")][:most]
    yield Heading(f"{name}: residuals")
    yield Paragraph(
        f"A residual (v) is adjusted minus observed, in {wording.small_unit(network.axes)} or in seconds of arc. "
        "The worst come first. An observation fails where Test is above 1."
    )
    yield from left_out(most, len(rows), "worst observations", "observations")
    yield Table(
        residual_columns(table, observation_states(result), worst, network),
        ("Kind", "At", "From", "To", "State", "Source"),
    )


def _relative_ellipses(result: Result, rows: IntArray, name: str, most: int) -> Iterator[Block]:
    """At 95 %, for each pair of marks that an observation in use joins, in the order of their names."""
    table = result.observations
    rows = rows[(table.relative_ellipse[rows, 0] > 0) & ~table.excluded[rows]]
    if not len(rows):
        return
    names = table.start.texts
    # The marks at both ends are codes into one list of names.
    by_name = np.array(sorted(range(len(names)), key=names.__getitem__))
    rank = np.argsort(by_name)
    one, other = rank[table.start.codes[rows]], rank[table.end.codes[rows]]
    # The last observation of a pair stands for it.
    pairs, last = np.unique(
        (np.minimum(one, other) * len(names) + np.maximum(one, other))[::-1], return_index=True
    )
    starts, ends = (
        [names[code] for code in by_name[ranks].tolist()] for ranks in np.divmod(pairs[:most], len(names))
    )
    rows = rows[::-1][last[:most]]
    length, radius = table.length[rows], table.relative_radius_95[rows]
    major, minor, azimuth = table.relative_ellipse[rows].T
    yield Heading(f"{name}: relative ellipses")
    yield Paragraph(
        "Each row gives the accuracy of one mark from another at 95 %, for a pair that is observed. "
        "The azimuth is that of the major axis, in degrees."
    )
    yield from left_out(most, len(pairs), "first pairs", "observations")
    columns = {
        "From": starts,
        "To": ends,
        "Length m": decimal_column(length, 1),
        "Semi-major mm": decimal_column(1000 * ELLIPSE_95 * major, 1),
        "Semi-minor mm": decimal_column(1000 * ELLIPSE_95 * minor, 1),
        "Azimuth": decimal_column(azimuth, 0),
        "Horizontal mm": decimal_column(1000 * radius, 1),
        "Horizontal ppm": decimal_column(1e6 * radius / np.where(length > 0, length, np.nan), 1),
        "Vertical mm": decimal_column(1000 * table.relative_vertical_95[rows], 1),
    }
    yield Table(columns, ("From", "To"))


def movement(result: Result, names: dict[int, str], most: int) -> Iterator[Block]:
    """`names` are those of the networks that get a map."""
    summary = result.summary
    if summary.antennas or summary.monitored:
        yield Heading("Movement")
    if stations := summary.monitored[:most]:
        limits = " A dashed line in a plot is the movement that raises an alert." * bool(summary.epoch)
        yield Paragraph(
            f"{movement_wording.describe_watch(summary).rstrip('.')}. The worst come first.{limits}"
        )
        yield from left_out(most, len(summary.monitored), "worst marks", "heights")
        movements = movement_wording.movements_mm(stations)
        columns = {
            "Name": [one.name for one in stations],
            "State": [one.state.upper() if one.state == "alert" else one.state for one in stations],
            "Since": [str(one.movement.since) if one.movement else "" for one in stations],
            "Last": [str(height_wording.last_day(one)) for one in stations],
            **{title: decimals(sizes, 1, "+") for title, sizes in movements.items()},
            **{
                title: decimals(
                    [
                        one.height if _HEIGHTS.get(one.datum, _ABOVE_DATUM) == title else None
                        for one in stations
                    ],
                    4,
                )
                for title in (_ABOVE_DATUM, *_HEIGHTS.values())
            },
        }
        yield Table(columns, ("Name", "State"))
        for index, name in names.items():
            yield from _side_by_side(figures.movement_map(result, index, name))
        yield from left_out(
            MOST_PLOTS, len(summary.monitored), "worst histories", "movements" if summary.epoch else "heights"
        )
    for antenna in summary.antennas:
        yield Heading(f"{antenna.name}: from benchmark to antenna", 3)
        yield Facts(height_wording.antenna_steps(antenna))
    for station in summary.monitored[:MOST_PLOTS]:
        yield Heading(f"{station.name}: {station.state}", 3)
        yield Facts(height_wording.series_facts(station), introduces=True)
        yield from _side_by_side(*_plots(result, station))


def _plots(result: Result, station: MonitoredStation) -> list[Figure | None]:
    name, summary = station.name, result.summary
    if name in result.movements:
        return figures.movement_series(name, result.movements[name], summary.settings.monitor)
    if name in result.series and not height_wording.is_surveyed(station, summary):
        return [figures.height_series(station, result.series[name])]
    return []


def inputs(summary: Summary) -> Iterator[Block]:
    files = [file for file in summary.files if file.format != SIGNATURE]
    columns = {
        "File": [file.path for file in files],
        "Format": [file.format or "" for file in files],
        "State": [": ".join(filter(None, [file.state, file.reason])) for file in files],
        "SHA-256": [file.sha256 for file in files],
    }
    yield from (Heading("Inputs"), Table(columns, ("File", "Format", "State")))
    if summary.problems:
        yield Heading("Messages", 3)
        yield Facts([(problem.severity.capitalize(), str(problem)) for problem in summary.problems])
