"""The report as one HTML page that needs nothing else, and prints well."""

from importlib.resources import files
from typing import Any

import jinja2

from misclose.cli.exports.document import LABEL_PIXELS, PAGE_PIXELS, PENS, Facts, Report, Strokes
from misclose.cli.exports.report import describe_report
from misclose.engine.basics.text import printable
from misclose.engine.readers.own_exports import SIGNATURE
from misclose.engine.result.tables import Result

# Beyond this many rows of evidence, a browser labours.
MOST_ROWS = 20_000


def html_file(result: Result, title: str) -> bytes:
    def as_text(value: Any) -> Any:
        return printable(value) if type(value) is str else value

    environment = jinja2.Environment(
        autoescape=True, finalize=as_text, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"kind": lambda part: type(part).__name__, "outline": _outline, "rows": _rows}
    template = environment.from_string(
        files("misclose.cli.exports").joinpath("report.html").read_text("utf-8")
    )
    report = describe_report(result, title, MOST_ROWS)
    return template.render(
        report=report,
        is_crowded=_is_crowded(report),
        signature=SIGNATURE,
        pens=PENS,
        page_pixels=PAGE_PIXELS,
        label_pixels=LABEL_PIXELS,
    ).encode()


def _is_crowded(report: Report) -> bool:
    """Whether page one needs small type to be printed on one sheet."""
    facts = [text for block in report.front if isinstance(block, Facts) for _, text in block.pairs]
    return len(report.title) // 15 + sum(len(text) // 80 + 1 for text in facts) > 18


def _outline(strokes: Strokes) -> str:
    end = "h0" * (strokes.lines.shape[1] == 1)
    return "".join(
        "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in line) + end for line in strokes.lines.tolist() if line
    )


def _rows(columns: dict[str, list[str]]) -> "zip[tuple[str, ...]]":
    return zip(*columns.values(), strict=True)
