"""The demonstration's survey, from FAIL to a PDF, by keys alone at 80x24. docs/first-project.md follows it."""

import shutil

import pypdf
import pytest
from textual import events

from misclose.engine import adjust
from support.data import PROJECT
from support.folders import final
from support.viewing import screen, until

# What the survey was simulated from: easting, northing and ellipsoidal height.
TRUTH = {
    "102": (218419.094, 544491.298, 96.252),
    "103": (218594.45, 545406.944, 104.974),
    "104": (219136.501, 544132.736, 131.565),
}


def says(app, *phrases):
    text = " ".join(screen(app).replace("│", " ").split())
    return all(phrase in text for phrase in phrases)


def footer(app):
    return screen(app).splitlines()[-1]


@pytest.fixture
def weir(site, tmp_path, monkeypatch):
    shutil.copytree(PROJECT / "cli/demo/data", site.folder, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return site


async def test_from_fail_to_pass_and_a_pdf(weir, tmp_path):
    inputs = {path: path.read_bytes() for path in weir.folder.glob("*.csv")}
    async with weir.viewer() as (app, pilot):
        await until(lambda: says(app, "FAIL", "103 fits 104", "Press f") and "f fix" in footer(app))
        await pilot.press("f")
        await until(lambda: says(app, "> Rename 103 to 104 in day-3.csv", "The verdict is then FAIL"))
        await pilot.press("enter", "enter")
        await until(lambda: says(app, "A fix needs a reason"))
        await pilot.press(*"f1q 104", "enter")

        await until(lambda: says(app, "baselines at 102", "Check the antenna height", "Press f"))
        await pilot.press("f")
        await until(lambda: says(app, "antenna height at 102 in day-2.csv", "The verdict is then PASS"))
        await pilot.press("enter")
        # In one burst, as over a slow link.
        for name in ("up", *"165", "enter", *"slant", "enter"):
            app.post_message(events.Key(name, name if len(name) == 1 else None))

        await until(
            lambda: (
                says(app, "PASS 1 unchecked", "Observe again 106", "other than CP2")
                and "f fix" not in footer(app)
            )
        )
        await pilot.press("e")
        await until(lambda: says(app, "> The report to sign (PDF)"))
        await pilot.press("enter")
        await until(lambda: says(app, "Wrote") and not says(app, "Not stated"))

    (report,) = tmp_path.glob("*.pdf")
    pages = [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(report).pages]
    assert "PASS" in pages[0] and "Weir control" in pages[0]
    assert all(words in " ".join(pages) for words in ("f1q 104", "slant", "165"))
    result = adjust(weir.folder)
    assert [(one.antenna_height_mm, one.reason) for one in result.summary.settings.corrections] == [
        (165, "slant")
    ]
    for name, place in TRUTH.items():
        assert [final(result, name, key) for key in "enh"] == pytest.approx(place, abs=0.008)
    assert all(path.read_bytes() == content for path, content in inputs.items())


async def test_a_read_only_viewer_offers_no_fix(weir):
    async with weir.viewer(read_only=True) as (app, pilot):
        await until(lambda: says(app, "103 fits 104"))
        await pilot.press("f")
        assert not says(app, "Press f") and not says(app, "fixes") and "f fix" not in footer(app)
