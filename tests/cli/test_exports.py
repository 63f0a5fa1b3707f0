import csv
import hashlib
import html
import json
import os
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from misclose.cli.demo.stations import simulated_heights
from misclose.engine import Settings, adjust
from misclose.engine.readers.inputs import read_paths
from support.command import COMMAND, misclose
from support.data import FIXTURES
from support.odd_names import NAMES, write_odd_network
from support.textbook import dense_adjustment

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


@pytest.fixture
def network(tmp_path):
    return write_odd_network(tmp_path)


def export(folder, form, *options):
    output = folder / f"out.{form}"
    done = misclose("export", folder, "--format", form, "--output", output, *options)
    assert done.returncode in (0, 1) and (form == "xlsx" or b"\x1b" not in output.read_bytes())
    return output


def test_no_export_is_taken_for_input_and_no_input_is_overwritten(tmp_path, network):
    before = adjust(tmp_path).summary
    for form in ("html", "csv", "xlsx", "geojson", "sinex"):
        export(tmp_path, form)
    after = adjust(tmp_path).summary
    assert after.networks == before.networks and sum(file.state == "ignored" for file in after.files) == 5
    assert misclose("export", tmp_path, "--format", "csv", "--output", tmp_path / "day.csv").returncode == 2


def test_tables_hold_names_as_text(tmp_path, network):
    rows = list(csv.DictReader(export(tmp_path, "csv").read_text("utf-8-sig").splitlines()))
    assert {"BM[/old]", "<img src=x>", "'=1+1", "수준점7"} <= {row["name"] for row in rows}
    assert_allclose(
        [[float(row[axis]) for axis in "xyz"] for row in rows],
        adjust(tmp_path).stations.xyz,
        atol=1e-5,
        rtol=0,
    )
    book = openpyxl.load_workbook(export(tmp_path, "xlsx"))
    assert set(NAMES) <= {cell.value for cell in book["stations"]["A"]}
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


@pytest.mark.parametrize("control", ["fixed", "free"])
def test_sinex_reads_back_with_the_covariance_of_a_dense_solution(tmp_path, network, control):
    output = export(tmp_path, "sinex", "--set", f"datum.control={control}", "--set", "accuracy.scale=prior")
    (reading,) = read_paths([output], Settings())
    (table,) = reading.tables.values()
    order = [
        NAMES.index(name) if name in NAMES else 4 if name[0] == "A" else int(name[1])
        for name in reading.names
    ]
    dense = dense_adjustment(network, {7: network.truth[7]} if control == "fixed" else None)
    columns = (3 * np.array(order)[:, None] + np.arange(3)).ravel()
    assert_allclose(reading.groups[0], dense.covariance[np.ix_(columns, columns)], atol=2e-12)
    assert_allclose(
        table.value, adjust(tmp_path, settings={"datum.control": control}).stations.xyz, atol=1e-7, rtol=0
    )
    assert max(len(line) for line in output.read_text("utf-8").splitlines()) <= 80


def test_geojson_opens_in_gdal(tmp_path, network):
    output = export(tmp_path, "geojson")
    features = json.loads(output.read_bytes())["features"]
    kinds = [feature["geometry"]["type"] for feature in features]
    assert [kinds.count(kind) for kind in ("Point", "LineString", "Polygon")] == [8, len(network.edges), 7]
    assert features[0]["geometry"]["coordinates"] == pytest.approx([127, 36], abs=0.1)
    if not shutil.which("ogrinfo"):
        pytest.skip("needs GDAL's ogrinfo")
    listing = subprocess.run(
        ["ogrinfo", "-al", output], capture_output=True, encoding="utf-8", check=True
    ).stdout
    assert f"Feature Count: {len(features)}" in listing and all(
        f"name (String) = {name}" in listing for name in NAMES
    )


def test_the_report_holds_everything_and_opens_in_a_browser(tmp_path, network, tmp_path_factory):
    (tmp_path / "heights.csv").write_text(simulated_heights())
    shutil.copy(FIXTURES / "terrestrial/square.gkf", tmp_path)
    (tmp_path / "misclose.toml").write_text(
        '[[exclude]]\nfrom = "A"\nto = "D"\nkind = "distance"\nreason = "<b>tape</b>"\n'
    )
    output = export(tmp_path, "html")
    page = output.read_text("utf-8")
    digest = hashlib.sha256((tmp_path / "day.csv").read_bytes()).hexdigest()
    assert all(
        words in page for words in (digest, "&lt;b&gt;tape", "DOCK: alert", "Map of", "Relative accuracy at")
    )
    assert "<img" not in page and "http" not in page.replace("http-equiv", "")
    if not BROWSER:
        pytest.skip("needs Chromium or Chrome")
    scratch = tmp_path_factory.mktemp("browser")
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        f"--user-data-dir={scratch}",
    ]
    shown = subprocess.run(
        [BROWSER, *options, "--dump-dom", output.as_uri()], capture_output=True, encoding="utf-8", timeout=120
    ).stdout
    assert (
        all(f"<td>{html.escape(name)}</td>" in shown for name in NAMES)
        and "<img" not in shown
        and "</svg>" in shown
    )


def test_the_shell_completes_commands():
    asked = {"_MISCLOSE_COMPLETE": "complete_bash", "COMP_WORDS": "misclose exp", "COMP_CWORD": "1"}
    assert subprocess.run(COMMAND, env=os.environ | asked, capture_output=True, text=True).stdout.split() == [
        "export"
    ]


def test_geocentric_residuals_are_not_called_east_and_north(tmp_path):
    (tmp_path / "day.csv").write_text("from,to,dx,dy,dz\nA,B,100,200,300\nA,B,100.004,200,300\n")
    first, _ = csv.DictReader(export(tmp_path, "csv", "--table", "observations").read_text().splitlines())
    assert (first["unit"], float(first["v_x"])) == ("m", 0.002) and "v_e" not in first
    assert "sd_x" in export(tmp_path, "csv").read_text() and "sd X" in export(tmp_path, "html").read_text()


def test_sinex_holds_the_last_day_of_daily_positions_as_adjust_does(tmp_path):
    last = np.array([[-3_100_000.0, 4_100_000, 3_760_000], [-3_101_000.0, 4_099_000, 3_760_300]])
    for day in range(1, 11):
        epoch, xyz = f"25:{day:03}:43200", last - 0.001 * (10 - day)
        rows = [
            f" {n + 1:5} STA{'XYZ'[n % 3]}   {('ROOF', 'PIER')[n // 3]}  A    1 {epoch} m    2 {value:21.14E} 1.00000E-03"
            for n, value in enumerate(xyz.ravel())
        ]
        header = f"%=SNX 2.02 --- {epoch} --- {epoch} {epoch} P 00006 2 S"
        lines = [header, "+SOLUTION/ESTIMATE", *rows, "-SOLUTION/ESTIMATE", "%ENDSNX", ""]
        (tmp_path / f"{day}.snx").write_text("\n".join(lines))
    (reading,) = read_paths([export(tmp_path, "sinex")], Settings())
    (table,) = reading.tables.values()
    assert_allclose(
        table.value, last[[("ROOF", "PIER").index(name) for name in reading.names]], atol=1e-6, rtol=0
    )
