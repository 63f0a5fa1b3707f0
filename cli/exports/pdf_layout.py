"""Cuts the parts of a report into strips as wide as the page, which are then dealt out to pages.

ReportLab's own tables are measured anew at each page break, which takes too long for a list of 100,000 marks.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from misclose.cli.exports.document import (
    GREY,
    INK,
    LABEL_PIXELS,
    PAGE_PIXELS,
    PENS,
    Block,
    Facts,
    Figure,
    Figures,
    Heading,
    Label,
    Paragraph,
    Strokes,
    Table,
)
from misclose.cli.exports.pdf_type import Typesetter, colour_of

# In points, as is every length here.
LEFT, WIDTH = 17 * mm, A4[0] - 32 * mm
PIXEL = WIDTH / PAGE_PIXELS
_LEADING = 1.42
_FAINT = "#dddddd"
# A row of more lines than this may be broken across pages.
_MOST_KEPT_LINES = 12

# Draws on the canvas, downwards from the height that it is given.
Paint = Callable[[Canvas, float], None]


@dataclass(frozen=True, slots=True)
class Strip:
    height: float
    paint: Paint | None = None
    keeps_with_next: bool = False
    # The head of its table, for when it is the first on a page.
    head: Sequence["Strip"] = ()


@dataclass(frozen=True)
class Column:
    left: float
    width: float
    is_number: bool = False
    bold: bool = False


def height_of(strips: Iterable[Strip]) -> float:
    return sum(strip.height for strip in strips)


def paint_strips(strips: Iterable[Strip], canvas: Canvas, top: float) -> None:
    for strip in strips:
        if strip.paint:
            strip.paint(canvas, top)
        top -= strip.height


def paginate(strips: Iterable[Strip], height: float) -> list[list[Strip]]:
    pages: list[list[Strip]] = []
    room, group = 0.0, []
    for strip in [*strips, Strip(0)]:
        group.append(strip)
        if strip.keeps_with_next and height_of(group) < height / 3:
            continue
        if height_of(group) > room:
            while group and not group[0].paint:
                del group[0]
            if group:
                pages.append(list(group[0].head))
                room = height - height_of(pages[-1])
        if group:
            pages[-1] += group
        room, group = room - height_of(group), []
    return pages


def rule(canvas: Canvas, y: float, colour: str = INK, left: float = LEFT, width: float = WIDTH) -> None:
    canvas.setStrokeColor(colour_of(colour))
    canvas.setLineWidth(0.5)
    canvas.line(left, y, left + width, y)


@dataclass(frozen=True)
class Layout:
    setter: Typesetter
    # Of running text. Every other size follows from it.
    size: float = 9

    def strips(self, block: Block) -> Iterator[Strip]:
        match block:
            case Heading(text, level):
                yield Strip(self.size * (1.4 if level == 2 else 0.6), keeps_with_next=True)
                lines = self.text(text, self.size * (1.45 if level == 2 else 1.1), bold=True)
                yield from (replace(line, keeps_with_next=True) for line in lines)
                yield Strip(4, (lambda canvas, top: rule(canvas, top)) if level == 2 else None, True)
                return
            case Paragraph(text):
                # A paragraph introduces what follows it.
                yield from (replace(line, keeps_with_next=True) for line in self.text(text, 0.92 * self.size))
                yield Strip(0.5 * self.size, keeps_with_next=True)
                return
            case Facts(pairs, introduces):
                label = 9.5 * self.size
                columns = [Column(LEFT, label - 6, bold=True), Column(LEFT + label, WIDTH - label)]
                rows = [strip for pair in pairs for strip in self._row(columns, pair, self.size, _FAINT)]
                yield from (
                    replace(strip, keeps_with_next=introduces) for strip in [*rows, Strip(0.8 * self.size)]
                )
                return
            case Table():
                yield from self._table(block)
            case Figures(figures):
                yield self._figures(figures)
        yield Strip(0.8 * self.size)

    def text(
        self,
        text: str,
        size: float,
        colour: str = INK,
        bold: bool = False,
        left: float = LEFT,
        width: float = WIDTH,
    ) -> list[Strip]:
        def paint(line: str, canvas: Canvas, top: float) -> None:
            self.setter.draw(canvas, [(left, top - 1.07 * size, line)], size, colour, bold)

        lines = self.setter.wrap(text, size, width) if text else []
        return [Strip(_LEADING * size, partial(paint, line)) for line in lines]

    def _table(self, table: Table) -> Iterator[Strip]:
        if not (cells := table.filled):
            return
        columns, size = self._fit(table)
        bold = [replace(column, bold=True) for column in columns]
        head = self._row(bold, list(map(_with_unit_kept, cells)), size, INK, is_head=True)
        yield from (replace(strip, keeps_with_next=True) for strip in head)
        for row in zip(*cells.values(), strict=True):
            yield from self._row(columns, row, size, _FAINT, head)

    def _fit(self, table: Table) -> tuple[list[Column], float]:
        """Numbers never wrap. Headings wrap first, then long texts, and then the type shrinks."""
        setter, gap, size = self.setter, 1.1, 0.87 * self.size
        least, whole, roomy = [], [], []
        for heading, cells in table.filled.items():
            widest = max(setter.width(setter.drawable(cell)) for cell in set(cells))
            of_heading = max(map(setter.width, setter.drawable(_with_unit_kept(heading)).split(" ")))
            least.append(max(of_heading, min(widest, 9) if heading in table.words else widest))
            whole.append(max(of_heading, widest))
            roomy.append(max(whole[-1], setter.width(setter.drawable(heading))))
        gaps = gap * (len(least) - 1)
        # Type that is a little smaller is better than a name in two lines.
        if WIDTH / (sum(whole) + gaps) >= 0.85 * size:
            least = whole
        size = min(size, WIDTH / (sum(least) + gaps))
        widths, spare = list(least), WIDTH / size - gaps - sum(least)
        if sum(roomy) + gaps > WIDTH / size:
            # Where the headings do not all fit in one line, they get about enough for two.
            roomy = [
                max(need, want / 2 + 1.5 * (want > need)) for need, want in zip(whole, roomy, strict=True)
            ]
        for wanted in (whole, roomy):
            # The columns that need least are served first, and the rest share alike.
            needs = sorted((want - widths[n], n) for n, want in enumerate(wanted) if want > widths[n])
            for rank, (need, n) in enumerate(needs):
                given = min(need, spare / (len(needs) - rank))
                widths[n], spare = widths[n] + given, spare - given
        gap += min(spare / max(len(widths) - 1, 1), 4)
        columns, left = [], LEFT
        for heading, width in zip(table.filled, widths, strict=True):
            columns.append(Column(left, width * size, heading not in table.words))
            left += (width + gap) * size
        return columns, size

    def _row(
        self,
        columns: Sequence[Column],
        cells: Sequence[str],
        size: float,
        rule_colour: str,
        head: Sequence[Strip] = (),
        is_head: bool = False,
    ) -> list[Strip]:
        """One strip with a rule under it, or several for a row of very many lines."""
        wrapped = [
            self.setter.wrap(cell, size, column.width) for column, cell in zip(columns, cells, strict=True)
        ]
        count, strips = max(map(len, wrapped)), []
        if is_head:
            wrapped = [[""] * (count - len(lines)) + lines for lines in wrapped]
        for start in range(0, count, _MOST_KEPT_LINES):
            end = min(start + _MOST_KEPT_LINES, count)
            part = [lines[start:end] for lines in wrapped]
            paint = partial(self._paint_row, columns, part, size, rule_colour if end == count else None)
            strips.append(Strip(_LEADING * size * (end - start) + (end == count), paint, head=head))
        return strips

    def _paint_row(
        self,
        columns: Sequence[Column],
        cells: Sequence[list[str]],
        size: float,
        rule_colour: str | None,
        canvas: Canvas,
        top: float,
    ) -> None:
        """Cell by cell, so that a wrapped text can be copied and searched for in one piece."""
        for bold in (True, False):
            placed = [
                (
                    column.left + (column.width - self.setter.width(text, size) if column.is_number else 0),
                    top - (1.1 + _LEADING * number) * size,
                    text,
                )
                for column, lines in zip(columns, cells, strict=True)
                if column.bold == bold
                for number, text in enumerate(lines)
                if text
            ]
            if placed:
                self.setter.draw(canvas, placed, size, bold=bold)
        if rule_colour:
            rule(canvas, top - _LEADING * size * max(map(len, cells)) - 1, rule_colour)

    def _figures(self, figures: Sequence[Figure]) -> Strip:
        stacks, left, size = [], LEFT, 0.87 * self.size
        for figure in figures:
            width = figure.width * PIXEL
            stacks.append(
                [
                    *self.text(figure.title, size, bold=True, left=left, width=width),
                    Strip(figure.height * PIXEL, partial(self._paint_figure, figure, left)),
                    *self.text(figure.legend, size, GREY, left=left, width=width),
                ]
            )
            left += width + 10 * PIXEL

        def paint(canvas: Canvas, top: float) -> None:
            for stack in stacks:
                paint_strips(stack, canvas, top)

        return Strip(max(map(height_of, stacks)), paint)

    def _paint_figure(self, figure: Figure, left: float, canvas: Canvas, top: float) -> None:
        canvas.saveState()
        canvas.translate(left, top)
        canvas.scale(PIXEL, PIXEL)
        # The ellipse of a very weak mark would otherwise run over the text around the map.
        frame = canvas.beginPath()
        frame.rect(0, 0, figure.width, -figure.height)
        canvas.clipPath(frame, stroke=0)
        for shape in figure.shapes:
            if isinstance(shape, Label):
                text = self.setter.drawable(shape.text)
                size = min(LABEL_PIXELS, shape.room / max(self.setter.width(text), 1e-6))
                back = {"start": 0, "middle": 0.5, "end": 1}[shape.anchor] * self.setter.width(text, size)
                self.setter.draw(canvas, [(shape.x - back, -shape.y, text)], size)
            elif shape.lines.size:
                _stroke(canvas, shape)
        canvas.restoreState()


def _with_unit_kept(heading: str) -> str:
    """A short last word, such as "m", stays on the line of the word before it."""
    return re.sub(r" (?=\w{1,4}$)", "\u00a0", heading)


def _stroke(canvas: Canvas, strokes: Strokes) -> None:
    pen, path = PENS[strokes.pen], canvas.beginPath()
    for (x, y), *rest in (strokes.lines * [1, -1]).round(1).tolist():
        path.moveTo(x, y)
        # A line of no length has no direction, and would get no square cap.
        for corner in rest or [(x + 0.01, y)]:
            path.lineTo(*corner)
    canvas.saveState()
    canvas.setStrokeColor(pen.colour)
    canvas.setFillColor(pen.fill or INK)
    canvas.setLineWidth(pen.width)
    canvas.setLineCap(("butt", "round", "square").index(pen.cap))
    canvas.setDash([4, 3] if pen.is_dashed else [])
    canvas.drawPath(path, fill=bool(pen.fill))
    canvas.restoreState()
