"""The report as a client reads it. The PDF is read back with pypdf, and every survey here is simulated."""

import html
import io
import itertools
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pypdf
import pytest

from misclose.cli.exports.diagram import diagram_places
from misclose.cli.exports.document import Label
from misclose.cli.exports.figures import network_map
from misclose.cli.exports.report_pdf import pdf_file
from misclose.engine import adjust
from support.command import misclose
from support.exports import html_file

EXAMPLES = Path(__file__).parents[2] / "examples"
LOOP = "from,to,dh,length_km\nA,B,1.2345,1\nB,C,1.0000,1\nC,A,-2.2330,1\n"
PROJECT = (
    '[project]\nname = "Quay 7"\nclient = """Port\nof Example"""\nsurveyor = "Unit 2"\nheight_datum = "NAP"\n'
)


def job(folder, levels=LOOP, toml=PROJECT, control="name,height\nA,10\n", **others):
    for name, text in {"levels": levels, "control": control, **others}.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    (folder / "misclose.toml").write_text(toml, encoding="utf-8")
    return adjust(folder)


def read(result, warn=pytest.fail):
    return pypdf.PdfReader(io.BytesIO(pdf_file(result, "folder", warn))).pages


def pages(result, warn=pytest.fail):
    return [" ".join(page.extract_text().split()) for page in read(result, warn)]


def html_text(result):
    body = html_file(result, "folder").decode().partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def pdf_text(result):
    return " ".join(pages(result))


def lacking(text, *phrases):
    return [phrase for phrase in phrases if phrase not in text]


def test_page_one_is_signed_and_the_coordinates_follow(tmp_path):
    first, second, *rest = pages(job(tmp_path))
    assert not lacking(first, "Port of Example", "Unit 2", "NAP", "Held fixed: A.", "Diagram of", "Signature")
    # The loop's misclosure of 1.5 mm is shared among three equal sections.
    assert "Height above datum m" in second and "B 11.2340" in second and "11.2340" not in first
    for number, page in enumerate([first, second, *rest], 1):
        assert not lacking(page, "Quay 7", "PASS", f"Page {number} of {len(rest) + 2}")


@pytest.mark.parametrize("text_of", [html_text, pdf_text])
def test_both_forms_have_one_order(tmp_path, text_of):
    text = text_of(job(tmp_path))
    order = [
        "Quay 7",
        "Height datum",
        "Diagram of",
        "Signature",
        "Final coordinates",
        "Decisions",
        "residuals",
        "Inputs",
    ]
    places = [text.index(words) for words in order]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("verdict", "levels"), [("FAIL", LOOP.replace("2.2330", "2.3330")), ("REVIEW", LOOP + "C,D,x,1\n")]
)
def test_a_report_that_needs_attention_has_no_place_to_sign(tmp_path, verdict, levels):
    result = job(tmp_path, levels)
    assert all(f"{verdict}: not for signing" in page for page in pages(result))
    for text in (pdf_text(result), html_text(result)):
        assert "NOT FOR SIGNING" in text and "Signature" not in text


def test_whoever_signs_an_untested_survey_is_told(tmp_path):
    assert not lacking(
        pages(job(tmp_path, "from,to,dh\nA,B,1\n"))[0], "Signature", "a mistake would not show"
    )


def test_heights_that_no_benchmark_holds_are_not_passed_off_as_on_the_datum(tmp_path):
    first, second = pages(job(tmp_path, LOOP + "X,Y,1,1\n"))[:2]
    assert all("heights of 2 marks are tied to no benchmark" in page for page in (first, second))
    assert "control does not fully hold Levelling 2" in first


def test_page_one_holds_a_crowded_job_and_the_rest_follows_in_full(tmp_path):
    name = "a benchmark with a long name {}".format
    levels = "".join(f"{name(n)},P{n},1,1\n{name(n)},P{n},1.1,1\n" for n in range(35))
    control = "".join(f"{name(n)},10\n" for n in range(35))
    fields = ("name", "client", "surveyor", "height_datum")
    toml = "[project]\n" + "".join(f'{field} = "{"測量 WWW " * 250}end-of-{field}"\n' for field in fields)
    document = read(job(tmp_path, "from,to,dh,length_km\n" + levels, toml, "name,height\n" + control))
    heights = []
    document[0].extract_text(
        visitor_text=lambda text, page, line, *_: text.strip() and heights.append(page[5] + page[3] * line[5])
    )
    assert min(heights) > 30 and max(heights) < 830
    first, second, *rest = [" ".join(page.extract_text().split()) for page in document]
    assert not lacking(
        first, "Client", "Control", "Diagram of", "NOT FOR SIGNING", "This page is shortened", "5 of 35"
    )
    assert "Final coordinates" in second
    text = " ".join([second, *rest])
    assert not lacking(text, *(f"end-of-{field}" for field in fields), "Levelling 35", "other 5 networks")


@pytest.mark.parametrize("text_of", [html_text, pdf_text])
def test_every_decision_is_given_with_its_reason(tmp_path, text_of):
    toml = """
        datum.release = ["C"]
        aliases = { a1 = "A" }
        exclude = [{ from = "A", to = "C", file = "more.csv", reason = "staff not plumb" }, { from = "X", reason = "gone" }]
        corrections = [{ file = "levels.csv", mark = "B", antenna_height_mm = 12, reason = "slant height" }]
        accepted = [{ finding = "0123", note = "an old loop", reason = "seen on site" }]
        files = [
            { pattern = "more.csv", rename = { Q = "B" }, unit = "ft", frame = "EPSG:7789", reason = "older book" },
            { pattern = "old.csv", skip = true, reason = "observed again" },
        ]
    """
    more = "from,to,dh\nA,C,9\nA,Q,4.05\n"
    text = text_of(
        job(tmp_path, LOOP, toml, "name,height\nA,10\nC,12.234\n", more=more, old="from,to,dh\nA,B,7\n")
    )
    assert not lacking(
        text.partition("Observations left out")[2].partition("tests and accuracy")[0],
        *(
            "more.csv:2 staff not plumb",
            "gone",
            "12 mm more than was booked",
            "slant height",
            "an old loop seen on site",
        ),
        *(
            "named Q is B. older book",
            "in ft. older book",
            "EPSG:7789. older book",
            "skipped. observed again",
        ),
        *("C It is released", "a1 It is the same mark as A"),
    )


def test_names_in_many_scripts_are_drawn_in_embedded_fonts(tmp_path):
    names = ["Łódź-Đường", "Σημείο1", "Репер7", "수준점3", "水准点4", "きじゅん点ア", "<b>R&D</b>"]
    result = job(tmp_path, LOOP + "".join(f"A,{name},1,1\n" for name in names))
    assert not lacking(pages(result)[1], *names)
    fonts = [font.get_object() for page in read(result) for font in page["/Resources"]["/Font"].values()]
    assert fonts and all("/FontFile2" in font["/FontDescriptor"] for font in fonts)


def test_a_character_without_a_font_is_named_and_the_report_is_no_input(tmp_path):
    before = job(tmp_path, LOOP + "A,ก1,1,1\n").summary
    done = misclose(
        "export", tmp_path, "--format", "pdf", "--table", "marks", "--output", tmp_path / "report.pdf"
    )
    assert done.returncode == 0 and not lacking(done.stderr, "U+0E01", "--table")
    assert "[U+0E01]1" in pypdf.PdfReader(tmp_path / "report.pdf").pages[1].extract_text()
    after = adjust(tmp_path).summary
    assert after.problems == before.problems
    assert [file.format for file in after.files if file.path == "report.pdf"] == ["misclose export"]


def test_a_long_name_wraps_whole(tmp_path):
    name = "".join(f"pillar{n}-" for n in range(25))
    page = pages(job(tmp_path, LOOP + f"A,{name},1,1\n"))[1].partition("Decisions")[0]
    assert name not in page and f"{name}11.0000" in page.replace(" ", "")


def test_the_final_list_is_whole_under_repeated_heads_and_cut_evidence_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("misclose.cli.exports.report_pdf.MOST_ROWS", 100)
    text = pages(job(tmp_path, LOOP + "".join(f"A,P{n:03},{n},1\n" for n in range(320))))
    of_list = [page for page in text if re.search(r"P\d{3} \d+\.0000", page)]
    assert len(of_list) > 4 and all("Name Height above datum m" in page for page in of_list)
    assert not lacking(" ".join(of_list), *(f"P{n:03} {10 + n}.0000" for n in range(320)))
    assert not lacking(
        " ".join(text), "worst 100 of 323 observations", "--table observations", "There is no map"
    )


def test_names_on_a_map_keep_clear_of_each_other(tmp_path):
    marks = "".join(f"a mark with a long name {n},{n % 4},{n // 4},10\n" for n in range(12))
    levels = "".join(f"A,a mark with a long name {n},0,1\n" for n in range(12))
    result = job(
        tmp_path, "from,to,dh,length_km\n" + levels, control="name,e,n,height\nA,900,900,10\n" + marks
    )
    figure = network_map(result, 0, "Levelling")
    names = [shape for shape in figure.shapes if isinstance(shape, Label) and "long name" in shape.text]
    assert names and f"no room for {12 - len(names)} names" in figure.legend
    assert all(
        one.anchor != other.anchor or abs(one.y - other.y) >= 11
        for one, other in itertools.combinations(names, 2)
    )


def test_a_loop_is_drawn_as_a_ring():
    places = diagram_places(8, np.array([(n, (n + 1) % 8) for n in range(8)]))
    radii = np.hypot(*(places - places.mean(axis=0)).T)
    assert np.ptp(radii) < 0.02 * radii.mean()


def test_both_kinds_of_height_are_named_and_a_benchmark_has_no_ellipse():
    result = adjust(EXAMPLES / "mixed")
    first, second = pages(result)[:2]
    assert not lacking(first, "EPSG:25832", "Map of the network", "geoid.gtx")
    assert not lacking(second, "ellipsoidal height is above the ellipsoid", "Scale factor", "Combined factor")
    # BM1 is only levelled, some hundred metres from the other marks.
    table = result.observations
    rows = np.array(["BM1" in ends for ends in zip(table.start.tolist(), table.end.tolist(), strict=True)])
    assert (table.length[rows] < 5000).all() and np.isnan(table.relative_radius_95[rows]).all()
    assert (table.relative_vertical_95[rows] > 0).all()


def test_other_exports_do_not_load_the_pdf_library():
    code = "import sys, misclose.cli.commands.export, misclose.cli.exports.report_html; sys.exit('reportlab' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
