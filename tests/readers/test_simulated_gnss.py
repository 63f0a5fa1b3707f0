"""The GNSS readers on the project's own files, whose values are listed in their README."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from misclose.engine import Settings, adjust
from misclose.engine.readers.registry import read_bytes
from misclose.engine.survey.observations import BASELINE, POSITION
from support.data import FIXTURES

OPUS, OPUS_XML, PPP = "gnss/simulated-opus.txt", "gnss/simulated-opus.xml", "gnss/simulated-ppp.sum"
RW5, STN, MSR = "gnss/simulated-vectors.rw5", "gnss/simulated-300.stn", "gnss/simulated-300.msr"
SINEX, POS, GVX = "triangle/simulated.snx", "triangle/simulated.pos", "triangle/simulated.gvx"
# From PROJ.
IN_NAD83 = [-888476.2824, -4793789.0404, 4099728.3016]
IN_ITRF = [-888477.2466, -4793787.7577, 4099728.1910]
VECTORS = [[804.74019, 451.32950, 712.74907], [857.78405, -560.40642, -474.13581]]
COVARIANCE = np.array([[4, 1.2, -2.4], [1.2, 9, 4.8], [-2.4, 4.8, 16]]) / 1e6


def edited(name, pattern="^", new="", count=1):
    text, made = re.subn(pattern, new, (FIXTURES / name).read_text(), count=count, flags=re.DOTALL)
    assert made
    return text


def read(text, **settings):
    return read_bytes("a", text.encode(), Settings(**settings))


def complaints(reading):
    return [problem for problem in reading.problems if problem.severity != "note"]


@pytest.mark.parametrize(
    ("name", "frame", "xyz", "stated", "epoch"),
    [
        (OPUS, None, IN_NAD83, "NAD_83(2011)", 2010),
        (OPUS, "EPSG:7789", IN_ITRF, "ITRF2014", 2024.23),
        (OPUS_XML, None, IN_NAD83, "NAD_83(2011)", 2010),
        (OPUS_XML, "EPSG:7789", IN_ITRF, "ITRF2014", 2024.23),
        (PPP, None, IN_NAD83, "NAD83(CSRS)", 2010),
    ],
)
def test_a_solution_is_one_weighted_position(name, frame, xyz, stated, epoch):
    reading = read(edited(name), frame=frame)
    table = reading.tables[POSITION]
    assert (reading.names, complaints(reading)) == (("ALFA",), [])
    assert (table.column("frame").tolist(), table.column("epoch").tolist()) == ([stated], [epoch])
    assert_allclose(table.value, [xyz], rtol=0, atol=5e-4)
    latitude, longitude = np.radians([40.25, -100.5])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.array([np.cos(latitude) * east[1], -np.cos(latitude) * east[0], np.sin(latitude)])
    axes = np.array([np.cross(up, east), east, up])
    assert_allclose(axes @ table.covariance[0] @ axes.T * 1e6, np.diag([16, 36, 225]), atol=1e-3)


def test_rw5_vectors_run_from_mark_to_mark():
    reading = read(edited(RW5))
    assert (reading.names, complaints(reading)) == (("ALFA", "BRAV", "CHAR"), [])
    assert_allclose(reading.tables[BASELINE].value, VECTORS, rtol=0, atol=2e-5)
    assert_allclose(reading.tables[BASELINE].covariance, [COVARIANCE] * 2)
    assert_allclose(reading.marks[0].xyz, IN_NAD83, rtol=0, atol=1e-4)


@pytest.mark.parametrize(("unit", "metres"), [("UN0", 0.3048), ("UN2", 1200 / 3937)])
def test_an_rw5_rod_in_feet(unit, metres):
    text = edited(RW5, "UN1", unit).replace("LS,HR2.1000", f"LS,HR{2.1 / metres:.6f}")
    assert_allclose(read(text).tables[BASELINE].value, VECTORS, rtol=0, atol=2e-5)


@pytest.mark.parametrize(
    ("pattern", "new", "words", "kept"),
    [
        ("STATUS:FIXED", "STATUS:FLOAT", "float, not fixed", VECTORS[1:]),
        ("EL812.1", "EL812.6", "0.500 m from the shot's own position", VECTORS[1:]),
        ("G2,[^\n]*\n", "", "lacks its G1, G2 or G3", VECTORS[1:]),
        ("--HSDV", "G4,XX1\n--HSDV", "G4 record", VECTORS[1:]),
        ("G1,BPALFA", "G1,BPZULU", "no BP record", VECTORS[1:]),
        ("G0,.*?--HSDV", "--HSDV", "no vectors for 1 GNSS shot", VECTORS[1:]),
        (r"\Z", "--Deleted Point ID(s): BRAV\n", "deleted this shot", VECTORS[1:]),
        ("GPS,PNCHAR", "--Equipment: GPS Simulation\nGPS,PNCHAR", "simulator", VECTORS[:1]),
        (r"\Z", "BL,DCROVER,PN9\n", "GNSS record BL", VECTORS),
        ("HR2.1000", "HR2,1000", "comma splits a number", []),
        ("XY0.0", "XY0,0", "comma splits a number", VECTORS[1:]),
        ("LS,HR2.1000\n", "", "No LS record", []),
        ("MO,[^\n]*\n", "", "No MO record", []),
        ("EL801.6", "EL801000.6", "not on the Earth's surface", []),
    ],
)
def test_rw5_refusals(pattern, new, words, kept):
    reading = read(edited(RW5, pattern, new))
    assert any(words in problem.message for problem in reading.problems)
    assert_allclose(reading.tables[BASELINE].value if reading.tables else [], kept, rtol=0, atol=2e-5)


def test_an_rw5_base_that_moves_gets_a_new_name():
    reading = read(edited(RW5) + edited(RW5, "AG1.5", "AG1.2"))
    assert [mark.name for mark in reading.marks] == ["ALFA", "ALFA (2)"]
    assert "0.30 m from where it first stood" in complaints(reading)[0].message


def test_dna_300_has_narrower_columns():
    stations, measurements = read(edited(STN)), read(edited(MSR))
    assert complaints(stations) + complaints(measurements) == []
    assert stations.marks[0].xyz == (-3119674, 4084573, 3764607)
    table = measurements.tables[BASELINE]
    assert table.value.tolist() == [[1200.5, -310.25, 1330.125]]
    assert table.column("frame").tolist() == ["ITRF2008"]
    assert_allclose(table.covariance, [COVARIANCE])


def test_an_empty_sinex_matrix_leaves_the_standard_deviations():
    reading = read(edited(SINEX, r"(L COVA\n).*(-SOLUTION/MATRIX)", r"\1\2"))
    assert complaints(reading) == []
    assert_allclose(reading.tables[POSITION].covariance * 1e6, [np.diag([4, 9, 16])] * 2)


@pytest.mark.parametrize(("site", "second"), [("ALFA  A    2", "ALFA A2"), ("ALFA  B    1", "ALFA B1")])
def test_each_point_and_solution_of_a_sinex_site_is_a_mark(site, second):
    reading = read(edited(SINEX, "BRAV  A    1", site, count=3))
    assert reading.names == ("ALFA A1", second)
    assert reading.tables[POSITION].value[:, 0].tolist() == [-3119674, -3118473.5]


@pytest.mark.parametrize(("epoch", "warnings"), [("10:001", 0), ("02:001", 1)])
def test_nad83_positions_of_two_epochs_are_pointed_out(tmp_path, epoch, warnings):
    (tmp_path / "one.sum").write_text(edited(PPP))
    (tmp_path / "two.sum").write_text(edited(PPP, "MKR ALFA", "MKR BRAV").replace("10:001", epoch))
    found = [one for one in adjust(tmp_path).summary.problems if "no velocities are applied" in one.message]
    assert [one.severity for one in found] == ["warning"] * warnings


@pytest.mark.parametrize(
    ("name", "pattern", "new", "words"),
    [
        *[(name, "(.+)", r"\1\1", "A second") for name in (OPUS, PPP, SINEX, MSR)],
        ("tdef/simulated.asc", r"\Z", "[General]\nDistanceUnits=feet\n", "A second export"),
        (OPUS, "800.000", "800.100", "from the latitude, longitude and height"),
        (OPUS, "EL HGT.*", "", "EL HGT is missing"),
        (OPUS, "REF FRAME", "", "no frame"),
        (OPUS, "EPOCH:2010", "EPOCH:10", "not a year"),
        (OPUS_XML, "<LAT>0.004", "<LAT>-0.004", "negative"),
        (OPUS_XML, "<POSITION>.*</POSITION>", "", "no POSITION"),
        (MSR, "ALFA +", "ALFA\t", "has a tab"),
        (MSR, "G ALFA ", " G ALFA", "indented"),
        (SINEX, r"\+SOLUTION/MATRIX[^\n]*\n", "", "no first line"),
        (PPP, "MOD STATIC", "MOD KINEMATIC", "static mode"),
        (PPP, "POS HGT.*", "", "no row POS HGT"),
        (PPP, "95%", "68%", "These columns"),
        (PPP, "LAT NAD83", "LAT IGS20", "names another frame"),
        ("triangle/simulated-ski.asc", "WGS 1984", "Bessel", "local datum"),
    ],
)
def test_a_file_is_refused_whole(name, pattern, new, words):
    reading = read(edited(name, pattern, new))
    assert not reading.tables
    assert [(one.severity, words in one.message) for one in complaints(reading)] == [("error", True)]


def test_rtklib_on_the_tokyo_datum_is_refused():
    reading = read(
        edited(POS, "%  GPST  x-ecef", "% (lat/lon/height=Tokyo/ellipsoidal)\n%  GPST  e-baseline")
    )
    assert not reading.tables
    assert "Tokyo datum" in complaints(reading)[0].message


@pytest.mark.parametrize(
    ("name", "pattern", "new", "severity", "words"),
    [
        (OPUS, "95%", "60%", "warning", "60 % of the observations"),
        (OPUS, "\n", "\n6011 Warning: few data\n", "warning", "warning 6011"),
        (OPUS_XML, "0.012", "0.050", "warning", "RMS is 0.05 m"),
        (PPP, "ANT SIMULATED", "ANT NOT FOUND", "warning", "antenna was not recognised"),
        (POS, "-3118473.5000", "-3118473,5000", "error", "Q is not"),
        ("triangle/simulated.msr", "\nH BM1", "\n H BM1", "error", "indented"),
        ("triangle/simulated.msr", "\nH BM1", "\n     ", "error", "belongs to no measurement"),
        (SINEX, "00006", "00009", "warning", "states 9 estimates"),
        (SINEX, "2.00000E-03", "8.00000E-03", "warning", "matrix is unscaled"),
        (GVX, "SYSTEM_ID>1", "SYSTEM_ID>7", "error", "lacks the reference system"),
        (GVX, 'VECTORS="2"', 'VECTORS="3"', "error", "should have 3 vectors"),
        (GVX, "</GVX>", "<LEVELS/></GVX>", "error", "LEVELS"),
        (GVX, "BRAV</NAME>", "BRAV</NAME><POINT_TYPE>PartialFixed</POINT_TYPE>", "warning", "partly fixed"),
        ("triangle/simulated-dynaml.xml", "<Ignore/>", "<Ignore>no</Ignore>", "error", "Write * or nothing"),
        ("triangle/simulated-dynaml.xml", "<DnaStation>", "<Other/><DnaStation>", "error", "Other"),
        ("triangle/gfile", "2simulated", "2simulated".ljust(64) + "L1DDFL", "warning", "float solution"),
        ("triangle/bfile", r"\Z", "000050*81*0004DELT\n", "warning", "grid coordinates"),
        ("tdef/simulated.asc", ":Fixed:", ":DGPS:", "warning", "not fixed, but dgps"),
    ],
)
def test_a_doubt_is_named(name, pattern, new, severity, words):
    problems = read(edited(name, pattern, new)).problems
    assert [one.severity for one in problems if words in one.message] == [severity]


def test_an_absolute_gravity_report_is_carried_down_to_the_mark():
    (mark,) = read(edited("gravity/simulated-absolute.txt")).marks
    assert (mark.name, mark.gravity_mgal, mark.sd_gravity_mgal) == ("PIER 1", 979000.3, 0.01)


def test_tdef_stations_are_read_without_the_title_of_their_section():
    marks = read(edited("tdef/simulated.asc", r"\[Stations\]", "")).marks
    assert [(mark.name, mark.height) for mark in marks] == [("PIER 1", 488.1), ("007", 490.6)]
