"""The viewer: shows the stored runs of one folder, live."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.message import Message
from textual.screen import ModalScreen, Screen
from textual.worker import get_current_worker

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import coarse_age
from misclose.engine.result.fixes import Fix
from misclose.tui.ascii import AsciiFilter
from misclose.tui.dialogs import Choice, FactSheet
from misclose.tui.feed import Feed, Snapshot, State
from misclose.tui.fixing import Fixes, FixForm
from misclose.tui.footer import KeyHints
from misclose.tui.headline import Headline, notice, tabs
from misclose.tui.help import COMMANDS, Command, help_facts
from misclose.tui.keys import key
from misclose.tui.line import Line
from misclose.tui.panes.history import History
from misclose.tui.panes.registry import PANES
from misclose.tui.request import Request
from misclose.tui.selection import Selection
from misclose.tui.styled import lines

POLL_SECONDS = 0.25
EXPORTS = {
    "pdf": "The report to sign (PDF)",
    "html": "The report, for a browser (HTML)",
    "csv marks": "The final list of marks (CSV)",
    "csv reobserve": "What to observe again, for the crew (CSV)",
    "xlsx": "All the tables (xlsx)",
    "csv stations": "The stations of each network (CSV)",
    "csv observations": "Observations (CSV)",
    "geojson": "Stations, lines and ellipses (GeoJSON)",
    "sinex": "Positions with their covariance (SINEX)",
}


class Viewer(App[None]):
    CSS_PATH = "viewer.tcss"
    TITLE = "misclose"
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (140, "wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "short"), (36, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        *(key(pane.KEY, f"open('{pane.KEY}')") for pane in PANES),
        Binding("escape", "latest", show=False),
        Binding("colon", "command_palette", show=False),
        Binding("f", "fix", "fix"),
        Binding("e", "export", "export"),
        Binding("question_mark", "help", "help", key_display="?"),
        Binding("q", "quit", "quit"),
        key("ctrl+c", "quit"),
    ]

    @dataclass
    class Changed(Message):
        feed: Feed
        state: State
        caption: str

    def __init__(
        self,
        folder: Path,
        feed: Feed,
        caption: Callable[[], str] | None = None,
        read_only: bool = False,
        ascii_only: bool = False,
    ) -> None:
        """`caption` is polled, from another thread, for one or two lines of narration."""
        super().__init__()
        self.theme = "ansi-dark"
        self.animation_level = "none"
        self._caption, self._read_only = caption, read_only
        self._ascii = [AsciiFilter()] if ascii_only else []
        # How many exports have been asked for and closed. The demonstration waits for the first.
        self.exports = 0
        self._turn_to(folder, feed, folder.resolve().name or str(folder))

    def _turn_to(self, folder: Path, feed: Feed, name: str) -> None:
        """Makes everything that belongs to one project. The list of projects calls it again for each that is opened."""
        self._folder, self._feed, read_only = folder, feed, self._read_only
        self.state: State | None = None
        # A run that was opened from the history.
        self._past: Snapshot | None = None
        selection = Selection()
        self._panes = [pane(folder, selection, read_only) for pane in PANES]
        self.pane = self._panes[0]
        self._headline = Headline(name + " (read-only)" * read_only)
        self._lines = {name: Line(id=name) for name in ("tabs", "notice", "caption")}

    def compose(self) -> ComposeResult:
        yield from (
            self._headline,
            self._lines["tabs"],
            self._lines["notice"],
            *self._panes,
            self._lines["caption"],
        )
        yield KeyHints()

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    def get_system_commands(self, screen: Screen[object]) -> Iterator[SystemCommand]:
        for pane in self._panes:
            yield SystemCommand(
                f"{pane.TITLE} ({pane.KEY})", pane.PURPOSE, partial(self.action_open, pane.KEY)
            )
        for command in COMMANDS:
            yield SystemCommand(
                f"{command.title} ({command.key})", command.meaning, partial(self._carry_out, command)
            )

    async def _carry_out(self, command: Command) -> None:
        if command.pane:
            self.action_open(command.pane)
            if obstacle := self.pane.obstacle(command.action):
                self.pane.tell(obstacle)
        await self.run_action(command.action, self.pane if command.pane else self)

    def on_mount(self) -> None:
        self.action_open(self.pane.KEY)
        self.run_worker(self._follow, thread=True)

    def _follow(self) -> None:
        cancelled = get_current_worker().cancelled_event
        has_terminal = not self.is_headless and os.isatty(0)
        shown = None
        while not cancelled.is_set():
            feed = self._feed
            news = (feed, feed.poll(), self._caption() if self._caption else "")
            if news != shown:
                shown = news
                self.post_message(self.Changed(*news))
            # A dropped connection does not always send SIGHUP, and Textual would then spin for ever.
            if has_terminal and not os.isatty(0):
                self.call_from_thread(self.exit)
                return
            cancelled.wait(POLL_SECONDS)

    def on_viewer_changed(self, event: Changed) -> None:
        if event.feed is not self._feed:
            return
        self.state = event.state
        self._lines["caption"].show(lines(event.caption.splitlines()))
        self._show()

    @property
    def _snapshot(self) -> Snapshot | None:
        return self._past or (self.state.snapshot if self.state else None)

    def _show(self) -> None:
        if self.state:
            age = coarse_age(time.time() - self._past.run.time) if self._past else self.state.age
            state = replace(self.state, snapshot=self._snapshot, age=age)
            self._headline.show(state)
            self._lines["notice"].show(notice(state))
            self.pane.offer(self._snapshot)
            self.refresh_bindings()

    def on_history_opened(self, event: History.Opened) -> None:
        if latest := self.state and self.state.snapshot:
            try:
                self._past = None if event.number == latest.run.number else latest.of_run(event.number)
            except InputError as error:
                self.pane.tell(str(error), is_error=True)
                return
            self.action_open(PANES[0].KEY)
            self._show()

    def action_latest(self) -> None:
        self._past = None
        self._show()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action not in ("fix", "export"):
            return True
        if not self._snapshot or self._read_only or self._past:
            return False
        summary = self._snapshot.run.summary
        return summary.may_have_fix if action == "fix" else summary.has_result

    def action_fix(self) -> None:
        def written(message: str | None) -> None:
            if message:
                self.pane.tell(message)

        def chosen(fix: Fix | None) -> None:
            if fix:
                self.push_screen(FixForm(self._folder, fix), written)

        self.push_screen(Fixes(self._folder), chosen)

    def action_export(self) -> None:
        """Into the working folder, from the files as they are now."""

        def export(choice: str | None) -> None:
            if choice:
                form, _, table = choice.partition(" ")
                stem = f"{self._folder.name}-{table or 'report'}-{time.strftime('%Y%m%d-%H%M%S')}"
                output = f"{stem}.{form.replace('sinex', 'snx')}"
                arguments = ["export", str(self._folder), "--format", form, "--output", f"./{output}"]
                self.push_screen(Request("Export", arguments + ["--table", table] * bool(table)), count)

        def count(_: None) -> None:
            self.exports += 1

        if self.pane.has_snapshot and self.pane.may_decide():
            self.push_screen(Choice(f"Export to {Path.cwd()}", EXPORTS), export)

    def action_open(self, number: str) -> None:
        """Only the pane in view follows the runs; the others catch up when they are opened."""
        if isinstance(self.screen, ModalScreen):
            self.pop_screen()
        for pane in self._panes:
            pane.display = number == pane.KEY
            if pane.display:
                self.pane = pane
        self._lines["tabs"].show(tabs(self._panes, self.pane))
        self.pane.open(self._snapshot)

    def action_help(self) -> None:
        self.push_screen(FactSheet("Keys and words", help_facts(self._panes)))
