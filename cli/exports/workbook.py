"""All the tables as an xlsx workbook, one a sheet."""

import io
import math
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from misclose.cli.exports.tables import TABLES, Column, flat_table
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import printable
from misclose.engine.readers.own_exports import SIGNATURE, SIGNATURE_COLUMN
from misclose.engine.result.tables import Labels, Result

LONGEST_SHEET = 1_048_575


def xlsx_file(result: Result) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(result.observations.line) > LONGEST_SHEET:
        raise InputError(
            f"A sheet holds {LONGEST_SHEET:,} rows, and there are more observations. Export CSV."
        )
    book, program = Workbook(write_only=True), version("misclose")
    book.properties.creator = SIGNATURE

    def append(sheet: Any, row: Sequence[Any]) -> None:
        sheet.append([as_text(sheet, cell) if isinstance(cell, str) else cell for cell in row])

    def as_text(sheet: Any, text: str) -> Any:
        cell = WriteOnlyCell(sheet, printable(text))
        cell.data_type, cell.number_format = "s", "@"
        return cell

    for name in TABLES:
        sheet, table = book.create_sheet(name), flat_table(result, name)
        sheet.freeze_panes = "A2"
        append(sheet, [*table, SIGNATURE_COLUMN])
        for row in zip(*map(_cells, table.values()), strict=True):
            append(sheet, [*row, program])
    book.save(data := io.BytesIO())
    return data.getvalue()


def _cells(column: Column) -> Sequence[Any]:
    if isinstance(column, np.ndarray):
        return [None if math.isnan(value) else value for value in column.tolist()]
    return column.tolist() if isinstance(column, Labels) else column
