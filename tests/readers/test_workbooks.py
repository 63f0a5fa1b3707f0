import datetime
import io
import random
import zipfile

import openpyxl
import pytest

from misclose.engine.readers import sheets
from misclose.engine.readers.contents import read_contents
from misclose.engine.readers.registry import read_bytes
from misclose.engine.settings.sections import Settings
from misclose.engine.survey.observations import HEIGHT_DIFFERENCE
from support.workbooks import workbook

SECTIONS = [["from", "to", "dh"], ["A", "B", 1.25], ["B", "C", -0.5]]


def read(data, name="book.xlsx"):
    return read_bytes(name, data, Settings())


def edited(data, old, new):
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as before,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as after,
    ):
        assert old in before.read("xl/worksheets/sheet1.xml")
        for name in before.namelist():
            part = before.read(name)
            after.writestr(name, part.replace(old, new) if "sheet1" in name else part)
    return result.getvalue()


def values(reading):
    return reading.tables[HEIGHT_DIFFERENCE].value.ravel().tolist()


def test_table_on_a_later_sheet_with_a_margin_and_side_sums():
    rows = [[None, "Job 12"], [], *([None, *row] for row in SECTIONS)]
    rows[3] += [None, 42]
    reading = read(workbook(Cover=[["Client"]], Data=rows), "no-extension")
    assert (reading.format, values(reading)) == ("xlsx", [1.25, -0.5])
    assert reading.tables[HEIGHT_DIFFERENCE].line.tolist() == [4, 5]
    assert reading.problems[0].message.startswith('Sheet "Cover": No table')


def test_numeric_names_and_real_dates():
    day = datetime.datetime(2024, 3, 4, 9, 30)
    book = openpyxl.Workbook()
    for row in [["from", "to", "dh", "date"], [7, 101.0, 1.23456, day]]:
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.active["C2"].number_format = "0.00"
    book.save(data := io.BytesIO())
    reading = read(data.getvalue())
    assert (reading.names, values(reading)) == (("007", "101"), [1.23456])
    assert reading.tables[HEIGHT_DIFFERENCE].column("date").tolist() == [day]


@pytest.mark.parametrize("row", [["C", "D", "=1+1"], ["=B3", "D", 2], ["#REF!", "D", 2]])
def test_formula_without_a_value_costs_its_row(row):
    reading = read(workbook(Data=[*SECTIONS, row]))
    assert values(reading) == [1.25, -0.5]
    [problem] = reading.problems
    assert (problem.line, problem.severity) == (4, "error")
    assert 'Sheet "Data"' in problem.message and "formula" in problem.message


def test_stored_value_of_a_formula_is_used():
    data = edited(workbook(Data=SECTIONS), b"<v>1.25</v>", b"<f>1+0.25</f><v>1.25</v>")
    assert values(read(data)) == [1.25, -0.5]


def test_a_million_empty_rows():
    data = edited(workbook(Data=SECTIONS), b"A1:C3", b"A1:XFD1048576")
    assert values(read(edited(data, b"</sheetData>", b'<row r="1048576"/></sheetData>'))) == [1.25, -0.5]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "entities"),
        (b"</sheetData>", b"</sheetData>" + b"<a>" * 99 + b"</a>" * 99, "nested"),
        (b"</sheetData>", b'<row r="99999999999"/></sheetData>', "limit"),
        (b"</sheetData>", b"", "damaged"),
    ],
)
def test_refusals(old, new, cause):
    reading = read(edited(workbook(Data=SECTIONS), old, new))
    assert not reading.tables and cause in reading.problems[0].message


def test_unpacked_size(monkeypatch):
    monkeypatch.setattr(sheets, "LARGEST_UNPACKED_WORKBOOK", 1000)
    assert "unpacks" in read(workbook(Data=SECTIONS)).problems[0].message


def test_other_zip_files_and_old_workbooks():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("photo.jpg", bytes(100))
    reading = read(data.getvalue(), "photos.zip")
    assert (reading.format, reading.problems) == (None, ())
    assert "save as xlsx" in read(b"\xd0\xcf\x11\xe0" + bytes(600), "old.xls").problems[0].message


def test_damage_gives_the_same_values_or_a_message():
    chance, whole = random.Random(1), workbook(Data=SECTIONS)
    for _ in range(60):
        data = bytearray(whole)
        data[chance.randrange(4, len(data))] ^= 0xFF
        reading = read(bytes(data[: chance.randint(4, 3 * len(data))]))
        assert not any("misclose failed" in problem.message for problem in reading.problems)
        assert values(reading) == [1.25, -0.5] if reading.tables else reading.problems


def test_zero_stored_for_a_formula_that_awaits_calculation_is_no_value():
    reading = read(edited(workbook(Data=SECTIONS), b"<v>1.25</v>", b"<f>1+0.25</f><v>0</v>"))
    assert values(reading) == [-0.5]
    assert [(problem.line, "formula" in problem.message) for problem in reading.problems] == [(2, True)]


def test_a_calculated_formula_may_give_zero():
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=SECTIONS)))
    book.calculation.fullCalcOnLoad = False
    book.save(data := io.BytesIO())
    assert values(read(edited(data.getvalue(), b"<v>1.25</v>", b"<f>1-1</f><v>0</v>"))) == [0, -0.5]


def test_hidden_and_struck_rows_are_pointed_out():
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=SECTIONS)))
    book.active.row_dimensions[2].hidden = True
    book.active["C3"].font = openpyxl.styles.Font(strike=True)
    book.save(data := io.BytesIO())
    reading = read(data.getvalue())
    assert values(reading) == [1.25, -0.5]
    assert [(problem.line, problem.severity) for problem in reading.problems] == [
        (2, "warning"),
        (3, "warning"),
    ]


def test_a_workbook_whose_list_of_parts_is_damaged_is_named():
    before, _, after = workbook(Data=SECTIONS).rpartition(b"xl/workbook.xml")
    (reading,) = read_contents("book.xlsx", before + b"xl/workb__k.xml" + after, Settings())
    assert "damaged" in reading.problems[0].message
