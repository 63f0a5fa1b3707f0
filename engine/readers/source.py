"""A file as readers see it: its bytes, and its text in lines."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Source:
    path: str
    data: bytes

    @cached_property
    def text(self) -> str:
        """The content, with every line ending turned into a newline."""
        return self.data.decode("utf-8-sig", "replace").replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def head(self) -> list[str]:
        """Enough of the first lines to tell a format by."""
        return self.text[:65536].split("\n")
