"""The viewer: shows the stored runs of one folder, live."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message
from textual.screen import ModalScreen
from textual.widgets import Footer
from textual.worker import get_current_worker

from misclose.tui.dialogs import FactSheet
from misclose.tui.feed import Feed, State
from misclose.tui.headline import Headline, notice, tabs
from misclose.tui.help import help_facts
from misclose.tui.keys import key
from misclose.tui.line import Line
from misclose.tui.panes.registry import PANES
from misclose.tui.styled import lines, plain

POLL_SECONDS = 0.25


class Viewer(App[None]):
    CSS_PATH = "viewer.tcss"
    TITLE = "misclose"
    AUTO_FOCUS = None
    ENABLE_COMMAND_PALETTE = False
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (140, "wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "short"), (36, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        *(key(pane.KEY, f"open('{pane.KEY}')") for pane in PANES),
        Binding("question_mark", "help", "help", key_display="?"),
        Binding("q", "quit", "quit"),
        key("ctrl+c", "quit"),
    ]

    @dataclass
    class Changed(Message):
        state: State
        caption: str

    def __init__(
        self,
        folder: Path,
        store: Path,
        caption: Callable[[], str] | None = None,
        read_only: bool = False,
        ascii_only: bool = False,
    ) -> None:
        """`caption` is polled, from another thread, for one or two lines of narration."""
        super().__init__()
        self.theme = "ansi-dark"
        self.animation_level = "none"
        self.state: State | None = None
        self._feed, self._caption = Feed(store), caption
        self._panes = [pane(folder) for pane in PANES]
        self.pane = self._panes[0]
        self._headline = Headline(folder.resolve().name or str(folder))
        self._lines = {name: Line(id=name) for name in ("tabs", "activity", "notice", "caption")}

    def compose(self) -> ComposeResult:
        yield self._headline
        yield Horizontal(self._lines["tabs"], self._lines["activity"], id="menu")
        yield self._lines["notice"]
        yield from self._panes
        yield self._lines["caption"]
        yield Footer()

    def on_mount(self) -> None:
        self.action_open(self.pane.KEY)
        self.run_worker(self._follow, thread=True)

    def _follow(self) -> None:
        cancelled = get_current_worker().cancelled_event
        has_terminal = not self.is_headless and os.isatty(0)
        shown = None
        while not cancelled.is_set():
            news = (self._feed.poll(), self._caption() if self._caption else "")
            if news != shown:
                shown = news
                self.post_message(self.Changed(*news))
            # A dropped connection does not always send SIGHUP, and Textual would then spin for ever.
            if has_terminal and not os.isatty(0):
                self.call_from_thread(self.exit)
                return
            cancelled.wait(POLL_SECONDS)

    def on_viewer_changed(self, event: Changed) -> None:
        self.state = event.state
        self._headline.show(event.state)
        self._lines["activity"].show(plain(event.state.pulse.activity))
        self._lines["notice"].show(notice(event.state))
        self._lines["caption"].show(lines(event.caption.splitlines()))
        self.pane.offer(event.state.snapshot)

    def action_open(self, number: str) -> None:
        """Only the pane in view follows the runs; the others catch up when they are opened."""
        if isinstance(self.screen, ModalScreen):
            self.pop_screen()
        for pane in self._panes:
            pane.display = number == pane.KEY
            if pane.display:
                self.pane = pane
        self._lines["tabs"].show(tabs(self._panes, self.pane))
        self.pane.offer(self.state.snapshot if self.state else None)
        self.pane.take_focus()

    def action_help(self) -> None:
        self.push_screen(FactSheet("Keys and words", help_facts(self._panes)))
