"""The parts that a report is made of. They hold every word and figure; HTML and PDF only set them on the page."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from misclose.engine.basics.arrays import FloatArray

INK, GREY, GREEN, RED, BLUE, AMBER = "#111111", "#555555", "#176a2c", "#b3261e", "#1558b0", "#8a5a00"


@dataclass(frozen=True)
class Pen:
    colour: str = INK
    width: float = 1
    cap: Literal["butt", "round", "square"] = "butt"
    is_dashed: bool = False
    fill: str | None = None


PENS = {
    "axis": Pen(),
    "line": Pen("#999999", 0.5),
    "excluded": Pen(GREY, is_dashed=True),
    "suspect": Pen(RED, 2),
    "curve": Pen(BLUE),
    "moved": Pen(BLUE, 2, "round"),
    "alert": Pen(RED, 2, "round"),
    "limit": Pen(RED, is_dashed=True),
    "bars": Pen(INK, 0.5, fill="#cccccc"),
    "dot": Pen(INK, 4, "round"),
    "vertical": Pen(BLUE, 4, "round"),
    "speck": Pen(INK, 1.5, "round"),
    "held": Pen(INK, 7, "square"),
    "small_held": Pen(INK, 3.5, "square"),
}
# In the pixels of a figure, of which this many span the page.
PAGE_PIXELS, LABEL_PIXELS = 700, 11


@dataclass(frozen=True)
class Strokes:
    """Lines (count, corners, 2), in pixels to the right and down. A line with one corner is a dot."""

    lines: FloatArray
    pen: str


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    # The width that is kept clear for it.
    room: float = PAGE_PIXELS


@dataclass(frozen=True)
class Figure:
    title: str
    width: float
    height: float
    shapes: Sequence[Strokes | Label]
    legend: str = ""


@dataclass(frozen=True)
class Figures:
    """Side by side."""

    figures: Sequence[Figure]


@dataclass(frozen=True)
class Heading:
    text: str
    level: Literal[2, 3] = 2


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Facts:
    """Labels, each with its text."""

    pairs: Sequence[tuple[str, str]]
    # They describe the figures that follow, and stay on one page with those.
    introduces: bool = False


@dataclass(frozen=True)
class Table:
    """Columns by their headings. Those in `words` are set to the left and may wrap; the others hold numbers."""

    columns: Mapping[str, Sequence[str]]
    words: Collection[str] = ()

    @property
    def filled(self) -> dict[str, Sequence[str]]:
        return {heading: cells for heading, cells in self.columns.items() if any(cells)}


Block = Heading | Paragraph | Facts | Table | Figures


def in_one_line(text: str) -> str:
    """For what people write in the settings, where an address or a reason may run over several lines."""
    return " ".join(filter(None, map(str.strip, text.replace("\t", " ").splitlines())))


def left_out(shown: int, count: int, which: str, table: str) -> Iterator[Block]:
    """Says so where a table is cut short. `which` is such as "worst observations"."""
    if count > shown:
        order, noun = which.split(" ", 1)
        command = f"misclose export --format csv --table {table}"
        yield Paragraph(
            f"Only the {order} {shown:,} of {count:,} {noun} are given here. For all of them, use {command}."
        )


@dataclass(frozen=True)
class Signing:
    """A statement, and the blanks to fill in below it. A report that must not be signed has none."""

    statement: str
    blanks: Sequence[str]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    author: str
    verdict: str
    # The verdict in a few words, for the head of each page.
    stamp: str
    colour: str
    made: str
    # Page one. Its text is bounded, and the map takes the height in pixels that the text leaves.
    front: Sequence[Block]
    map: Callable[[float], Block]
    signing: Signing
    body: Sequence[Block]
