"""A page of facts over the current pane: the details of a row, or the help."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from misclose.tui.styled import Fact, fact_list, plain


class FactSheet(ModalScreen[None]):
    AUTO_FOCUS = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,enter,question_mark", "dismiss"),
        Binding("q", "app.quit"),
    ]

    def __init__(self, heading: str, facts: Sequence[Fact]) -> None:
        super().__init__()
        self._heading, self._facts = heading, facts

    def compose(self) -> ComposeResult:
        with Vertical() as frame:
            frame.border_subtitle = "esc closes, arrows scroll"
            yield Static(plain(self._heading), classes="heading")
            with VerticalScroll():
                yield Static(fact_list(self._facts))
