"""The cells of an xlsx workbook, as text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple
from xml.parsers import expat

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.limits import DEEPEST_XML, LARGEST_UNPACKED_WORKBOOK

# Stands in a cell whose formula failed, or was never calculated.
NO_VALUE = "(no value)"
LAST_ROW = 2**20
# Empty cells to the left of a filled or formatted one count too.
MOST_CELLS = 30_000_000
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_TRUE = ("1", "true")
_PADDED = re.compile(r"(0+)(?:\.(0+))?")


class Sheet(NamedTuple):
    name: str
    is_hidden: bool
    # By row number, without empty rows. All are equally long.
    rows: dict[int, list[str]]
    # Those of the rows that someone may have meant to withdraw.
    hidden_rows: tuple[int, ...] = ()
    struck_rows: tuple[int, ...] = ()


@dataclass
class _Marks:
    """What the XML says that openpyxl does not pass on."""

    has_formulas: bool = False
    # The program that wrote the workbook left the formulas for a spreadsheet to calculate.
    is_uncalculated: bool = False
    # By the part that holds the sheet.
    hidden_rows: dict[str, list[str]] = field(default_factory=dict)


def read_sheets(path: str, data: bytes) -> list[Sheet]:
    """The sheets of a workbook, or none if the file is not a workbook."""
    if data.startswith(_OLD_OFFICE):
        _refuse_old_workbook(path, data)
    if not data.startswith(b"PK\x03\x04"):
        return []
    is_workbook = path.lower().endswith(".xlsx") or b"xl/workbook.xml" in data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                if path.lower().endswith(".xlsx"):
                    raise zipfile.BadZipFile("the list of its parts lacks the workbook")
                return []
            marks = _checked_marks(archive)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            return list(_sheets(data, marks))
    except InputError:
        raise
    except Exception as error:
        # Damage shows as almost any exception, from zipfile, zlib, the XML parser or openpyxl.
        if not is_workbook:
            return []
        raise InputError(
            "The workbook is damaged or cut off. Copy it again, or save it as xlsx again."
        ) from error


def _refuse_old_workbook(path: str, data: bytes) -> None:
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(
            "The file is locked with a password. If it is a workbook, save it as xlsx without one."
        )
    if path.lower().endswith(".xls") or "Workbook\0".encode("utf-16-le") in data:
        raise InputError("The old Excel format (xls) cannot be read. Open the file and save as xlsx.")


def _checked_marks(archive: zipfile.ZipFile) -> _Marks:
    """All parts are held to the limits before openpyxl builds anything from them."""
    if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED_WORKBOOK:
        raise InputError(
            f"The workbook unpacks to more than the limit of {LARGEST_UNPACKED_WORKBOOK // 2**20} MB. "
            "Save its tables as CSV."
        )
    marks = _Marks()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        name = tag.rpartition(":")[2]
        if name == "f":
            marks.has_formulas = True
        elif name == "calcPr":
            marks.is_uncalculated = attributes.get("fullCalcOnLoad") in _TRUE
        elif name == "row" and attributes.get("hidden") in _TRUE:
            marks.hidden_rows.setdefault(part.filename, []).append(attributes.get("r", ""))
        if depth > DEEPEST_XML:
            raise InputError(f"The workbook's XML is nested more than {DEEPEST_XML} deep. Save it again.")

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entity(*_: object) -> None:
        raise InputError("The workbook uses XML entities, which are never expanded. Save it again.")

    for part in archive.infolist():
        depth = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.EntityDeclHandler = refuse_entity
        # Pictures are not XML, and openpyxl reports a broken part that matters.
        with archive.open(part) as content, suppress(expat.ExpatError):
            while chunk := content.read(2**22):
                parser.Parse(chunk)
    return marks


def _sheets(data: bytes, marks: _Marks) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    # openpyxl gives either the stored values or the formulas, and only both show a value that is missing.
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    formulas = (
        load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if marks.has_formulas else None
    )
    room = MOST_CELLS
    for sheet in values.worksheets:
        rows, struck = {}, []
        written = _cells(formulas[sheet.title]) if formulas else repeat(())
        for line, (cells, sources) in enumerate(zip(_cells(sheet), written, strict=False), 1):
            room -= len(cells) + 1
            if room < 0 or line > LAST_ROW:
                raise _too_large(sheet.title)
            texts = ["" if cell.value is None else _text(cell) for cell in cells]
            for column, source in enumerate(sources):
                if source.data_type == "f" and _lacks_value(cells[column], marks.is_uncalculated):
                    texts[column] = NO_VALUE
            if any(texts):
                while not texts[-1]:
                    texts.pop()
                rows[line] = texts
                if any(cell.value is not None and cell.has_style and cell.font.strike for cell in cells):
                    struck.append(line)
        width = max(map(len, rows.values()), default=0)
        room -= width * len(rows) - sum(map(len, rows.values()))
        if room < 0:
            raise _too_large(sheet.title)
        margin = min((row.index(next(filter(None, row))) for row in rows.values()), default=0)
        rows = {line: row[margin:] + [""] * (width - len(row)) for line, row in rows.items()}
        numbers = marks.hidden_rows.get(getattr(sheet, "_worksheet_path", ""), ())
        hidden = tuple(int(line) for line in numbers if line.isdecimal() and int(line) in rows)
        yield Sheet(sheet.title, sheet.sheet_state != "visible", rows, hidden, tuple(struck))


def _lacks_value(formula: Any, is_uncalculated: bool) -> bool:
    """Programs that cannot calculate store nothing, or 0. The type "str" marks a result of empty text."""
    if formula.value is None:
        return bool(formula.data_type != "str")
    return is_uncalculated and formula.value in (0, "0")


def _too_large(name: str) -> InputError:
    return InputError(
        f'Sheet "{name}" takes the workbook past the limit of {MOST_CELLS:,} cells or {LAST_ROW:,} rows. '
        "Delete stray cells far from the table, or save it as CSV."
    )


def _cells(sheet: Any) -> Any:
    # The size that a sheet states may be too small, or the whole million rows.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return NO_VALUE
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).replace("\xa0", " ").splitlines()).strip()
    text = str(value) if isinstance(value, int) else f"{value:.15g}"
    # A number may be a name, shown with zeros that belong to it: 007 or 1.10. Digits are never dropped.
    if value >= 0 and "e" not in text and (padded := _PADDED.fullmatch(cell.number_format or "")):
        whole, point, decimals = text.partition(".")
        return whole.zfill(len(padded[1])) + (point and point + decimals.ljust(len(padded[2] or ""), "0"))
    return text
