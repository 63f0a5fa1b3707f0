"""One table as CSV, in which text from the files stays text."""

import codecs
import re
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from misclose.cli.exports.tables import flat_table
from misclose.cli.output.columns import Layout, choice, chunks, number
from misclose.cli.output.parts import Part
from misclose.engine.basics.arrays import AnyArray, IntArray
from misclose.engine.basics.text import all_printable
from misclose.engine.readers.own_exports import FORMULA_SIGNS, SIGNATURE_COLUMN
from misclose.engine.result.tables import Labels, Result

# Each matches at a line's start, in a column that has one cell a line.
_FORMULA = re.compile(rf"^(?=[^\S\n]*[{re.escape(''.join(FORMULA_SIGNS))}])", re.MULTILINE)
_TO_QUOTE = re.compile(r'^[^,"\n]*[,"].*', re.MULTILINE)


def csv_parts(result: Result, name: str) -> list[Part]:
    table = flat_table(result, name)
    header = b",".join(_cells([*table, SIGNATURE_COLUMN])) + b"\r\n"
    layout: Layout = []
    is_ascii = header.isascii()
    for column in table.values():
        if isinstance(column, np.ndarray):
            layout += _numbers(column)
        else:
            texts, codes = _texts(column)
            is_ascii &= b"".join(texts).isascii()
            layout.append(choice(texts, codes))
        layout.append(b",")
    layout.append(f"{version('misclose')}\r\n".encode())
    # Excel needs the mark to read names beyond ASCII.
    start = header if is_ascii else codecs.BOM_UTF8 + header
    return [start, *chunks(layout, range(len(next(iter(table.values())))))]


def _numbers(column: AnyArray) -> Layout:
    if column.dtype == bool:
        return [choice([b"False", b"True"], column)]
    return number(column, b"", [b"", b"inf", b"-inf"])


def _texts(column: Labels | Sequence[object]) -> tuple[list[bytes], IntArray]:
    if isinstance(column, Labels):
        used = column.in_use()
        return _cells(used.texts), used.codes
    texts = _cells([cell if isinstance(cell, str) else "" for cell in column])
    # A negative number is no formula.
    cells = [
        text if cell is None or isinstance(cell, str) else str(cell).encode()
        for cell, text in zip(column, texts, strict=True)
    ]
    return cells, np.arange(len(cells))


def _cells(texts: Sequence[str]) -> list[bytes]:
    """Without control codes, with an apostrophe before what looks like a formula, and in quotes where CSV needs them."""
    lines = _FORMULA.sub("'", "\n".join(all_printable(texts)))
    lines = _TO_QUOTE.sub(lambda cell: '"' + cell[0].replace('"', '""') + '"', lines)
    return lines.encode().split(b"\n") if texts else []
