"""Repeats, loops, control and tolerances, and the key that releases a control mark."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import BindingType

from misclose.engine.presentation.wording import check_name, describe_checks, millimetres, network_names
from misclose.engine.result.tables import Labels, Result
from misclose.tui.keys import key
from misclose.tui.line import Line
from misclose.tui.panes.pane import Pane
from misclose.tui.phrases import AXES, components, network_labels, signed_mm
from misclose.tui.request import Request
from misclose.tui.styled import Fact, lines
from misclose.tui.table.columns import Column, NumberColumn, TextColumn
from misclose.tui.table.listing import Listing
from misclose.tui.table.sheet import Sheet
from misclose.tui.table.widget import Table

_MOST_NETWORKS = 2


class Checks(Pane):
    KEY = "4"
    TITLE = "Checks"
    PURPOSE = "Repeats, loops, control and tolerances, and what nothing checks."
    BINDINGS: ClassVar[list[BindingType]] = [
        key("x", "release", "release"),
        key("d", "districts", "districts"),
    ]
    DECISIONS = ("release",)

    def lacks(self, action: str) -> str:
        checks, row = self.snapshot.result.checks, self._listing.table.row
        released = self.snapshot.run.summary.settings.datum.release
        is_control = row is not None and (checks.kind[row] == "control mark" or checks.marks[row] in released)
        return "Choose a control mark to release, or a released one to hold again." * (
            action == "release" and not is_control
        )

    def nothing_to_show(self) -> Sequence[str]:
        nothing = ["There is no check to make: no line is observed twice, and no loop closes."]
        return super().nothing_to_show() or ([] if len(self.snapshot.result.checks.size) else nothing)

    def parts(self) -> ComposeResult:
        self._tallies = Line(classes="tallies")
        self._listing = Listing("check", "worst first")
        yield from (self._tallies, self._listing)

    def show(self) -> None:
        networks = self.snapshot.run.summary.networks
        named = sorted(
            zip(network_names(networks), networks, strict=True), key=lambda pair: -pair[1].station_count
        )
        self._tallies.show(
            lines(f"{name}: {describe_checks(one)}" for name, one in named[:_MOST_NETWORKS] if one.checks)
        )
        tallies = [tally for network in networks for tally in network.checks]
        made, failed = sum(one.count for one in tallies), sum(one.failed for one in tallies)
        is_cut = made > len(self.snapshot.result.checks.size)
        counts = f"These are the worst of {made:,}. " * is_cut + f"{failed:,} failed. " * bool(failed)
        self._listing.show(_sheet(self.snapshot.result), f"{counts}In mm.")

    def action_release(self) -> None:
        name = self.snapshot.result.checks.marks[self._listing.table.row or 0]
        released = self.snapshot.run.summary.settings.datum.release
        if name in released:
            self.change(
                {"datum.release": [other for other in released if other != name]}, f"{name} is control again."
            )
        else:
            self.change(
                {"datum.release": [*released, name]}, f"{name} is released, and is now a check point."
            )

    def action_districts(self) -> None:
        self.app.push_screen(Request("Checks and districts", ["check", str(self.folder)]))

    def details(self, table: Table, row: int) -> tuple[str, Sequence[Fact]]:
        checks, networks = self.snapshot.result.checks, self.snapshot.run.summary.networks
        network = networks[checks.network[row]]
        return check_name(checks.kind[row]), [
            ("Marks", checks.marks[row]),
            ("Network", network_names(networks)[checks.network[row]]),
            ("Difference", components(AXES[network.axes], checks.misclosure[row], signed_mm, "mm")),
            ("Size", components([""], [checks.size[row]], millimetres, "mm")),
            ("Limit", components([""], [checks.tolerance[row]], millimetres, "mm")),
            ("Note", checks.note[row]),
        ]


def _sheet(result: Result) -> Sheet:
    checks = result.checks
    ratio = np.nan_to_num(checks.size / np.maximum(checks.tolerance, 1e-9), nan=1)
    is_control = np.array([kind == "control mark" for kind in checks.kind.texts], bool)[checks.kind.codes]
    states = np.select([checks.failed, np.isnan(checks.tolerance)], [0, 1], 2)
    columns: list[Column] = [
        TextColumn("State", Labels(("FAIL", "note", "ok"), states), states=True, order=states),
        TextColumn("Check", Labels(list(map(check_name, checks.kind.texts)), checks.kind.codes), prose=True),
        TextColumn("Marks", checks.marks, cut_to=28, prose=True),
        NumberColumn("Size", checks.size, millimetres),
        NumberColumn("Limit", checks.tolerance, millimetres),
        *(
            NumberColumn(axis, checks.misclosure[:, place], signed_mm, by_size=True, priority=1)
            for place, axis in enumerate(
                ("E/X", "N/Y", "U/Z") if _any_geocentric(result) else ("East", "North", "Up")
            )
        ),
        TextColumn("Network", network_labels(result.summary.networks, checks.network), priority=3),
        TextColumn("Note", checks.note, priority=2, cut_to=20, prose=True),
    ]
    return Sheet(columns, np.lexsort((-ratio, ~(is_control & checks.failed), states)), [checks.marks])


def _any_geocentric(result: Result) -> bool:
    return any(network.axes == "xyz" for network in result.summary.networks)
