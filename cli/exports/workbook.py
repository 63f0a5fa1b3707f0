"""All the tables as an xlsx workbook, one a sheet.

openpyxl writes the workbook with its headings and its short tables. It takes 10 µs for each cell, so the rows of the
tables that grow with the network are made by columns, and put into its sheets afterwards.
"""

import io
import math
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from misclose.cli.exports.tables import TABLES, Column, Table, flat_table
from misclose.cli.output.columns import Layout, choice, chunks, number
from misclose.cli.output.parts import Part, made
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import all_printable, printable
from misclose.engine.readers.own_exports import SIGNATURE, SIGNATURE_COLUMN
from misclose.engine.result.tables import Labels, Result

LONGEST_SHEET, LONGEST_TEXT = 1_048_575, 32_767
_LONG_TABLES = ("stations", "observations", "marks")
# A sheet of more cells may pass 2 GiB, which needs the ZIP64 form that some programs cannot read.
_MOST_PLAIN_CELLS = 20_000_000


def require_room(rows: int, what: str) -> None:
    if rows > LONGEST_SHEET:
        raise InputError(f"A sheet holds {LONGEST_SHEET:,} rows, and there are {rows:,} {what}. Export CSV.")


def xlsx_file(result: Result) -> bytes:
    book, program = Workbook(write_only=True), version("misclose")
    book.properties.creator = SIGNATURE
    long_sheets = []
    for name in TABLES:
        sheet, table = book.create_sheet(name), flat_table(result, name)
        require_room(count := len(next(iter(table.values()))), name)
        table[SIGNATURE_COLUMN] = Labels([program], np.zeros(count, int))
        sheet.freeze_panes = "A2"
        is_long = name in _LONG_TABLES and count > 0
        for row in [list(table), *(() if is_long else zip(*map(_cells, table.values()), strict=True))]:
            sheet.append([_as_text(sheet, cell) if isinstance(cell, str) else cell for cell in row])
        if is_long:
            long_sheets.append((sheet, _rows(table, count, _as_text(sheet, "").style_id), count * len(table)))
    book.save(short := io.BytesIO())
    # A sheet gets its path when it is saved.
    added = {sheet.path.lstrip("/"): (rows, cells) for sheet, rows, cells in long_sheets}
    whole = io.BytesIO()
    with ZipFile(short) as source, ZipFile(whole, "w", ZIP_DEFLATED, compresslevel=2) as target:
        for path in source.namelist():
            rows, cells = added.get(path, (iter(()), 0))
            start, *end = source.read(path).partition(b"</sheetData>")
            with target.open(path, "w", force_zip64=cells > _MOST_PLAIN_CELLS) as member:
                member.writelines(map(made, [start, *rows, *end]))
    return whole.getvalue()


def _as_text(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, printable(text))
    cell.data_type, cell.number_format = "s", "@"
    return cell


def _cells(column: Column) -> Sequence[Any]:
    if isinstance(column, np.ndarray):
        return [None if math.isnan(value) else value for value in column.tolist()]
    return column.tolist() if isinstance(column, Labels) else column


def _rows(table: Table, count: int, text_style: int) -> Iterator[Part]:
    """The XML of the rows below the heading."""
    row = choice([b"%d" % line for line in range(2, count + 2)], np.arange(count))
    layout: Layout = [b'<row r="', row, b'">']
    for index, column in enumerate(table.values(), 1):
        layout += [b'<c r="%b' % get_column_letter(index).encode(), row]
        if isinstance(column, Labels):
            texts = list(map(_inline, all_printable(column.texts)))
            layout += [b'" s="%d"' % text_style, choice(texts, column.codes)]
        elif (values := np.asarray(column)).dtype == bool:
            layout.append(choice([b'" t="b"><v>0</v></c>', b'" t="b"><v>1</v></c>'], values))
        else:
            layout += [
                *number(values, b'"><v>', [b'"/>'] * 3),
                choice([b"", b"</v></c>"], np.isfinite(values)),
            ]
    return chunks([*layout, b"</row>"], range(count))


def _inline(text: str) -> bytes:
    """The rest of a cell that holds text, which is never taken for a formula."""
    plain = escape(text[:LONGEST_TEXT], dict.fromkeys("\ufffe\uffff", "\ufffd"))
    return f' t="inlineStr"><is><t xml:space="preserve">{plain}</t></is></c>'.encode() if text else b"/>"
