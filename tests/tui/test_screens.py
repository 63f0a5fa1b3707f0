"""The map, details, history, exports, the palette, and the modes that the viewer can run in."""

import pytest

from misclose.tui.help import COMMANDS
from support.odd_names import NAMES, write_odd_network
from support.viewing import cursor_line, screen, until


@pytest.fixture(autouse=True)
def network(site):
    return write_odd_network(site.folder)


async def shows(app, *texts):
    await until(lambda: all(text in screen(app) for text in texts))


@pytest.mark.parametrize("size", [(80, 24), (200, 50)])
async def test_names_are_text_on_every_screen(site, size):
    site.write("heights.csv", "name,date,height\n" + "".join(f"{name},2026-01-01,1\n" for name in NAMES))
    async with site.viewer(size) as (app, pilot):
        await shows(app, "FAIL")
        for number in "23456":
            await pilot.press(number)
            await shows(app, *(NAMES if number in "36" or size[0] > 80 else NAMES[2:3]))
            assert "\x1b" not in screen(app) and "q quit" in screen(app)
            await pilot.press("enter")
            await shows(app, "esc closes")
            await pilot.press("escape")


async def test_the_map_zooms_pans_and_shares_its_selection(site):
    async with site.viewer() as (app, pilot):
        await shows(app, "FAIL")
        await pilot.press("5")
        await shows(app, "95% ellipses", "!")
        whole = screen(app)
        for keys in "plus", "minus minus", "left", "right", "up", "down", "h", "l", "k", "j":
            await pilot.press(*keys.split())
            await until(lambda: screen(app) != whole)
            await pilot.press("0")
            await until(lambda: screen(app) == whole)
        await pilot.press("s", "s", "S")
        await shows(app, "up. @ ")
        name = screen(app).split("up. @ ")[1].partition(":")[0]
        await pilot.press("3")
        await until(lambda: cursor_line(app).startswith(name))
        await pilot.press("2", "5")
        await until(lambda: " to " in screen(app).splitlines()[3])
        await pilot.click("MapView", offset=(40, 10))
        await until(lambda: "mm at 95" in screen(app).splitlines()[3])


async def test_enter_explains_an_observation_and_a_station(site):
    async with site.viewer((200, 50)) as (app, pilot):
        await shows(app, "FAIL")
        await pilot.press("2", "enter")
        line = (site.folder / "day.csv").read_text("utf-8").splitlines()[13]
        await shows(app, "day.csv, line 14", line.split(",")[2], "Loop", "Could hide")
        await pilot.press("escape", "3", "enter")
        await shows(app, "Observations", "(day.csv:")


async def test_runs_are_plotted_opened_and_compared(site):
    async with site.viewer() as (app, pilot):
        await shows(app, "FAIL")
        await pilot.press("2", "x")
        await shows(app, "run 2")
        await pilot.press("8")
        await shows(app, "Variance factor", "95% H and 95% V", "2 runs")
        await pilot.press("m", "down", "c")
        await shows(app, "From run 1 to run 2", "exclude added", "of 8 stations moved")
        await pilot.press("escape", "o")
        await shows(app, "PAST RUN, was FAIL", "Likely cause")
        await pilot.press("o")
        await shows(app, "This is a past run")
        await pilot.press("escape")
        await until(lambda: "PAST" not in screen(app).splitlines()[0] and "run 2" in screen(app))


async def test_export_and_plan_from_the_viewer(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with site.viewer() as (app, pilot):
        await shows(app, "FAIL")
        await pilot.press("e")
        await shows(app, "Export to")
        await pilot.press("enter")
        await shows(app, "Wrote")
        assert len(list(tmp_path.glob("site-report-*.pdf"))) == 1
        await pilot.press("escape", "p")
        await shows(app, "Observe next")


async def test_the_palette_finds_commands_and_each_has_its_key(site):
    async with site.viewer() as (app, pilot):
        await shows(app, "FAIL")
        for command in COMMANDS:
            app.action_open(command.pane or "1")
            owner = app.pane if command.pane else app
            assert any(
                one.action == command.action and command.key in (one.key, one.key_display)
                for one in owner.BINDINGS
            )
        await pilot.press("colon")
        await shows(app, "Accept (a)")
        await pilot.press(*"reject")
        await until(lambda: "Reject outliers (o)" in screen(app) and "Accept (a)" not in screen(app))
        await pilot.press("enter")
        await shows(app, "1 rejected")


async def test_read_only_and_ascii(site):
    async with site.viewer(read_only=True, ascii_only=True) as (app, pilot):
        await shows(app, "FAIL", "(read-only)")
        for keys in "1 o", "2 x", "3 s", "4 x", "5", "6", "7", "8", "e", "question_mark":
            await pilot.press(*keys.split())
            await pilot.pause()
            assert set(filter(lambda sign: not sign.isascii(), screen(app))) <= set("수준점")
        assert not (site.folder / "misclose.toml").exists()
