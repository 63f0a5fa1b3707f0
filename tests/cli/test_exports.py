import csv
import hashlib
import html
import io
import json
import os
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from misclose.cli.commands.export import export as export_command
from misclose.cli.demo.stations import simulated_heights
from misclose.cli.exports import workbook
from misclose.engine import Settings, adjust
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.inputs import read_paths
from support.command import COMMAND, misclose
from support.data import FIXTURES
from support.exports import csv_file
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


def write_chain(folder, count, is_placed=True):
    rows = [f"{folder.name}{n},{folder.name}{n + 1},10,20,{n % 7}" for n in range(count - 1)]
    folder.mkdir()
    (folder / "day.csv").write_text("\n".join(["from,to,dx,dy,dz", *rows, ""]))
    if is_placed:
        (folder / "control.csv").write_text(f"name,x,y,z\n{folder.name}0,-3100000,4100000,3760000\n")
    return folder


def test_sinex_refuses_too_many_stations_before_it_adjusts(tmp_path, monkeypatch):
    monkeypatch.setenv("MISCLOSE_PROGRESS", "1")
    output = tmp_path / "out.snx"
    done = misclose("export", write_chain(tmp_path / "A", 1001), "--format", "sinex", "--output", output)
    assert done.returncode == 2 and "up to 1,000 stations, and there are 1,001" in done.stderr
    assert "adjusting" not in done.stderr and not output.exists()


def test_sinex_is_not_refused_for_a_large_network_that_it_would_leave_out(tmp_path, monkeypatch):
    monkeypatch.setenv("MISCLOSE_PROGRESS", "1")
    write_chain(tmp_path / "A", 1001, is_placed=False)
    write_chain(tmp_path / "B", 3)
    done = misclose("export", tmp_path, "--format", "sinex", "--output", tmp_path / "out.snx")
    assert "adjusting" in done.stderr and (tmp_path / "out.snx").read_text().count(" STAX ") == 3


def test_xlsx_refuses_too_many_rows_before_it_adjusts(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MISCLOSE_PROGRESS", "1")
    monkeypatch.setattr(workbook, "LONGEST_SHEET", 5)
    with pytest.raises(InputError, match="holds 5 rows, and there are 6 observations"):
        export_command([write_chain(tmp_path / "A", 7)], "xlsx", tmp_path / "out.xlsx")
    assert "adjusting" not in capsys.readouterr().err and not (tmp_path / "out.xlsx").exists()


@pytest.mark.parametrize("table", ["stations", "observations", "marks"])
def test_a_sheet_has_the_cells_of_the_csv_table(tmp_path, network, table):
    (tmp_path / "levels.csv").write_text('from,to,dh,distance\n"L,1","L""2"" & 5%",-1.5,100\n')
    result = adjust(tmp_path)
    rows = list(csv.reader(csv_file(result, table).decode("utf-8-sig").splitlines()))
    sheet = list(openpyxl.load_workbook(io.BytesIO(workbook.xlsx_file(result)))[table].values)
    assert {"L,1", 'L"2" & 5%'} <= {cell for row in rows for cell in row}
    for texts, cells in zip(rows, sheet, strict=True):
        for text, cell in zip(texts, cells, strict=True):
            if type(cell) in (int, float):
                assert float(text) == cell
            else:
                assert text.removeprefix("'") == ("" if cell is None else str(cell))
