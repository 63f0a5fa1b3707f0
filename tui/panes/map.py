"""The map of one network at a time."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import BindingType

from misclose.engine.basics.text import counted
from misclose.engine.presentation.drawing import drawing_of
from misclose.engine.presentation.wording import millimetres, network_names
from misclose.tui.dialogs import FactSheet
from misclose.tui.keys import key
from misclose.tui.line import Line
from misclose.tui.map_view import MapView
from misclose.tui.mark_facts import station_facts
from misclose.tui.panes.pane import Pane
from misclose.tui.phrases import components
from misclose.tui.styled import plain


class Map(Pane):
    KEY = "5"
    TITLE = "Map"
    PURPOSE = (
        "Marks, lines, suspects, error ellipses and movements. It shows the row chosen in Residuals or Marks."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "details", "details", shown_as="enter"),
        key("n", "next", "network"),
    ]

    def lacks(self, action: str) -> str:
        if action == "details":
            return "Press s or click to choose a mark." * (not self._view.chosen)
        return "No other network has positions to draw." * (len(self._drawable()) < 2)

    def parts(self) -> ComposeResult:
        self._title, self._view = Line(classes="title"), MapView()
        self._network = -1
        yield from (self._title, self._view)

    def nothing_to_show(self) -> Sequence[str]:
        if self._drawable() or not self.snapshot.run.summary.networks:
            return super().nothing_to_show()
        return super().nothing_to_show() or [
            "No mark has a position. Add a table of name,e,n,role or name,lat,lon,role."
        ]

    def show(self) -> None:
        drawable = self._drawable()
        self._draw(self._network if self._network in drawable else drawable[0])
        self.follow_selection()

    def follow_selection(self) -> None:
        table = self.snapshot.result.stations
        rows = [
            row
            for row in self.selection.station_rows(self.snapshot.result)
            if not np.isnan(table.map_metres[row, 0])
        ]
        if rows and table.network[rows[0]] != self._network:
            self._draw(int(table.network[rows[0]]))
        rows = [row for row in rows if table.network[row] == self._network]
        self._view.choose(self._drawing.stations.searchsorted(rows).tolist())
        self._describe()

    def action_next(self) -> None:
        drawable = self._drawable()
        self.selection.names = ()
        self._draw(drawable[(drawable.index(self._network) + 1) % len(drawable)])

    def action_details(self) -> None:
        if self._view.chosen:
            row = int(self._drawing.stations[self._view.chosen[-1]])
            self.app.push_screen(
                FactSheet(self.snapshot.result.stations.name[row], station_facts(self.snapshot.result, row))
            )

    def on_map_view_chosen(self, event: MapView.Chosen) -> None:
        self.selection.choose(
            self.snapshot.result, self._network, self.snapshot.result.stations.name[event.row]
        )
        self._describe()

    def _drawable(self) -> list[int]:
        table = self.snapshot.result.stations
        networks: list[int] = np.flatnonzero(
            np.bincount(table.network[~np.isnan(table.map_metres[:, 0])])
        ).tolist()
        return networks

    def _draw(self, network: int) -> None:
        self._drawing = drawing_of(self.snapshot.result, network)
        self._view.show(self.snapshot.result, self._drawing, keep_view=network == self._network)
        self._network = network
        self._describe()

    def _describe(self) -> None:
        table, networks = self.snapshot.result.stations, self.snapshot.run.summary.networks
        rows = self._drawing.stations[self._view.chosen].tolist()
        chosen = " to ".join(table.name[row] for row in rows)
        if len(rows) == 1:
            accuracy = components(
                "HV", [table.radius_95[rows[0]], table.vertical_95[rows[0]]], millimetres, "mm at 95 %"
            )
            chosen += accuracy and f": {accuracy}"
        bearing = (
            "Its place on Earth is unknown, so north is too."
            if networks[self._network].axes == "xyz"
            else "North is up."
        )
        drawn, count = len(self._drawing.stations), networks[self._network].station_count
        marks = f"{drawn:,} of " * (drawn < count) + counted(count, "mark")
        title = plain(f" {network_names(networks)[self._network]}, {marks}", "bold")
        self.offer_keys()
        self._title.show(title + plain(f". {bearing} {chosen and '@ ' + chosen}"))
