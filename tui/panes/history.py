"""The stored runs, and what changed with each."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.message import Message

from misclose.daemon.history import RunBrief
from misclose.engine.basics.text import counted
from misclose.engine.presentation.wording import millimetres, variance_factor
from misclose.tui.keys import key
from misclose.tui.panes.pane import Pane
from misclose.tui.phrases import components
from misclose.tui.plot import Chart, Plot
from misclose.tui.request import Request
from misclose.tui.styled import Fact
from misclose.tui.table.columns import Column, NumberColumn, TextColumn, decimals, labels, numbers
from misclose.tui.table.listing import Listing
from misclose.tui.table.sheet import Sheet
from misclose.tui.table.widget import Table

WHOSE_FIGURES = "Figures are of the network that decides the verdict."


class History(Pane):
    KEY = "8"
    TITLE = "History"
    PURPOSE = "Every run and what changed, with the variance factor and accuracy over the runs."
    BINDINGS: ClassVar[list[BindingType]] = [
        key("o", "open_run", "open"),
        key("m", "mark", "mark"),
        key("c", "compare", "compare"),
    ]

    @dataclass
    class Opened(Message):
        number: int

    def lacks(self, action: str) -> str:
        if self._listing.table.row is None:
            return "No run is chosen."
        if action != "open_run" and len(self.snapshot.history) < 2:
            return "There is only one run so far."
        if action == "compare" and self._other < self.snapshot.history[-1].number:
            return "There is no earlier run. Mark another with m, to compare it with this one."
        return ""

    def parts(self) -> ComposeResult:
        self._listing = Listing("run", "newest first", leading=True)
        self._plots, self._marked = (Plot(), Plot()), 0
        yield Horizontal(*self._plots, classes="plots")
        yield self._listing

    def nothing_to_show(self) -> Sequence[str]:
        return ()

    def show(self) -> None:
        self._listing.show(history_sheet(self.snapshot.history), WHOSE_FIGURES)
        # A curve through the figures of different networks would mean nothing.
        network = self.snapshot.history[0].network
        runs = [run for run in self.snapshot.history[::-1] if run.network == network]
        x = numbers([run.number for run in runs])
        factors = np.log10(np.maximum(numbers([run.variance_factor for run in runs]), 1e-3))
        horizontal, vertical = (
            1000 * numbers([run.radius_95 for run in runs]),
            1000 * numbers([run.vertical_95 for run in runs]),
        )
        write_run = "run {:.0f}".format
        self._plots[0].show(
            Chart(
                f"Variance factor, {network}" if network else "Variance factor",
                x,
                factors,
                write_run,
                lambda power: variance_factor(10**power),
                [(0 * x, "green"), (factors, "")],
            )
        )
        title = "95% V, mm" if np.isnan(horizontal).all() else "95% H and 95% V, mm"
        curves = [(vertical, "cyan"), (horizontal, "")]
        self._plots[1].show(
            Chart(title, x, np.fmin(horizontal, vertical), write_run, "{:.1f}".format, curves)
        )

    @property
    def _chosen(self) -> int:
        return self.snapshot.history[self._listing.table.row or 0].number

    def action_open_run(self) -> None:
        self.post_message(self.Opened(self._chosen))

    def action_mark(self) -> None:
        self._marked = self._chosen
        self.tell(f"Run {self._marked} is marked. Move to another and press c.")

    @property
    def _other(self) -> int:
        """The marked run, or else the one before the chosen."""
        return self._marked if self._marked not in (0, self._chosen) else self._chosen - 1

    def action_compare(self) -> None:
        first, second = map(str, sorted([self._other, self._chosen]))
        arguments = [
            "runs",
            str(self.folder),
            "--compare",
            first,
            second,
            "--state",
            str(self.snapshot.store.parent),
        ]
        self.app.push_screen(Request(f"From run {first} to run {second}", arguments))

    def details(self, table: Table, row: int) -> tuple[str, Sequence[Fact]]:
        return run_details(self.snapshot.history[row])


def history_sheet(runs: Sequence[RunBrief]) -> Sheet:
    run_numbers = np.array([run.number for run in runs])
    is_mixed = len({run.network for run in runs} - {""}) > 1
    columns: list[Column] = [
        NumberColumn("Run", run_numbers),
        NumberColumn(
            "Time", numbers([run.time for run in runs]), lambda seconds: _local(seconds, "%m-%d %H:%M")
        ),
        TextColumn("Verdict", labels([run.word for run in runs]), states=True),
        *([TextColumn("Network", labels([run.network for run in runs]))] if is_mixed else []),
        NumberColumn("Factor", numbers([run.variance_factor for run in runs]), variance_factor),
        NumberColumn("Suspects", numbers([run.suspects or None for run in runs]), decimals(0), priority=1),
        NumberColumn("Stations", np.array([run.stations for run in runs]), priority=3),
        NumberColumn("Obs", np.array([run.observations for run in runs]), priority=2),
        NumberColumn("95% H mm", numbers([run.radius_95 for run in runs]), millimetres, priority=4),
        NumberColumn("95% V mm", numbers([run.vertical_95 for run in runs]), millimetres, priority=4),
        TextColumn("Change", labels([run.change for run in runs]), cut_to=34, prose=True),
    ]
    return Sheet(columns, np.arange(len(runs)), [run_numbers])


def run_details(run: RunBrief) -> tuple[str, Sequence[Fact]]:
    accuracy = numbers([run.radius_95, run.vertical_95])
    return f"Run {run.number}", [
        ("Time", _local(run.time, "%Y-%m-%d %H:%M:%S %Z")),
        ("Change", run.change),
        ("Verdict", f"{run.word}, {counted(run.suspects, 'suspect')}"),
        ("Stations", f"{run.stations:,}, with a mark counted once in each of its networks"),
        ("Observations", f"{run.observations:,} in use"),
        (
            "Variance factor",
            run.network
            and f"{variance_factor(run.variance_factor)} in {run.network}, which decides the verdict",
        ),
        (
            "At 95 %",
            components(["horizontal", "vertical"], accuracy, millimetres, "mm on average in that network"),
        ),
    ]


def _local(seconds: float, layout: str) -> str:
    return time.strftime(layout, time.localtime(seconds))
