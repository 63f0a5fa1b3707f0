"""One network drawn to scale, with zoom and pan. Only what is in view, and can be told apart, is drawn."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import BindingType
from textual.message import Message
from textual.widget import Widget

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
from misclose.engine.presentation.drawing import (
    Arrows,
    Drawing,
    arrows_of,
    ellipse_outlines,
    length_text,
    round_length,
)
from misclose.engine.result.tables import Result
from misclose.tui.canvas import Canvas
from misclose.tui.keys import key

# For each cell of the screen: more stations than this in view get no lines, no ellipses, and no names.
WITH_LINES, WITH_ELLIPSES, WITH_NAMES = 0.06, 0.03, 0.025
MOST_LINES = 4000


class MapView(Widget, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("plus,equals_sign", "zoom(2)", "in", shown_as="+"),
        key("minus", "zoom(0.5)", "out", shown_as="-"),
        key("0", "fit", "all"),
        key("left,h", "pan(-1, 0)"),
        key("right,l", "pan(1, 0)"),
        key("up,k", "pan(0, 1)"),
        key("down,j", "pan(0, -1)"),
        key("s", "select(1)", "mark"),
        key("S", "select(-1)"),
        key("m", "arrows", "movement"),
    ]

    @dataclass
    class Chosen(Message):
        row: int

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Result, Drawing] | None = None
        self._centre: FloatArray = np.zeros(2)
        self._zoom = 1.0
        # Arrows cannot be told from lines and ellipses in a terminal, so they take their place.
        self._with_arrows = True
        # Indexes into the drawing's stations: one, or the two ends of a line.
        self.chosen: list[int] = []

    def show(self, result: Result, drawing: Drawing, keep_view: bool) -> None:
        self._shown, self.chosen = (result, drawing), []
        self._arrows = arrows_of(result, drawing)
        self._low, self._high = (drawing.places.min(axis=0), drawing.places.max(axis=0))
        if not keep_view:
            self.action_fit()
        self.refresh_bindings()
        self.refresh()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "arrows" or bool(self._shown and self._arrows.longest)

    def action_arrows(self) -> None:
        self._with_arrows = not self._with_arrows
        self.refresh()

    def choose(self, stations: list[int]) -> None:
        self.chosen = stations
        if self._shown and stations and not self._in_view(self._dots(self._shown[1].places[stations])).all():
            self._centre = self._shown[1].places[stations].mean(axis=0)
        self.refresh()

    def action_fit(self) -> None:
        if self._shown:
            self._centre, self._zoom = (self._low + self._high) / 2, 1.0
            self.refresh()

    def action_zoom(self, factor: float) -> None:
        if self._shown and self.chosen and factor > 1:
            places = self._shown[1].places[self.chosen]
            if self._in_view(self._dots(places)).all():
                self._centre = places.mean(axis=0)
        self._zoom = min(max(self._zoom * factor, 0.5), 1e6)
        self.refresh()

    def action_pan(self, east: int, north: int) -> None:
        if self._shown:
            self._centre = self._centre + np.array([east, north]) * self._reach / 4 / self._scale
            self.refresh()

    def action_select(self, step: int) -> None:
        """Through the stations in view, from west to east."""
        if self._shown:
            dots = self._dots(self._shown[1].places)
            visible = np.flatnonzero(self._in_view(dots))
            if order := visible[np.argsort(dots[visible, 0], kind="stable")].tolist():
                place = (
                    order.index(self.chosen[-1]) + step
                    if self.chosen and self.chosen[-1] in order
                    else min(step, 0)
                )
                self._pick(order[place % len(order)])

    def on_click(self, event: events.Click) -> None:
        if self._shown:
            gaps = self._dots(self._shown[1].places) - [2 * event.x + 1, 4 * event.y + 2]
            self._pick(int(np.hypot(*gaps.T).argmin()))

    def on_mouse_scroll_up(self) -> None:
        self.action_zoom(1.4)

    def on_mouse_scroll_down(self) -> None:
        self.action_zoom(1 / 1.4)

    def _pick(self, station: int) -> None:
        assert self._shown is not None
        self.choose([station])
        self.post_message(self.Chosen(int(self._shown[1].stations[station])))

    @property
    def _reach(self) -> FloatArray:
        """The drawing's size in dots. The last line is the scale's."""
        return np.array([max(2.0 * self.size.width, 8), max(4.0 * (self.size.height - 1), 8)])

    @property
    def _scale(self) -> float:
        """Dots a metre."""
        return float(self._zoom * (self._reach * 0.8 / np.maximum(self._high - self._low, 1)).min())

    def _dots(self, places: FloatArray) -> FloatArray:
        return np.asarray((places - self._centre) * [self._scale, -self._scale] + self._reach / 2)

    def _in_view(self, dots: FloatArray) -> BoolArray:
        return np.asarray(
            (dots[:, 0] >= 0)
            & (dots[:, 1] >= 0)
            & (dots[:, 0] < self._reach[0])
            & (dots[:, 1] < self._reach[1])
        )

    def render(self) -> Text:
        if not self._shown:
            return Text()
        result, drawing = self._shown
        canvas, dots = Canvas(self.size.width, self.size.height - 1), self._dots(drawing.places)
        inside = self._in_view(dots)
        visible = np.flatnonzero(inside)
        crowding = len(visible) / (canvas.columns * canvas.rows)
        bar = round_length(canvas.width / 6 / self._scale)
        legend = f" {_bar(bar * self._scale)} {length_text(bar)}"
        has_arrows = self._with_arrows and self._arrows.longest > 0
        if crowding > WITH_LINES:
            # A sample shows the outline of a network that has more stations than the screen has dots.
            sample = dots[visible[:: len(visible) * 6 // (canvas.width * canvas.height) + 1]]
            canvas.dots(sample[:, 0], sample[:, 1], "bright_black")
        elif not has_arrows:
            lines = drawing.ends[
                (inside[drawing.ends[:, 0]] | inside[drawing.ends[:, 1]]) & ~drawing.is_excluded
            ][:MOST_LINES]
            canvas.lines(dots[lines[:, 0]], dots[lines[:, 1]], "bright_black")
        if has_arrows:
            legend += _draw_arrows(canvas, self._arrows, dots)
        elif crowding <= WITH_ELLIPSES:
            legend += _draw_ellipses(canvas, result, drawing.stations[visible], dots[visible])
        suspects = dots[drawing.ends[drawing.is_suspect][:MOST_LINES]]
        canvas.lines(suspects[:, 0], suspects[:, 1], "bold red")
        if len(self.chosen) == 2:
            canvas.lines(dots[self.chosen[:1]], dots[self.chosen[1:]], "bold yellow")
        if crowding <= WITH_LINES:
            self._draw_stations(canvas, visible, dots, crowding <= WITH_NAMES)
        for x, y in suspects.mean(axis=1).tolist():
            canvas.write(x, y, "!", "bold red")
        for station in self.chosen:
            canvas.write(dots[station, 0], dots[station, 1], "@", "bold reverse")
        if not has_arrows:
            legend += (
                "  ^ held  ! suspect  @ chosen"
                if crowding <= WITH_LINES
                else "  ! suspect. Zoom in for lines and ellipses."
            )
        return Text("\n", no_wrap=True).join([*canvas.render(), Text(legend)])

    def _draw_stations(self, canvas: Canvas, visible: IntArray, dots: FloatArray, with_names: bool) -> None:
        assert self._shown is not None
        table, rows = self._shown[0].stations, self._shown[1].stations[visible].tolist()
        for row, (x, y) in zip(rows, dots[visible].tolist(), strict=True):
            canvas.write(x, y, "o" if table.state[row] in ("adjusted", "datum") else "^", "bold")
        # A name must not cover its mark's arrow.
        east, north, _ = self._arrows.movements.T
        eastward = np.isin(visible, self._arrows.stations[east > np.abs(north) / 2]) & self._with_arrows
        for row, (x, y), is_left in zip(
            rows if with_names else (), dots[visible].tolist(), eastward, strict=False
        ):
            name = table.name[row][:14]
            first, second = (x - 2 * len(name), x + 2) if is_left else (x + 2, x - 2 * len(name))
            if not canvas.write(first, y, name, over=False):
                canvas.write(second, y, name, over=False)


def _bar(dots: float) -> str:
    return f"|{'-' * max(round(dots / 2) - 1, 0)}|"


def _draw_arrows(canvas: Canvas, arrows: Arrows, dots: FloatArray) -> str:
    """Returns their scale."""
    scale = min(canvas.height / 4, 28) / arrows.longest
    lines, is_alert = arrows.strokes(dots, scale, 3)
    for own, style in ((lines[~is_alert], "yellow"), (lines[is_alert], "bold red")):
        canvas.lines(own[:, 0], own[:, 1], style)
    bar = round_length(arrows.longest)
    return f"  movement {_bar(bar * scale)} {length_text(bar)}  {arrows.legend}"


def _draw_ellipses(canvas: Canvas, result: Result, rows: IntArray, dots: FloatArray) -> str:
    """Returns their scale."""
    drawn = result.stations.semi_major[rows] > 0
    if not drawn.any():
        return ""
    outlines = ellipse_outlines(result, rows[drawn])
    scale = min(canvas.height / 10, canvas.height / 3 / np.sqrt(len(rows))) / np.quantile(
        np.abs(outlines).max(axis=(1, 2)), 0.9
    )
    outlines = dots[drawn, None] + outlines * [scale, -scale]
    canvas.lines(outlines[:, :-1].reshape(-1, 2), outlines[:, 1:].reshape(-1, 2), "cyan")
    bar = round_length(16 / scale)
    return f"  95% ellipses {_bar(bar * scale)} {length_text(bar)}"
