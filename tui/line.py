"""Text that is sent to the terminal only when it changes."""

from rich.text import Text
from textual.widgets import Static


class Line(Static):
    """Hidden while it is empty."""

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes, markup=False)
        self.text = Text()
        self.display = False

    def show(self, text: Text) -> None:
        if (text, text.style) != (self.text, self.text.style):
            self.text = text
            self.display = bool(text)
            self.update(text)
