"""The report's maps and charts."""

import datetime
from collections.abc import Callable, Sequence

import numpy as np

from misclose.cli.exports.diagram import MOST_MARKS, diagram_places
from misclose.cli.exports.document import LABEL_PIXELS, PAGE_PIXELS, Figure, Label, Strokes
from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.text import counted
from misclose.engine.presentation.drawing import (
    Drawing,
    arrows_of,
    drawing_of,
    ellipse_outlines,
    length_text,
    round_length,
)
from misclose.engine.presentation.movement_wording import courses
from misclose.engine.result.permanent import MonitoredStation
from misclose.engine.result.summary import Histogram
from misclose.engine.result.tables import HeightSeries, MovementSeries, Result
from misclose.engine.settings.sections import MonitorSettings

MOST_LINES, MOST_NAMES, MOST_DOTS = 40_000, 80, 4000
MAP_HEIGHT = 600
# Around the marks of a map, and below that for its scale bars.
_MARGIN, _FOOT = 45, 30
_LEAST_ELLIPSE = 4
# A map of more marks than this has small symbols and no names.
_CROWD = 500


def network_map(result: Result, network: int, name: str, most_height: float = MAP_HEIGHT) -> Figure | None:
    """Or a diagram of its lines, where few of its marks have a position."""
    drawing, is_to_scale = drawing_of(result, network), has_map(result, network)
    own = result.stations.network == network
    if not is_to_scale and 2 <= own.sum() <= MOST_MARKS:
        places = np.zeros_like(result.stations.map_metres)
        places[own] = diagram_places(own.sum(), drawing_of(result, network, places).ends)
        drawing = drawing_of(result, network, places)
    elif not (is_to_scale := _has_extent(drawing)):
        return None
    points, height, marks, notes = _base_map(result, drawing, most_height, is_to_scale)
    lines = points[drawing.ends]
    ordinary = lines[~(drawing.is_suspect | drawing.is_excluded)]
    shapes: list[Strokes | Label] = [
        Strokes(ordinary if len(lines) <= MOST_LINES else ordinary[:0], "line"),
    ]
    has_ellipse = (result.stations.semi_major[drawing.stations] > 0) & is_to_scale
    # A typical ellipse gets a share of the room that each mark has.
    reach = min(26, 0.35 * float(np.ptp(points, axis=0).max()) / np.sqrt(len(points)))
    if has_ellipse.any() and reach >= _LEAST_ELLIPSE:
        outlines = ellipse_outlines(result, drawing.stations[has_ellipse], 24 if len(points) < _CROWD else 10)
        typical = float(np.quantile(np.abs(outlines).max(axis=(1, 2)), 0.9))
        magnified = reach / typical
        bar = round_length(60 / magnified)
        shapes += [
            Strokes(points[has_ellipse, None] + outlines * [magnified, -magnified], "curve"),
            *_bar(200, height, bar * magnified, f"{length_text(bar)} in the 95 % ellipses", "curve"),
        ]
    shapes += [Strokes(lines[drawing.is_excluded], "excluded"), Strokes(lines[drawing.is_suspect], "suspect")]
    legend = {
        "A red line is suspect.": drawing.is_suspect.any(),
        "A dashed line is excluded.": drawing.is_excluded.any(),
        "The other observations are too many to draw.": len(lines) > MOST_LINES,
        "The ellipses are too many to draw.": has_ellipse.any() and reach < _LEAST_ELLIPSE,
    }
    notes = [sentence for sentence, applies in legend.items() if applies] + notes
    title = f"Map of the network {name}" if is_to_scale else f"Diagram of the network {name}, not to scale"
    return Figure(title, PAGE_PIXELS, height, shapes + marks, " ".join(notes))


def movement_map(result: Result, network: int, name: str) -> Figure | None:
    """Apart from the ellipses, which have another scale: an arrow that ended inside one would look harmless."""
    drawing = drawing_of(result, network)
    arrows = arrows_of(result, drawing)
    if not (arrows.longest and _has_extent(drawing)):
        return None
    points, height, marks, notes = _base_map(result, drawing, MAP_HEIGHT)
    magnified, bar = (_MARGIN - 3) / arrows.longest, round_length(arrows.longest)
    strokes, is_alert = arrows.strokes(points, magnified, 6)
    shapes = [
        Strokes(strokes[~is_alert], "moved"),
        Strokes(strokes[is_alert], "alert"),
        *_bar(200, height, bar * magnified, f"{length_text(bar)} of significant movement", "moved"),
    ]
    legend = "An arrow is a horizontal movement, and a line with a crossbar a vertical one. Red is an alert."
    return Figure(
        f"Map of the movements in {name}", PAGE_PIXELS, height, shapes + marks, " ".join([legend, *notes])
    )


def has_map(result: Result, network: int) -> bool:
    """Whether at least half of its marks have a position."""
    drawing = drawing_of(result, network)
    return (
        _has_extent(drawing) and 2 * len(drawing.stations) >= result.summary.networks[network].station_count
    )


def _has_extent(drawing: Drawing) -> bool:
    return len(drawing.stations) > 1 and bool(np.ptp(drawing.places, axis=0).any())


def _base_map(
    result: Result, drawing: Drawing, most_height: float, is_to_scale: bool = True
) -> tuple[FloatArray, float, list[Strokes | Label], list[str]]:
    """Where the marks are on the page, its height, the marks with their names and the scale bar, and their legend."""
    low, size = drawing.places.min(axis=0), np.ptp(drawing.places, axis=0)
    room = np.array([PAGE_PIXELS - 140, most_height - 2 * _MARGIN - _FOOT])
    scale = float((room / np.maximum(size, 1e-9)).min())
    height = size[1] * scale + 2 * _MARGIN + _FOOT
    points = (drawing.places - low - [size[0] / 2, size[1]]) * [scale, -scale] + [PAGE_PIXELS / 2, _MARGIN]
    bar, state = round_length(130 / scale), result.stations.state
    is_held = np.array([text not in ("adjusted", "datum") for text in state.texts])[
        state.codes[drawing.stations]
    ]
    # Of many marks, only the control is named.
    named = np.argsort(~is_held, kind="stable")[: None if len(points) <= MOST_NAMES else is_held.sum()]
    named = named[: MOST_NAMES if len(points) < _CROWD else 0]
    labels = _names([result.stations.name[row] for row in drawing.stations[named].tolist()], points[named])
    shapes = [
        *(_bar(10, height, bar * scale, length_text(bar), "axis") if is_to_scale else ()),
        Strokes(points[~is_held, None], "dot" if len(points) < _CROWD else "speck"),
        Strokes(points[is_held, None], "held" if len(points) < _CROWD else "small_held"),
        *labels,
    ]
    unnamed = len(points) - len(labels)
    unplaced = int((result.stations.network == result.stations.network[drawing.stations[0]]).sum()) - len(
        points
    )
    is_on_earth = not np.isnan(result.stations.map_degrees[drawing.stations]).all()
    legend = {
        "North is up.": is_to_scale and is_on_earth and not result.summary.system.grid_is_reversed,
        "A square is a control mark.": is_held.any(),
        f"There is no room for {counted(unnamed, 'name')}.": unnamed,
        f"The map leaves out {counted(unplaced, 'mark')} without a position.": unplaced,
    }
    return points, height, shapes, [sentence for sentence, applies in legend.items() if applies]


def _names(names: Sequence[str], points: FloatArray) -> list[Label]:
    """Each name at the first corner of its mark where it covers no other name or mark, if there is such a corner."""
    taken = [(x - 3, y - 3, x + 3, y + 3) for x, y in points.tolist()]
    labels = []
    for name, (x, y) in zip(names, points.tolist(), strict=True):
        width = LABEL_PIXELS * sum(map(_widest_ems, name))
        for side, base in ((1, y - 6), (-1, y - 6), (1, y + 14), (-1, y + 14)):
            left, right = sorted((x + 6 * side, x + (6 + width) * side))
            top, bottom = base - LABEL_PIXELS + 2, base + 2
            is_clear = not any(left < c and a < right and top < d and b < bottom for a, b, c, d in taken)
            if is_clear and left >= 0 and right <= PAGE_PIXELS:
                taken.append((left, top, right, bottom))
                labels.append(Label(x + 6 * side, base, name, "start" if side > 0 else "end", width))
                break
    return labels


def _widest_ems(character: str) -> float:
    """About the most that a character takes in any plain font."""
    return 1 if character in "MWmw@%" or character > "\u052f" else 0.75 if character.isupper() else 0.62


def _bar(x: float, height: float, length: float, text: str, pen: str) -> list[Strokes | Label]:
    return [
        Strokes(np.array([[[x, height - 24], [x + length, height - 24]]]), pen),
        Label(x, height - 8, text),
    ]


def histogram(counts: Histogram) -> Figure | None:
    edges, bars = np.array(counts.edges), np.array(counts.counts, float)
    x = np.linspace(edges[0], edges[-1], 80)
    normal = bars.sum() * (edges[1] - edges[0]) * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    steps = np.stack([np.repeat(edges, 2), np.r_[0, np.repeat(bars, 2), 0]], axis=1)
    return _chart(
        "Standardised residuals, and the normal curve",
        [(steps, "bars"), (np.stack([x, normal], axis=1), "curve")],
        [],
    )


def relative_accuracy(result: Result, network: int) -> Figure | None:
    table = result.observations
    rows = np.flatnonzero((table.network == network) & (table.length > 0))
    unit, metres = ("km", 1000) if len(rows) and table.length[rows].max() > 2000 else ("m", 1)
    dots = [
        (np.stack([table.length[rows] / metres, 1000 * sizes[rows]], axis=1), style)
        for sizes, style in ((table.relative_vertical_95, "vertical"), (table.relative_radius_95, "dot"))
    ]
    return _chart(
        f"Relative accuracy at 95 % in mm, by length in {unit}. Blue is vertical", [], dots, from_zero=True
    )


def height_series(station: MonitoredStation, series: HeightSeries) -> Figure | None:
    years = 1970 + series.days.astype(float) / 365.2425
    zero = round(float(series.fitted[0]), 3)
    heights, fitted = (
        np.stack([years, 1000 * (values - zero)], axis=1) for values in (series.heights, series.fitted)
    )
    return _chart(
        f"{station.name}: mm from {zero:.3f} m",
        [(fitted, "curve")],
        [(heights, "speck")],
        width=PAGE_PIXELS,
        write_x=_date,
    )


def movement_series(name: str, series: MovementSeries, monitor: MonitorSettings) -> list[Figure | None]:
    years, charts = 1970 + series.days.astype(float) / 365.2425, []
    for title, sizes, limits in courses(series, monitor):
        points = np.stack([years, sizes], axis=1)
        curves = [(np.stack([years, limit], axis=1), "limit") for limit in limits]
        charts.append(
            _chart(
                f"{name}: {title}",
                [*curves, (points, "curve")],
                [(points, "dot")],
                write_x=_date,
                x_ticks=years[[0, -1]],
            )
        )
    return charts


def _date(year: float) -> str:
    return str(datetime.date(1970, 1, 1) + datetime.timedelta(round((year - 1970) * 365.2425)))


def _chart(
    title: str,
    curves: Sequence[tuple[FloatArray, str]],
    dots: Sequence[tuple[FloatArray, str]],
    from_zero: bool = False,
    width: int = PAGE_PIXELS // 2 - 5,
    write_x: Callable[[float], str] = "{:zg}".format,
    x_ticks: FloatArray | None = None,
) -> Figure | None:
    curves, dots = ([(points[~np.isnan(points[:, 1])], pen) for points, pen in one] for one in (curves, dots))
    everything = np.concatenate([points for points, _ in (*curves, *dots)])
    if not len(everything):
        return None
    low = np.zeros(2) if from_zero else everything.min(axis=0)
    size = np.maximum(everything.max(axis=0) - low, 1e-3) * (1.05 if from_zero else 1)
    origin, reach = np.array([42, 155]), np.array([width - 80, -145])

    def placed(points: FloatArray) -> FloatArray:
        return np.asarray(origin + (points - low) / size * reach)

    shapes: list[Strokes | Label] = [
        Strokes(origin + np.array([[[0, reach[1]], [0, 0], [reach[0], 0]]]), "axis")
    ]
    for axis, write in enumerate([write_x, "{:zg}".format]):
        step = round_length(size[axis] / 2.5)
        ticks = np.arange(np.ceil(low[axis] / step), (low[axis] + size[axis]) / step + 1e-6) * step
        for tick in ticks if axis or x_ticks is None else x_ticks:
            (x, y), text = placed(np.array([tick, tick])), write(round(tick, 9))
            shapes.append(Label(37, y + 4, text, "end", 37) if axis else Label(x, 171, text, "middle"))
    shapes += [Strokes(placed(points[:: len(points) // MOST_DOTS + 1])[:, None], pen) for points, pen in dots]
    shapes += [Strokes(placed(points)[None], pen) for points, pen in curves]
    is_thinned = any(len(points) >= MOST_DOTS for points, _ in dots)
    return Figure(title, width, 180, shapes, "An even sample of the dots is drawn." * is_thinned)
