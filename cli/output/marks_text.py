"""Coordinates as printed text."""

import textwrap
from collections.abc import Iterable

import numpy as np

from misclose.cli.output.table import PAGE_WIDTH, TERMINAL_WIDTH, decimals, table
from misclose.engine.presentation.mark_list import ESSENTIAL, HEIGHT_SOURCE, Figures, MarkList

TEXT_COLUMNS = ("Name", "State", HEIGHT_SOURCE)


def mark_lines(marks: MarkList, title: str, full: bool) -> list[str]:
    """The list under its title and units, and above what its headings mean."""
    columns = mark_columns(marks, everything=full)
    notes = marks.legend() + ([] if full else _factor_ranges(marks))
    if len(set(columns[HEIGHT_SOURCE]) - {""}) < 2:
        del columns[HEIGHT_SOURCE]
    elif not full and max(map(len, table(columns, TEXT_COLUMNS))) > TERMINAL_WIDTH:
        del columns[HEIGHT_SOURCE]
        notes.append("--full says where each height comes from.")
    return [
        f"{title}. {marks.units}",
        *table(columns, TEXT_COLUMNS),
        *textwrap.wrap(" ".join(notes), PAGE_WIDTH),
    ]


def mark_columns(marks: MarkList, everything: bool) -> dict[str, list[str]]:
    def written(figures: Iterable[Figures]) -> dict[str, list[str]]:
        return {
            one.title: decimals(one.values, one.places)
            for one in figures
            if (everything or one.priority <= ESSENTIAL) and not np.isnan(one.values).all()
        }

    return {
        "Name": marks.table.name.tolist(),
        **written([*marks.coordinates(), *marks.accuracy(), *marks.factors()]),
        HEIGHT_SOURCE: marks.height_sources.tolist(),
        "State": marks.states.tolist(),
    }


def _factor_ranges(marks: MarkList) -> list[str]:
    sentences = []
    for name, values in (("scale", marks.table.scale_factor), ("combined", marks.table.combined_factor)):
        if not np.isnan(values).all():
            sentences.append(f"The {name} factor is from {np.nanmin(values):.8f} to {np.nanmax(values):.8f}.")
    return sentences
