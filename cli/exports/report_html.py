"""The report as one HTML page that needs nothing else, and prints well."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup, escape

from misclose.cli.exports.document import LABEL_PIXELS, PAGE_PIXELS, PENS, Facts, Report, Strokes, Table
from misclose.cli.exports.report import describe_report
from misclose.cli.output.columns import CHUNK_ROWS
from misclose.cli.output.parts import Part
from misclose.engine.basics.text import all_printable, printable
from misclose.engine.readers.own_exports import SIGNATURE
from misclose.engine.result.tables import Result

# Beyond this many rows of evidence, a browser labours.
MOST_ROWS = 20_000


def html_parts(result: Result, title: str) -> list[Part]:
    tables: list[Table] = []

    def set_aside(table: Table) -> Markup:
        """A template would take a microsecond for each cell. Printable text never holds this character."""
        tables.append(table)
        return Markup("\0")

    def as_text(value: Any) -> Any:
        return printable(value) if type(value) is str else value

    environment = jinja2.Environment(
        autoescape=True, finalize=as_text, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"kind": lambda part: type(part).__name__, "outline": _outline, "rows": set_aside}
    template = environment.from_string(
        files("misclose.cli.exports").joinpath("report.html").read_text("utf-8")
    )
    report = describe_report(result, title, MOST_ROWS)
    is_crowded, map_height = _fit_front(report)
    page = template.render(
        report=report,
        is_crowded=is_crowded,
        map_height=map_height,
        signature=SIGNATURE,
        pens=PENS,
        page_pixels=PAGE_PIXELS,
        label_pixels=LABEL_PIXELS,
    )
    first, *pieces = page.encode().split(b"\0")
    parts: list[Part] = [first]
    for table, piece in zip(tables, pieces, strict=True):
        columns = table.filled
        starts = range(0, len(next(iter(columns.values()))), CHUNK_ROWS)
        parts += [*(partial(_rows, columns, table.words, start) for start in starts), piece]
    return parts


def _fit_front(report: Report) -> tuple[bool, float]:
    """Whether page one needs small type to print on one sheet, and the pixels left for its map.

    The browser's font is unknown, so these are estimates for a wide one on A4 or Letter paper.
    """
    facts = [text for block in report.front if isinstance(block, Facts) for _, text in block.pairs]
    networks = sum(
        len(next(iter(block.columns.values()))) for block in report.front if isinstance(block, Table)
    )

    def lines(characters: int) -> int:
        return (
            networks
            + len(report.title) * 4 // characters
            + sum(len(text) // characters + 1 for text in facts)
        )

    if (height := 460 - 20 * lines(70)) >= 260:
        return False, height
    return True, max(200, min(440, 660 - 13 * lines(105)))


def _outline(strokes: Strokes) -> str:
    count, corners, _ = strokes.lines.shape
    line = "M" + "L".join(["%.1f %.1f"] * corners) + "h.01" * (corners == 1) if corners else ""
    return str((line * count) % tuple(strokes.lines.ravel().tolist()))


def _rows(columns: Mapping[str, Sequence[str]], words: Collection[str], start: int) -> bytes:
    row = "".join("%s</td>" if heading in words else '<td class="number">%s</td>' for heading in columns)
    cells = (
        (_words if heading in words else _escaped)(column[start : start + CHUNK_ROWS])
        for heading, column in columns.items()
    )
    return "".join(map(f"<tr>{row}</tr>\n".__mod__, zip(*cells, strict=True))).encode()


def _words(cells: Sequence[str]) -> list[str]:
    """Each with its opening tag, which lets a long one wrap."""
    return [
        ('<td class="long">' if len(cell) > 20 else "<td>") + text
        for cell, text in zip(cells, _escaped(cells), strict=True)
    ]


def _escaped(cells: Sequence[str]) -> Sequence[str]:
    cells = all_printable(cells)
    whole = "".join(cells)
    return cells if escape(whole) == whole else [str(escape(cell)) for cell in cells]
