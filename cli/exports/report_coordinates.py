"""Lists of coordinates as the report gives them, with headings written out and each with its unit."""

from collections.abc import Iterable, Iterator

import numpy as np

from misclose.cli.exports.document import Block, Heading, Paragraph, Table, left_out
from misclose.cli.output.columns import decimal_column
from misclose.engine.basics.text import counted
from misclose.engine.presentation.mark_list import (
    ESSENTIAL,
    HEIGHT_NAMES,
    HEIGHT_SOURCES,
    Figures,
    MarkList,
    grid_titles,
    mark_list,
)
from misclose.engine.presentation.wording import describe_system, describe_unchecked
from misclose.engine.result.tables import Result

_SOURCE, _COMBINED = "Height above datum from", "Combined factor"
_WORDS = ("Name", _SOURCE, "State")
_HEADINGS = {
    **{short: f"{name} m" for short, name in HEIGHT_NAMES.items()},
    **{title: f"{title} m" for title in ("X", "Y", "Z", "File x", "File y")},
    **{title: f"{title} mm" for title in ("95% H", "95% V", "95% ellips. ht", "sd X", "sd Y", "sd Z")},
    **{title: f"{title} degrees" for title in ("Latitude", "Longitude", "Convergence")},
    **{title: f"{title} mGal" for title in ("Free air", "Bouguer")},
}


def final_coordinates(result: Result, most_rows: int) -> Iterator[Block]:
    """The final list is what is signed, and so has every mark. Only the table of further figures may be cut."""
    marks = mark_list(result)
    if not (count := len(marks.table.checked)):
        return
    known = _known(marks)
    further = [one for one in known if one.priority > ESSENTIAL and one.title != _COMBINED]
    yield Heading("Final coordinates")
    yield Paragraph(" ".join(_legend(marks, {one.title for one in known})))
    yield coordinate_table(marks)
    if further:
        yield Heading("Further figures of each mark", 3)
        yield from left_out(most_rows, count, "first marks", "marks")
        yield Table(
            {"Name": marks.table.name.tolist()[:most_rows], **_columns(marks, further, most_rows)}, _WORDS
        )


def coordinate_table(marks: MarkList) -> Table:
    shown = [one for one in _known(marks) if one.priority <= ESSENTIAL or one.title == _COMBINED]
    sources = marks.height_sources.tolist()
    columns = {
        "Name": marks.table.name.tolist(),
        **_columns(marks, shown),
        _SOURCE: sources if len(set(sources) - {""}) > 1 else [],
        "State": marks.states.tolist(),
    }
    return Table(columns, _WORDS)


def off_datum(marks: MarkList) -> str:
    """Empty unless some heights look as if they were above the datum, and are not."""
    count = marks.table.height_source.tolist().count("free network")
    return (
        f"The heights of {counted(count, 'mark')} are tied to no benchmark, and so may not be on the height datum."
        if count
        else ""
    )


def _known(marks: MarkList) -> list[Figures]:
    columns = [*marks.coordinates(), *marks.accuracy(), *marks.factors()]
    return [one for one in columns if not np.isnan(one.values).all()]


def _columns(marks: MarkList, columns: Iterable[Figures], most: int | None = None) -> dict[str, list[str]]:
    system = marks.result.summary.system
    headings = _HEADINGS | {title: f"{title} m" for title in grid_titles(system) if system.grid_unit == "m"}
    return {
        headings.get(one.title, one.title): decimal_column(one.values[:most], one.places) for one in columns
    }


def _legend(marks: MarkList, titles: set[str]) -> Iterator[str]:
    summary, source = marks.result.summary, marks.table.height_source
    if system := describe_system(summary.system):
        yield f"The coordinates are in {system}."
    elif grid_titles(summary.system)[0] in titles:
        yield "No grid is stated, so east and north are those of the files or of a local plane."
    used = {source.texts[code] for code in np.unique(source.codes).tolist()}
    if how := ", or ".join(phrase for text, (_, phrase) in HEIGHT_SOURCES.items() if text and text in used):
        yield f"Heights above datum are {how}."
        yield from filter(None, [off_datum(marks)])
    if not np.isnan(marks.table.ellipsoidal_height).all():
        yield "The ellipsoidal height is above the ellipsoid, and must not be used as a levelled height."
    if titles & {"95% H", "95% V"}:
        yield "95% H and 95% V are the horizontal and vertical accuracy."
    for sentence in marks.legend():
        # The headings of the heights are written out here, and need no such sentence.
        if not sentence.startswith(tuple(HEIGHT_NAMES)):
            for short, name in HEIGHT_NAMES.items():
                sentence = sentence.replace(short, f"the {name.lower()}")
            yield sentence
    if _COMBINED in titles:
        yield "A distance on the ground times the combined factor is the distance on the grid."
    if not marks.table.checked.all():
        yield describe_unchecked("an unchecked mark")
