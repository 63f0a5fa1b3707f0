"""What every pane has in common."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.notifications import SeverityLevel
from textual.widget import Widget

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import printable
from misclose.tui.dialogs import FactSheet
from misclose.tui.feed import Snapshot
from misclose.tui.line import Line
from misclose.tui.selection import Selection
from misclose.tui.styled import Fact, lines
from misclose.tui.table.sheet import EMPTY
from misclose.tui.table.widget import Table


class Pane(Vertical):
    """A subclass names its key, lays out `parts`, fills them in `show` and explains a row in `details`."""

    KEY: ClassVar[str]
    TITLE: ClassVar[str]
    # One sentence, for the help.
    PURPOSE: ClassVar[str]
    # Its actions that write something.
    DECISIONS: ClassVar[tuple[str, ...]] = ()
    snapshot: Snapshot

    def __init__(self, folder: Path, selection: Selection, read_only: bool) -> None:
        super().__init__()
        self.folder, self.selection, self._read_only = folder, selection, read_only
        self._offered: Snapshot | None = None
        self._working: list[str] = []
        self._instead = Line(classes="instead")
        self._body = Vertical(classes="body")
        self._body.display = False

    def parts(self) -> ComposeResult:
        raise NotImplementedError

    def show(self) -> None:
        raise NotImplementedError

    def details(self, table: Table, row: int) -> tuple[str, Sequence[Fact]]:
        raise NotImplementedError

    @property
    def has_snapshot(self) -> bool:
        return self._offered is not None

    def follow_selection(self) -> None:
        """On opening: turns to the station or observation that was chosen in another pane."""

    def lacks(self, action: str) -> str:
        """What an action needs and does not have in this run or on this row, as a sentence. Or nothing."""
        return ""

    def obstacle(self, action: str) -> str:
        """Why one of the pane's keys does not work now. Or nothing."""
        if not self._body.display:
            return "This screen has nothing to act on."
        return (self.why_not_decide() if action in self.DECISIONS else "") or self.lacks(action)

    def why_not_decide(self) -> str:
        if self._read_only:
            return "This viewer is read-only. Start it without --read-only to change anything."
        return "This is a past run. Press escape to return to the latest." * self.snapshot.is_past

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """The footer offers only the keys that work."""
        return not self.obstacle(action)

    def on_key(self, event: events.Key) -> None:
        """A key that is not offered says why."""
        for binding in Binding.make_bindings(self.BINDINGS):
            if binding.key == event.key and (obstacle := self.obstacle(binding.action)):
                self.tell(obstacle)

    @on(Table.Moved)
    def offer_keys(self) -> None:
        """The footer is sent to the terminal again only when it changes."""
        working = [
            one.action for one in Binding.make_bindings(self.BINDINGS) if not self.obstacle(one.action)
        ]
        if working != self._working:
            self._working = working
            self.refresh_bindings()

    def nothing_to_show(self) -> Sequence[str]:
        """The lines to show in place of the pane, if this run leaves it empty."""
        if self.snapshot.run.summary.networks and not len(self.snapshot.result.stations.network):
            return ["The tables of this run are no longer kept. Its Overview and Files are."]
        return (
            ()
            if self.snapshot.run.summary.networks
            else ["No network could be adjusted. Press 1 to see why."]
        )

    def compose(self) -> ComposeResult:
        yield self._instead
        with self._body:
            yield from self.parts()

    def open(self, snapshot: Snapshot | None) -> None:
        self.offer(snapshot)
        if self._body.display:
            self.follow_selection()
        self.take_focus()

    def offer(self, snapshot: Snapshot | None) -> None:
        if snapshot is None:
            instead: Sequence[str] = ["Waiting for the first run."]
        elif snapshot is self._offered:
            return
        else:
            self.snapshot = snapshot
            instead = self.nothing_to_show()
        self._offered = snapshot
        self._instead.show(lines(instead))
        self._body.display = not instead
        if not instead:
            self.show()
        elif snapshot:
            for table in self.query(Table):
                table.show(EMPTY)
        if not self.screen.focused or not _in_view(self.screen.focused):
            self.take_focus()
        self.offer_keys()

    def tell(self, message: str, is_error: bool = False) -> None:
        self.app.clear_notifications()
        severity: SeverityLevel = "error" if is_error else "information"
        self.notify(printable(message), severity=severity, markup=False, timeout=10 if is_error else 4)

    def change(self, values: Mapping[str, Any], done: str) -> None:
        """Writes settings, by dotted key, and says so."""
        self.decide(lambda: self.write_settings(values), done)

    def may_decide(self) -> bool:
        """If not, it says why."""
        if reason := self.why_not_decide():
            self.tell(reason)
        return not reason

    def decide(self, write: Callable[[], None], done: str) -> None:
        if not self.may_decide():
            return
        try:
            write()
        except InputError as error:
            self.tell(str(error), is_error=True)
        else:
            self.tell(done)

    def write_settings(self, values: Mapping[str, Any]) -> None:
        # Imported here to keep tomlkit off the way to the first screen.
        from misclose.daemon.decisions import change_settings

        change_settings(self.folder, values)

    def take_focus(self) -> None:
        self.screen.set_focus(next(filter(_in_view, self.query("Table, MapView")), None))

    def on_table_opened(self, event: Table.Opened) -> None:
        if (row := event.table.row) is not None:
            self.app.push_screen(FactSheet(*self.details(event.table, row)))


def _in_view(widget: Widget) -> bool:
    return all(node.display for node in widget.ancestors_with_self)
