"""The final list on screen and in print. The coordinates expected are those of the control, or PROJ's."""

import shutil

import pytest
from pyproj import Transformer

from misclose.daemon.location import store_folder
from misclose.tui.app import Viewer
from misclose.tui.feed import Feed
from support.command import misclose
from support.data import PROJECT
from support.viewing import cursor_line, screen, until

BASELINES = "from,to,dx,dy,dz\nA,B,100,0,0\nB,C,0,100,0.002\nC,A,-100,-100,0\nC,SPUR,10,10,10\n"
CONTROL = "name,lat,lon,h\nA,40.75,-73.4,-21.5\n"


@pytest.fixture
def job(site):
    site.write("baselines.csv", BASELINES)
    site.write("control.csv", CONTROL)
    site.write("levels.csv", "from,to,dh,length_km\nA,STUD,1.5,1\nSTUD,A,-1.501,1\n")
    site.write("benchmarks.csv", "name,height\nA,10.25\n")
    return site


def under(text, heading, name):
    """The number that ends where its heading ends, in the row of a mark."""
    lines = text.splitlines()
    top = max(index for index, line in enumerate(lines) if line.split()[:1] == ["Name"])
    row = next(line for line in lines[top:] if line.lstrip("> ").startswith(f"{name} "))
    return float(row[: lines[top].index(heading) + len(heading)].rpartition(" ")[2])


async def test_the_list_is_in_the_grids_unit_with_both_heights_named(job):
    job.write("misclose.toml", 'grid = "EPSG:2263"\n')
    east, north = Transformer.from_crs(4269, 2263, always_xy=True).transform(-73.4, 40.75)
    printed = misclose("adjust", job.folder).stdout
    async with job.viewer() as (app, pilot):
        await pilot.press("3")
        await until(lambda: "5 marks" in screen(app) and "Scale factor" in screen(app))
        assert cursor_line(app).startswith("SPUR") and cursor_line(app).endswith("unchecked")
        for text in (screen(app), printed):
            found = [
                under(text, heading, "A") for heading in ("East usft", "North usft", "Datum ht", "Ellips. ht")
            ]
            assert found == pytest.approx([east, north, 10.25, -21.5], abs=1e-4, rel=0)
        await pilot.press("slash", *"fixed", "enter", "enter")
        await until(lambda: "Height above datum  10.2500 m, by levelling" in screen(app))
        assert "Ellipsoidal height  -21.5000 m" in screen(app)


def test_without_a_grid_marks_are_printed_as_latitude_and_longitude(job):
    printed = misclose("adjust", job.folder).stdout
    assert (under(printed, "Latitude", "A"), under(printed, "Longitude", "A")) == (40.75, -73.4)
    assert "geocentric" not in printed.partition("Final list")[2]
    (job.folder / "control.csv").unlink()
    printed = misclose("adjust", job.folder).stdout
    assert under(printed, " X", "B") - under(printed, " X", "A") == pytest.approx(100, abs=0.002)
    assert "geocentric" in printed.partition("Final list")[2]


async def test_a_run_of_the_first_release_shows_its_stations(tmp_path):
    release = PROJECT / "tests/releases/ef00410"
    folder = shutil.copytree(release / "survey", tmp_path / "survey")
    app = Viewer(folder, Feed(shutil.copytree(release / "store", store_folder(folder))))
    async with app.run_test() as pilot:
        await pilot.press("3")
        await until(lambda: "older run" in screen(app) and "YCOLL" in screen(app))
        await pilot.press("enter")
        await until(lambda: "Network" in screen(app) and "esc closes" in screen(app))
