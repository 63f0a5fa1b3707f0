"""Work on request: runs a `misclose` command as a child process, and shows what it prints."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import ScrollableContainer, Vertical
from textual.screen import ModalScreen
from textual.widgets import Static

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import printable
from misclose.tui.child import ask
from misclose.tui.styled import lines, plain


class Request(ModalScreen[None]):
    """With `accept`, the command proposes settings, and one key writes them."""

    AUTO_FOCUS = "ScrollableContainer"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("a", "accept"),
        Binding("q", "app.quit"),
    ]

    def __init__(
        self, heading: str, arguments: Sequence[str], accept: Callable[[dict[str, Any]], None] | None = None
    ) -> None:
        super().__init__()
        self._heading, self._arguments, self._accept = heading, arguments, accept
        self._proposed: dict[str, Any] = {}
        self._frame, self._text = Vertical(), Static("Starting", classes="printed")

    def compose(self) -> ComposeResult:
        self._frame.border_subtitle = "esc cancels"
        with self._frame:
            yield Static(plain(self._heading), classes="heading")
            with ScrollableContainer():
                yield self._text

    def on_mount(self) -> None:
        self.run_worker(self._run_command())

    async def _run_command(self) -> None:
        try:
            document = await ask(self._arguments, lambda text: self._text.update(plain(text)))
        except InputError as error:
            self._text.update(plain(str(error)))
            return
        finally:
            self._frame.border_subtitle = "esc closes, arrows scroll"
        self._text.update(lines(document["text"]))
        if self._accept:
            self._proposed = document["settings"]
            self._frame.border_subtitle = "a accepts and writes misclose.toml, esc closes"

    def action_accept(self) -> None:
        if self._accept and self._proposed:
            try:
                self._accept(self._proposed)
            except InputError as error:
                self.notify(printable(str(error)), severity="error", markup=False, timeout=10)
                return
            self.dismiss()
