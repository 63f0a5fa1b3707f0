"""The processing report of a Micro-g LaCoste absolute gravimeter, such as the A10."""

import re

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number
from misclose.engine.readers.recognition import MICROG_TITLE
from misclose.engine.readers.source import Source
from misclose.engine.survey.marks import LEAST_GRAVITY, Mark


def read(source: Source, found: Collector) -> None:
    """Several reports may be joined in one file."""
    before, *reports = source.text.split(MICROG_TITLE)
    first_line = before.count("\n") + 1
    for report in reports:
        with found.record(first_line):
            _add_report(report, first_line, found)
        first_line += report.count("\n")


def _add_report(report: str, first_line: int, found: Collector) -> None:
    def field(label: str, value: str = r"(\S+) +\S") -> re.Match[str]:
        if match := re.search(rf"^{label}: *{value}", report, re.MULTILINE):
            return match
        raise InputError(f'The report has no line "{label}" with a value in its usual unit. Export it again.')

    gravity, sd, gradient = (
        number(field(label)[1], label) for label in ("Gravity", "Total Uncertainty", "Gradient")
    )
    height = number(field("Transfer Height", r"(\S+) +cm")[1], "Transfer Height")
    line = first_line + report.count("\n", 0, field("Gravity").start())
    if height and not -10 < gradient < -0.5:
        raise InputError(
            "The gradient is far from -3 microgals a centimetre, so gravity cannot be carried to the mark. Correct it."
        )
    # The report is in microgals and centimetres, and for a point above the mark.
    at_mark = (gravity - gradient * height) / 1000
    if not LEAST_GRAVITY < at_mark < 990_000:
        raise InputError("Gravity is not near 980,000,000 microgals. Export the report again.", line=line)
    found.add_mark(
        Mark(field("Name", r"(.+)")[1], line, gravity_mgal=at_mark, sd_gravity_mgal=abs(sd) / 1000)
    )
    found.report(
        line, f"Gravity was carried down {height:g} cm to the mark, with the report's gradient.", "note"
    )
