"""The report as a PDF on A4 pages. Only this module and those it alone imports load ReportLab."""

import io
from collections.abc import Callable

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from misclose.cli.exports.document import GREY, INK, Paragraph, Report
from misclose.cli.exports.figures import MAP_HEIGHT
from misclose.cli.exports.pdf_layout import (
    LEFT,
    PIXEL,
    WIDTH,
    Layout,
    Strip,
    height_of,
    paginate,
    paint_strips,
    rule,
)
from misclose.cli.exports.pdf_type import MAIN_FONT, Typesetter, code_point
from misclose.cli.exports.report import describe_report
from misclose.engine.basics.text import counted, listed, printable
from misclose.engine.readers.own_exports import SIGNATURE
from misclose.engine.result.tables import Result

# About 35 pages for each kind of long table in the evidence.
MOST_ROWS = 2000
_TOP, _HEIGHT = A4[1] - 21 * mm, A4[1] - 40 * mm
# In pixels: the type of page one shrinks until the map has this much.
_LEAST_MAP = 270
_PADDING, _MARGIN_SIZE = 7, 7.5


def pdf_file(result: Result, title: str, warn: Callable[[str], None]) -> bytes:
    report, setter = describe_report(result, title, MOST_ROWS), Typesetter()
    layout = Layout(setter)
    front = _front_page(report, setter)
    body = [strip for block in report.body for strip in layout.strips(block)]
    if setter.missing:
        names = [code_point(character) for character in sorted(setter.missing)]
        note = f"The PDF's fonts lack {counted(len(names), 'character')}, shown by code point: {listed(names, 40)}."
        body += layout.strips(Paragraph(note))
        warn(f"{note} The HTML report uses the browser's fonts.")
    pages = [front, *paginate(body, _HEIGHT)]
    # Pages as binary streams are smaller, and are not encoded byte by byte in Python.
    rl_config.useA85 = 0
    output = io.BytesIO()
    canvas = Canvas(output, A4, pageCompression=1, initialFontName=MAIN_FONT, lang="en")  # type: ignore[arg-type]
    canvas.setCreator(SIGNATURE)
    canvas.setTitle(setter.drawable(report.title))
    canvas.setSubject(report.subtitle)
    canvas.setAuthor(printable(report.author))
    running_title = _running_title(report, setter)
    for number, page in enumerate(pages, 1):
        _paint_margins(canvas, setter, report, running_title, f"Page {number} of {len(pages)}")
        paint_strips(page, canvas, _TOP)
        canvas.showPage()
    canvas.save()
    return output.getvalue()


def _front_page(report: Report, setter: Typesetter) -> list[Strip]:
    """In the largest type that leaves room for the map, with the place to sign at the foot."""
    size = 9.0
    while True:
        layout = Layout(setter, size)
        verdict = layout.text(
            report.verdict, 1.55 * size, report.colour, True, LEFT + _PADDING, WIDTH - 2 * _PADDING
        )
        above = [
            *layout.text(report.subtitle, 1.2 * size, GREY),
            *layout.text(report.title, (2.1 if len(report.title) < 45 else 1.5) * size, bold=True),
            Strip(0.6 * size),
            _boxed(verdict, report.colour, 1.5),
            *(strip for block in report.front for strip in [Strip(0.3 * size), *layout.strips(block)]),
        ]
        signing = _signing(report, layout)
        room = _HEIGHT - height_of([*above, signing])
        # The map's title and legend take up to four lines.
        if (pixels := (room - 6 * size) / PIXEL) >= _LEAST_MAP:
            drawn = list(layout.strips(report.map(min(pixels, MAP_HEIGHT))))
            return [*above, *drawn, Strip(room - height_of(drawn)), signing]
        size *= 0.96


def _signing(report: Report, layout: Layout) -> Strip:
    blanks, left, width = report.signing.blanks, LEFT + _PADDING, WIDTH - 2 * _PADDING
    if not blanks:
        lines = layout.text(report.signing.statement, 1.2 * layout.size, report.colour, True, left, width)
        return _boxed(lines, report.colour, 1.5)

    def paint(canvas: Canvas, top: float) -> None:
        step = (width + 16) / len(blanks)
        for number, blank in enumerate(blanks):
            rule(canvas, top, INK, left + number * step, step - 16)
            layout.setter.draw(canvas, [(left + number * step, top - 9, blank)], _MARGIN_SIZE, GREY)

    lines = layout.text(report.signing.statement, layout.size, left=left, width=width)
    return _boxed([*lines, Strip(11 * mm), Strip(9, paint)], INK, 0.5)


def _boxed(strips: list[Strip], colour: str, thickness: float) -> Strip:
    height = height_of(strips) + 1.4 * _PADDING

    def paint(canvas: Canvas, top: float) -> None:
        canvas.setStrokeColor(colour)
        canvas.setLineWidth(thickness)
        canvas.rect(LEFT, top - height, WIDTH, height)
        paint_strips(strips, canvas, top - 0.7 * _PADDING)

    return Strip(height, paint)


def _running_title(report: Report, setter: Typesetter) -> list[str]:
    """At most three lines, beside the verdict."""
    lines = setter.wrap(report.title, _MARGIN_SIZE, 0.75 * WIDTH)
    return lines if len(lines) <= 3 else [*lines[:2], f"{lines[2]} …"]


def _paint_margins(canvas: Canvas, setter: Typesetter, report: Report, title: list[str], number: str) -> None:
    def to_the_right(y: float, text: str) -> tuple[float, float, str]:
        return LEFT + WIDTH - setter.width(text, _MARGIN_SIZE), y, text

    head, foot = _TOP + 12, _TOP - _HEIGHT - 18
    texts = [(LEFT, head + 9 * (len(title) - index), line) for index, line in enumerate(title, 1)]
    texts += [(LEFT, foot, setter.drawable(report.made)), to_the_right(foot, number)]
    setter.draw(canvas, texts, _MARGIN_SIZE, GREY)
    setter.draw(canvas, [to_the_right(head, report.stamp)], _MARGIN_SIZE, report.colour, bold=True)
    rule(canvas, head - 4, GREY)
