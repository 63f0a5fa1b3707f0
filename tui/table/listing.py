"""A table under a line that says what it lists, how it is sorted and how it is filtered."""

import unicodedata
from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Input, Label

from misclose.engine.basics.text import counted
from misclose.tui.keys import key
from misclose.tui.line import Line
from misclose.tui.styled import plain
from misclose.tui.table.sheet import Sheet
from misclose.tui.table.widget import Table


class Listing(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("slash", "filter", "filter", shown_as="/"),
        key("escape", "clear_filter"),
        key("enter", "keep_filter"),
    ]

    def __init__(self, noun: str, order: str, *, leading: bool = False, snug: bool = False) -> None:
        """`order` names the sheet's own order. A `snug` listing takes no more lines than it has rows."""
        super().__init__()
        self.table = Table(leading)
        self.noun, self._order, self._snug = noun, order, snug
        self._remark = ""
        self._title = Line(classes="title")
        self._input = Input(placeholder="words to look for; enter keeps, esc clears", compact=True)
        self._input.cursor_blink = False

    def compose(self) -> ComposeResult:
        yield self._title
        with Horizontal(classes="filter"):
            yield Label("/")
            yield self._input
        yield self.table

    def show(self, sheet: Sheet, remark: str = "") -> None:
        self._remark = remark
        self.table.show(sheet)
        if self._snug:
            self.styles.max_height = len(sheet.order) + 3

    def on_table_moved(self) -> None:
        view, shown = self.table.view, len(self.table.rows)
        count = counted(len(self.table.sheet.order), self.noun)
        if view.filter:
            count = f'{shown:,} of {count} with "{view.filter}" (esc clears)'
        order = f"by {view.sort}" if view.sort else self._order
        title = plain(f" {count}", "bold") + plain(f", {order}{', reversed' * view.reverse}. {self._remark}")
        self._title.show(title)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """A slash that is typed into the filter is part of a name or a path."""
        if action == "clear_filter":
            return bool(self._input.value) or self.screen.focused is self._input
        if action == "keep_filter":
            return self.screen.focused is self._input
        return action != "filter" or self.screen.focused is not self._input

    def action_filter(self) -> None:
        self.add_class("filtering")
        self.screen.set_focus(self._input)

    def action_clear_filter(self) -> None:
        self._input.value = ""
        self.screen.set_focus(self.table)

    def on_input_changed(self, event: Input.Changed) -> None:
        words = unicodedata.normalize("NFC", event.value.strip())
        if words != self.table.view.filter:
            self.table.change_view(replace(self.table.view, filter=words))

    def action_keep_filter(self) -> None:
        self.screen.set_focus(self.table)

    def on_input_blurred(self) -> None:
        self.remove_class("filtering")
