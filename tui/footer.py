"""The last line of the screen: the keys that work now."""

from typing import Any

from textual.app import ComposeResult
from textual.widgets import Footer

# Where the line is too short, these go, in this order. They are the same in every table, and the help has them.
_DISPENSABLE = ("s", "slash", "enter")


class KeyHints(Footer):
    def __init__(self) -> None:
        super().__init__(show_command_palette=False)

    def compose(self) -> ComposeResult:
        hints: list[Any] = list(super().compose())
        for key in _DISPENSABLE:
            if sum(len(f" {hint.key_display} {hint.description} ") for hint in hints) > self.app.size.width:
                hints = [hint for hint in hints if hint.key != key]
        yield from hints

    def on_resize(self) -> None:
        self.call_after_refresh(self.recompose)
