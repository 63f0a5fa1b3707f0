"""A page of facts over the current pane: the details of a row, or the help."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList, Static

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


class Menu(OptionList):
    """The chosen line is marked as in the tables, so that it shows without colour too."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        super().__init__(compact=True)
        self.offer(texts)

    def offer(self, texts: Iterable[str]) -> None:
        self._texts = list(texts)
        self.set_options(plain(f"  {text}") for text in self._texts)
        self.highlighted = 0 if self._texts else None

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        for index, text in enumerate(self._texts):
            line = plain(f"> {text}", "bold") if index == event.option_index else plain(f"  {text}")
            self.replace_option_prompt_at_index(index, line)

    def on_mount(self) -> None:
        self.watch_highlighted(self.highlighted)


class Choice(ModalScreen[str]):
    """Ends with the key of the option chosen."""

    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss"), Binding("q", "app.quit")]

    def __init__(self, heading: str, options: Mapping[str, str]) -> None:
        super().__init__()
        self._heading, self._options = heading, options

    def compose(self) -> ComposeResult:
        with Vertical() as frame:
            frame.border_subtitle = "enter chooses, esc closes"
            yield Static(plain(self._heading), classes="heading")
            yield Menu(self._options.values())

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(list(self._options)[event.option_index])


class Question(ModalScreen[str]):
    """Ends with the line that was typed."""

    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def __init__(self, heading: str, text: str) -> None:
        super().__init__()
        self._heading, self._text = heading, text

    def compose(self) -> ComposeResult:
        with Vertical() as frame:
            frame.border_subtitle = "enter writes misclose.toml, esc cancels"
            yield Static(plain(self._text))
            yield Static(plain(self._heading), classes="question")
            yield Input(compact=True)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        self.dismiss(event.value)
