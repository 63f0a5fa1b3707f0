"""The fix key: shows the corrections that are proposed, with their effect, and writes the one that is chosen."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import msgspec
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList, Static

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import printable
from misclose.engine.result.fixes import Fix
from misclose.tui.child import ask
from misclose.tui.dialogs import Menu
from misclose.tui.keys import key
from misclose.tui.styled import fact_list, lines, plain, with_states


class Fixes(ModalScreen[Fix]):
    """Ends with the fix that was chosen."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss"), Binding("q", "app.quit")]

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._fixes: Sequence[Fix] = ()
        self._frame, self._list = Vertical(), Menu()
        self._preview = Static("Looking for a fix")

    def compose(self) -> ComposeResult:
        self._frame.border_subtitle = "esc cancels"
        self._list.display = False
        with self._frame:
            yield Static("Proposed fixes, the best first", classes="heading")
            yield self._list
            yield self._preview

    def on_mount(self) -> None:
        self.run_worker(self._search())

    async def _search(self) -> None:
        try:
            document = await ask(["fix", str(self._folder)], lambda text: self._preview.update(plain(text)))
        except InputError as error:
            document = {"fixes": [], "text": [str(error)]}
        self._fixes = msgspec.convert(document["fixes"], list[Fix])
        if not self._fixes:
            self._preview.update(lines(document["text"]))
            self._frame.border_subtitle = "esc closes"
            return
        self._list.offer(fix.text for fix in self._fixes)
        self._list.display = True
        self._list.focus()
        self._frame.border_subtitle = "enter chooses, arrows move, esc closes"

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        fix = self._fixes[event.option_index]
        self._preview.update(fact_list([("Why", fix.evidence), ("Effect", with_states(fix.effect))]))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(self._fixes[event.option_index])


class FixForm(ModalScreen[str]):
    """Asks for the reason, and lets the field book's figure replace the estimate. Ends with what was written."""

    AUTO_FOCUS = "#reason"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        key("up,shift+tab", "to_figure"),
        key("down,tab,enter", "to_reason"),
    ]

    def __init__(self, folder: Path, fix: Fix) -> None:
        super().__init__()
        self._folder, self._fix = folder, fix
        self._figure = Input(printable(fix.figure[1]), compact=True) if fix.figure else None
        self._reason, self._fault = (
            Input(compact=True, id="reason", select_on_focus=False),
            Static(classes="fault"),
        )

    def compose(self) -> ComposeResult:
        with Vertical() as frame:
            frame.border_subtitle = "enter writes misclose.toml, esc cancels"
            yield Static(plain(f"Proposed: {self._fix.text}"))
            if self._fix.figure and self._figure:
                yield Static(
                    f"{self._fix.figure[0]}. This is what is written; up changes it.", classes="question"
                )
                yield self._figure
            yield Static("Type the reason, for the report", classes="question")
            yield self._reason
            yield self._fault

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "to_reason" or self.focused is not self._reason

    def action_to_figure(self) -> None:
        self.set_focus(self._figure or self._reason)

    def action_to_reason(self) -> None:
        self.set_focus(self._reason)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        # Imported here to keep tomlkit off the way to the first screen.
        from misclose.daemon.decisions import write_fix

        event.stop()
        figure = self._figure.value.strip() if self._figure else None
        try:
            if not self._reason.value.strip():
                raise InputError("A fix needs a reason. Type one, then press enter.")
            write_fix(self._folder, self._fix.decided(self._reason.value, figure))
        except InputError as error:
            self._fault.update(plain(str(error)))
        else:
            self.dismiss(f"The fix is written to misclose.toml{f', with the value {figure}' * bool(figure)}.")
