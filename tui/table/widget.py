"""A table with a header and a cursor. Its cost does not depend on the number of rows."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import BindingType
from textual.geometry import Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from misclose.tui.keys import key
from misclose.tui.styled import shortened, with_states
from misclose.tui.table.columns import Column, NumberColumn, TextColumn
from misclose.tui.table.sheet import EMPTY, GAP, Sheet, View

_MARGIN = 1
_WIDEST_GAP = 3
_MANY_ROWS = 50_000


class Table(ScrollView, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("up,k", "move(-1)"),
        key("down,j", "move(1)"),
        key("pageup", "page(-1)"),
        key("pagedown", "page(1)"),
        key("home,g", "first"),
        key("end,G", "last"),
        key("enter", "open", "details", shown_as="enter"),
        key("s", "sort(1)", "sort"),
        key("right", "sort(1)"),
        key("S,left", "sort(-1)"),
        key("r", "reverse"),
    ]

    @dataclass
    class Moved(Message):
        """The cursor has come to a row, or the rows have changed."""

        table: "Table"

    @dataclass
    class Opened(Message):
        table: "Table"

    def __init__(self, leading: bool = False) -> None:
        """In a `leading` table the first row is the news, and a cursor that was never moved stays there."""
        super().__init__()
        self.sheet = EMPTY
        self.view = View()
        self.rows = EMPTY.order
        self.cursor = 0
        self._leading = leading
        self._moved = False
        self._columns: list[tuple[Column, int]] = []
        self._gap = GAP
        self._laid_out_for: int | None = None

    @property
    def row(self) -> int | None:
        """The row of the sheet that the cursor is on."""
        return int(self.rows[self.cursor]) if len(self.rows) else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("open", "sort") or self.row is not None

    def show(self, sheet: Sheet) -> None:
        row = self.row
        # A row that is being looked at must not be swapped under the next key.
        held = self._moved or (self.has_focus and not self._leading)
        same = sheet.find(self.sheet.identify(row)) if held and row is not None else None
        self.sheet = sheet
        self._arrange(same)
        if len(sheet.order) > _MANY_ROWS:
            self.call_after_refresh(self.run_worker, sheet.prepare, thread=True)

    def change_view(self, view: View) -> None:
        """A new order or filter starts at the top. Lifting a filter keeps the row that it found."""
        lifted = self.view.filter and not view.filter
        row = self.row if lifted else None
        self.view, self.cursor, self._moved = view, 0, row is not None
        self._arrange(row)

    def move_to(self, row: int) -> None:
        for place in np.flatnonzero(self.rows == row).tolist():
            self.action_move(place - self.cursor)
            self.call_after_refresh(self._reveal_cursor)

    def _arrange(self, row: int | None) -> None:
        was_empty, self.rows = not len(self.rows), self.sheet.rows(self.view)
        if was_empty != (not len(self.rows)):
            self.refresh_bindings()
        self._laid_out_for = None
        self.virtual_size = Size(0, len(self.rows) + 1)
        places = np.flatnonzero(self.rows == (-1 if row is None else row))
        self._place_cursor(int(places[0]) if len(places) else self.cursor)
        self.call_after_refresh(self._reveal_cursor)
        self.refresh()

    @property
    def _page(self) -> int:
        return max(self.size.height - 1, 1)

    def _place_cursor(self, place: int) -> None:
        before, self.cursor = self.cursor, max(min(place, len(self.rows) - 1), 0)
        self._reveal_cursor()
        self.refresh_line(before + 1)
        self.refresh_line(self.cursor + 1)
        self.post_message(self.Moved(self))

    def _reveal_cursor(self) -> None:
        top = min(max(self.scroll_offset.y, self.cursor - self._page + 1), self.cursor)
        if self.size.height and top != self.scroll_offset.y:
            self.scroll_to(y=top, animate=False, immediate=True)

    def action_move(self, step: int) -> None:
        self._moved = True
        self._place_cursor(self.cursor + step)

    def action_page(self, step: int) -> None:
        self.action_move(step * self._page)

    def action_first(self) -> None:
        self.action_move(-len(self.rows))

    def action_last(self) -> None:
        self.action_move(len(self.rows))

    def action_open(self) -> None:
        if self.row is not None:
            self._moved = True
            self.post_message(self.Opened(self))

    def action_sort(self, step: int) -> None:
        choices = [None, *(column.title for column in self.sheet.filled_columns)]
        place = choices.index(self.view.sort) if self.view.sort in choices else 0
        self.change_view(replace(self.view, sort=choices[(place + step) % len(choices)], reverse=False))

    def action_reverse(self) -> None:
        self.change_view(replace(self.view, reverse=not self.view.reverse))

    def on_focus(self) -> None:
        self.post_message(self.Moved(self))

    def on_resize(self) -> None:
        self._reveal_cursor()

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is None:
            return
        if offset.y == 0:
            self._sort_at(offset.x)
        elif (place := self.scroll_offset.y + offset.y - 1) < len(self.rows):
            self.action_move(place - self.cursor)
            if event.chain == 2:
                self.action_open()

    def _sort_at(self, x: int) -> None:
        x -= _MARGIN
        for column, width in self._columns:
            x -= width + self._gap
            if x < 0:
                reverse = column.title == self.view.sort and not self.view.reverse
                self.change_view(replace(self.view, sort=column.title, reverse=reverse))
                return

    def render_line(self, y: int) -> Strip:
        width = self.scrollable_content_region.width
        self._lay_out(width)
        place = self.scroll_offset.y + y - 1
        style, sign, cells = self.rich_style, " ", []
        if y == 0:
            style += Style(bold=True, underline=True)
            cells = [_aligned(Text(self._heading(column)), column, room) for column, room in self._columns]
        elif place < len(self.rows):
            cells = [_cell(column, int(self.rows[place]), room) for column, room in self._columns]
        line = Text(" " * self._gap).join(cells)
        if y and place == self.cursor and cells and self.has_focus:
            style, sign, line = style + Style(reverse=True), ">", Text(line.plain)
        segments = Segment.apply_style([Segment(sign), *line.render(self.app.console)], style)
        return Strip(segments).adjust_cell_length(width, style)

    def _lay_out(self, width: int) -> None:
        if width != self._laid_out_for:
            self._laid_out_for = width
            self._columns = self.sheet.layout(width - _MARGIN, self.view.sort)
            spare = width - _MARGIN - sum(room for _, room in self._columns)
            self._gap = min(max(spare // max(len(self._columns) - 1, 1), GAP), _WIDEST_GAP)

    def _heading(self, column: Column) -> str:
        if column.title != self.view.sort:
            return column.title
        return column.title + ("▾" if isinstance(column, NumberColumn) != self.view.reverse else "▴")


def _cell(column: Column, row: int, width: int) -> Text:
    text = column.text(row)
    if not isinstance(column, TextColumn):
        return _aligned(Text(text), column, width)
    text = shortened(text, width, keep_end=not column.prose)
    return _aligned(with_states(text) if column.states else Text(text), column, width)


def _aligned(text: Text, column: Column, width: int) -> Text:
    padding = Text(" " * (width - cell_len(text.plain)))
    return padding + text if isinstance(column, NumberColumn) else text + padding
