import math
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from misclose.engine.readers import tables
from misclose.engine.readers.registry import read_bytes
from misclose.engine.readers.source import Source
from misclose.engine.settings.sections import Settings
from misclose.engine.survey.observations import BASELINE, HEIGHT_DIFFERENCE
from support.data import FIXTURES, shared

SAMPLES = sorted((FIXTURES / "tables").glob("*.csv"))


def read(text):
    return read_bytes("table.csv", text.encode(), Settings())


def sections(reading):
    table = reading.tables.get(HEIGHT_DIFFERENCE)
    rows = zip(table.stations, table.value, strict=True) if table else []
    return [(reading.names[start], reading.names[end], round(dh, 9)) for (start, end), (dh,) in rows]


def said(reading, severity):
    return [(problem.line, problem.message) for problem in reading.problems if problem.severity == severity]


def assert_said(reading, severity, line, words):
    ((at, message),) = said(reading, severity)
    assert at == line
    assert words in message


def test_baselines():
    reading = read((FIXTURES / "tables/baselines.csv").read_text("utf-8"))
    table = reading.tables[BASELINE]
    assert (reading.format, reading.problems) == ("csv", ())
    assert [reading.names[index] for index in table.stations[0]] == ["007", "Pärnu"]
    assert table.line.tolist() == [2, 3, 4]
    assert table.value[0].tolist() == [1204.512, -310.227, 845.903]
    assert_allclose(table.covariance[0] * 1e6, [[4.1, 1.2, -0.8], [1.2, 9.3, 2.5], [-0.8, 2.5, 6.4]])
    assert (str(table.column("date")[2]), table.column("session")[2]) == ("2024-03-25T00:00:00", "B")


@pytest.mark.parametrize(
    ("headings", "cells", "xy"),
    [
        ("sx,sy,sz", "0.002,0.003,0.004", 0),
        ("σX (mm),Sigma Y [mm],sd_dz_cm", "2,3,0.4", 0),
        ("sx_mm,sy_mm,sz_mm,corr_xy,rxz,ρyz", "2,3,4,0.5,0,0", 3),
        ("cxx [mm²],cyy_mm2,czz (mm^2),cxy_mm2,cxz_mm2,cyz_mm2", "4,9,16,3,0,0", 3),
        ("m0,q11,q12,q13,q22,q23,q33", "0.5,16e-6,12e-6,0,36e-6,0,64e-6", 3),
    ],
)
def test_forms_of_precision(headings, cells, xy):
    reading = read(f"From Station,To Station,ΔX,Delta Y,dZ (m),{headings}\nA,B,1,2,3,{cells}\n")
    assert reading.problems == ()
    assert_allclose(reading.tables[BASELINE].covariance[0] * 1e6, [[4, xy, 0], [xy, 9, 0], [0, 0, 16]])


@pytest.mark.parametrize(
    "text",
    [
        "from,to,dh\n007,B,1.25\nB,C,-0.5",
        " DH , To,FROM \n1.25 , B, 007\n\n,,\n−0.5,C,B\n",
        "Job 12, March\n\nfrom;to;dH [m]\n007;B;1,25\n# rain\nfrom;to;dH [m]\nB;C;-0,5\n",
        "sep=|\nfrom|to|dh\n007|B|1.25\nB|C|-0.5\n",
        "시점\t종점\t고저차(㎜)\n007\tB\t1 250\nB\tC\t-500\n",
        '"from","to","dh_mm"\n="007","B","1,250.0"\n"B", "C","-500"\n',
        "from;to;dh_mm\n007;B;1.250,0\nB;C;-500,0\n",
        "from,to,dh\n,,mm\n007,B,1250\nB,C,-500\n",
        "from,to,dh\n007,B,1.25\nto,from,dh_cm\nC,B,-50\n",
        "from,to,dh\n-,-,-\n007,B,１．２５\nB,C,-0.5 m\nTotal,,0.75\n",
        "# from,to,dh\n007,B,1.25\nB,C,-0.5\n",
        ",from,to,dh,\n,007,B,1.25,\n,B,C,-0.5,\n",
        'from,to,dh,remark\n007,B,1.25,"wet\nand cold"\nB,C,-0.5,\n',
    ],
)
def test_ways_of_saving_one_table(text):
    reading = read(text)
    assert sections(reading) == [("007", "B", 1.25), ("B", "C", -0.5)]
    assert not said(reading, "error")


@pytest.mark.parametrize(("unit", "metres"), [("ft", 1199.9976), ("US survey ft", 1200), ("km", 3937000)])
def test_units(unit, metres):
    assert sections(read(f"from,to,dh ({unit})\nA,B,3937\n")) == [("A", "B", metres)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ('B,C,"12,4.5",1', 'dh is "12,4.5", which is not a number'),
        ("B,C,12 mm,1", "not a number"),
        ("B,C,nan,1", "not a number"),
        ("BM1,BM2,x,", "not a number"),
        ("G,H,,", "dh is empty"),
        ("B,C,1,234,1", "has 5 cells"),
        ("B,C,1,234,", "has 5 cells"),
        ("B,C,1", "has 3 cells"),
        ('"B,C,1,1', "has 1 cell"),
        ('B,C,"1,234",1', "decimals or thousands"),
        ("B,C,1,-1", "negative"),
    ],
)
def test_a_bad_row_costs_that_row_only(row, words):
    reading = read(f"from,to,dh,sd_mm\nA,B,0.5,1\n{row}\nC,D,1.234,1\n")
    assert sections(reading) == [("A", "B", 0.5), ("C", "D", 1.234)]
    assert_said(reading, "error", 3, words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,dx,dy\nA,B,1,2", "no dz column"),
        ("from,to,x,y,z\nA,B,1,2,3", "no dx, dy or dz column"),
        ("from,dh\nA,1", "no to column"),
        ("from,to,Höhenunterschied\nA,B,1", "no dh column"),
        ("from,to,dh,dH_mm\nA,B,1,1000", "mean the same"),
        ("from,to,dh [cubits]\nA,B,1", "unit"),
        ("from,to,dh,sd (mm/km)\nA,B,1,1", "unit"),
        ("from,to,dx_mm,dy,dz\nA,B,1,2,3", "names a unit"),
        ("from,to,dx,dy,dz,cxx,cyy,czz,cxy\nA,B,1,2,3,1,1,1,0", "no cxz or cyz column"),
        ("name,x,y,z\nA,200000.1,544504.1,61.9", "not geocentric"),
        ("name,x,y\nA,200000.1,544504.1", "e, n and height"),
        ("Punkt,lat,lon\nA,37.5,127", "no name column"),
        ("name,lat\nA,37.5", "no lon column"),
    ],
)
def test_a_faulty_header_refuses_the_table(text, words):
    reading = read(f"Job 12\n{text}\n")
    assert (reading.format, reading.is_empty) == ("csv", True)
    assert_said(reading, "error", 2, words)


@pytest.mark.parametrize(
    ("text", "severity", "line", "words"),
    [
        ("from,to,dh,crew\nA,B,1,north\n", "note", 1, '"crew"'),
        ("from,to,dh,sd_furlong\nA,B,1,1\n", "warning", 1, '"sd_furlong"'),
        ("from,to,dh,sd\nA,B,1,1.5\n", "warning", 1, "millimetres"),
        ("from,to,dh,length\nA,B,1,1.5\n", "warning", 1, "kilometres"),
        ("Units: feet\nfrom,to,dh\nA,B,1\n", "warning", 1, "read as metres"),
        ("from,to,dh,unit\nA,B,1,m\nB,C,1,ft\n", "error", 3, '"ft"'),
        ("from,to,dh\nA,B,1\n#12,B,1\n", "note", 3, "comment"),
        ("from,to,dh\nA,B,1.2345\nB,C,0.5012\nC,D,0.5", "warning", 4, "cut off"),
        ("from,to,dh\nA,B,1.2345\nB,C", "error", 3, "cut off"),
        ("from,to,dh\nA,B,1\nname,chainage\nA,90\n", "error", 3, "left out"),
        ("from,to,dh\n", "warning", 1, "no rows"),
        ("from\tto\tdh\nA\tB\t1,234\n", "error", 2, "decimals or thousands"),
        ("from,to,dx,dy,dz,sx,sy,sz\nA,B,1,2,3,0.01,,0.01\n", "error", 2, "only part"),
        ("name,height,role\nA,1,contrl\n", "error", 2, '"contrl"'),
        ("name,lat,lon\nA,127.5,37.5\n", "error", 2, "swapped"),
        ("name,lat_dms,lon_dms\nA,37.3015,127.0130\n", "error", 2, "single number"),
        ("name,x,y,z\nA,3400000,5400000,120\n", "warning", 1, "equator"),
    ],
)
def test_doubts_are_voiced(text, severity, line, words):
    assert_said(read(text), severity, line, words)


def dated(*cells, heading="date"):
    reading = read(f"from;to;dh;{heading}\n" + "".join(f"A;B;1;{cell}\n" for cell in cells))
    return reading.tables[HEIGHT_DIFFERENCE].column("date").astype(str).tolist(), reading


@pytest.mark.parametrize(
    "cell",
    ["2024-03-05", "2024/3/5", "2024. 3. 5.", "20240305", "2024년 3월 5일", "05.03.2024", "5 Mar 2024",
     "05-Mar-24", "March 5th, 2024", "45356", "2024-065", "2024-03-05T09:00:00+09:00", "2024-03-05 12:00 AM"],
)  # fmt: skip
def test_date_spellings(cell):
    assert dated(cell)[0] == ["2024-03-05T00:00:00"]


def test_day_and_month_are_never_guessed():
    assert dated("01/02/2024", "13/02/2024")[0][0].startswith("2024-02-01")
    assert dated("01/02/2024", "01/13/2024")[0][0].startswith("2024-01-02")
    assert dated("01/02/2024", heading="Date (mm/dd/yyyy)")[0][0].startswith("2024-01-02")
    dates, reading = dated("01/02/2024")
    assert dates == ["NaT"]
    assert_said(reading, "warning", 2, "01/02/2024")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Point,H\n007,61.9", {"name": "007", "height": 61.9, "role": "control"}),
        ("id,name,Easting,Northing,Z\n1,A,10,20,3", {"name": "A", "east": 10, "north": 20, "height": 3}),
        ("name,lat,lon,H,h\nA,1,2,60,85", {"height": 60, "ellipsoidal_height": 85}),
        ("점명,위도,경도,타원체고\nA,37-30-00,1°30'W,85", {"longitude": math.radians(-1.5), "height": None}),
        ("name,height,sd_mm,role\nA,1,2,Check", {"sd_up": 0.002, "sd_east": None, "role": "check"}),
        ("name,height,fixed\nA,1,no", {"role": "approximate"}),
        ("name,height,type\nA,1,approx", {"role": "approximate"}),
        ("name,gravity_mgal\nA,979813.8", {"gravity_mgal": 979813.8}),
        # At the north pole, z is up.
        ("name,x,y,z,sx,sy,sz\nA,0.001,0,6356752,0.01,0.02,0.03", {"sd_east": 0.02, "sd_up": 0.03}),
    ],
)
def test_marks(text, expected):
    (mark,) = read(text).marks
    assert {field: getattr(mark, field) for field in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "We walked from, to, and back again.\nIt took 3, maybe 4 hours.\n",
        "Write tables like this:\n```\nfrom,to,dh\nA,B,1\n```\n",
        "name,phone\nOffice,12\n",
    ],
)
def test_other_text_is_not_a_table(text):
    assert read(text).format is None


@pytest.mark.parametrize("header", ["name,date,height\nA,2024-03-05,1", "point,bs,fs,rl\nA,1.2,,100"])
def test_computed_heights_are_not_taken_for_control(header):
    assert read(header).marks == ()


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_the_quick_path_agrees_with_cell_by_cell(sample):
    text = sample.read_text("utf-8")
    quick, careful = read(text), read(text.replace(",-", ",−") + "# end\n")
    assert (quick.names, quick.marks, quick.problems) == (careful.names, careful.marks, ())
    for kind, table in quick.tables.items():
        for column in ("stations", "value", "covariance", "line"):
            assert_array_equal(getattr(table, column), getattr(careful.tables[kind], column))
        np.testing.assert_equal(table.optional, careful.tables[kind].optional)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_damage_gives_a_result_or_a_located_message(sample):
    chance = random.Random(3)
    for _ in range(400):
        data = bytearray(sample.read_bytes())
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 9)] = chance.choice(
                [b"", b",", b'"', b"\n", b"\0", b"\xe9", b"e300"]
            )
        reading = read_bytes("table.csv", bytes(data[: chance.randint(1, 2 * len(data))]), Settings())
        assert all(problem.line for problem in reading.problems)
        assert reading.format is None or reading.problems or not reading.is_empty


def test_flaws_in_a_long_file_are_found_at_their_lines():
    rows = [f"P{index},P{index + 1},{index / 8}" for index in range(15000)]
    rows[9000], rows[9001] = "A,B,none", "from,to,dh_mm"
    reading = read("from,to,dh\n" + "\n".join(rows) + "\n")
    expected = [index / 8 for index in range(9000)] + [index / 8000 for index in range(9002, 15000)]
    assert_allclose(reading.tables[HEIGHT_DIFFERENCE].value[:, 0], expected, rtol=0, atol=1e-12)
    assert reading.tables[HEIGHT_DIFFERENCE].line[-1] == 15001
    assert_said(reading, "error", 9002, '"none"')


def test_real_tables():
    reading = read(shared("czech/baselines.csv").read_text("utf-8"))
    assert (len(reading.tables[BASELINE]), reading.names[0], reading.problems) == (10137, "06100300", ())


def test_real_files_in_other_formats_are_not_recognised():
    others = [path for path in shared("").rglob("*") if path.is_file() and path.suffix != ".csv"]
    assert [path.name for path in others if tables.recognise(Source(path.name, path.read_bytes()))] == []


@pytest.mark.parametrize(("last_name", "count"), [("205", 2), ("104", 3)])
def test_a_row_of_totals_may_sum_numbered_marks_too(last_name, count):
    text = f"from,to,dh\n101,102,1.5\n102,103,0.25\nSum,{last_name},1.75\n"
    reading = read_bytes("simulated.csv", text.encode(), Settings())
    assert [len(table) for table in reading.tables.values()] == [count]
    assert any("skipped as a total" in one.message for one in reading.problems) == (count == 2)
