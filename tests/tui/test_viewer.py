"""The viewer, key by key, on simulated files that a real daemon adjusts."""

import tomllib

import pytest
from textual.events import Key

from support.viewing import cursor_line, screen, until

ODD_NAMES = ("BM[/old]", "수준점7")
MARKS = (*ODD_NAMES, "P9", "P10", "P11", "P12", "P13")
HEADER = "from,to,dh,length_km,date\n"
# Simulated: every pair of marks, 1 m a step, with errors of 0.9 mm at a stated 1 mm.
LEVELS = HEADER + "".join(
    f"{start},{end},{j - i + 0.0009 * (-1) ** (i * j + j // 2):.4f},1,2026-03-02\n"
    for i, start in enumerate(MARKS)
    for j, end in enumerate(MARKS)
    if i < j
)
BLUNDER = HEADER + "BM[/old],수준점7,1.0500,1,2026-03-03\n"
# Simulated: a triangle that misses by 3 mm in X alone, so that each residual in X is 1 mm.
TRIANGLE = "from,to,dx,dy,dz,sx,sy,sz\n" + "".join(
    f"{row},0.001,0.001,0.001\n" for row in ("A,B,100,0,0", "B,C,0,100,0", "C,A,-99.997,-100,0")
)


def first_line(app):
    return screen(app).splitlines()[0]


async def test_a_blunder_turns_pass_to_fail_and_its_removal_turns_it_back(site):
    site.write("levels.csv", LEVELS)
    async with site.viewer() as (app, _):
        await until(lambda: "PASS" in first_line(app))
        assert "site  run 1, just now, watching" in first_line(app)
        site.write("day[2].csv", BLUNDER)
        await until(lambda: "FAIL  1 suspect" in first_line(app))
        await until(lambda: "BM[/old] to 수준점7 (day[2].csv, line 2)" in screen(app))
        headings = ("Last change", "Likely cause", "Next", "Standardised", "Vertical")
        await until(lambda: all(heading in screen(app) for heading in headings))
        app.pane.query_one("VerticalScroll").scroll_end(animate=False)
        await until(lambda: "Datum" in screen(app) and "Weights" in screen(app))
        (site.folder / "day[2].csv").unlink()
        await until(lambda: "PASS" in first_line(app))


async def test_x_excludes_and_restores_through_the_settings_file(site):
    site.write("levels.csv", LEVELS)
    site.write("late.csv", BLUNDER)
    async with site.viewer() as (app, pilot):
        await until(lambda: "FAIL" in first_line(app))
        await pilot.press("2")
        await until(lambda: cursor_line(app).split()[:3] == ["SUSPECT", *ODD_NAMES])
        await pilot.press("x")
        (entry,) = tomllib.loads((site.folder / "misclose.toml").read_text())["exclude"]
        assert (entry["from"], entry["to"], entry["value"]) == (*ODD_NAMES, [1.05])
        assert (entry["file"], str(entry["date"])) == ("late.csv", "2026-03-03")
        await until(lambda: "PASS" in first_line(app) and cursor_line(app).startswith("excluded"))
        await pilot.press("x")
        await until(lambda: "FAIL" in first_line(app) and cursor_line(app).startswith("SUSPECT"))


async def test_without_a_daemon_the_verdict_is_stale_and_a_decision_stays_pending(site):
    site.write("levels.csv", LEVELS)
    async with site.viewer() as (app, pilot):
        await until(lambda: "PASS" in first_line(app))
        site.stop()
        await until(lambda: "NOT WATCHING" in first_line(app) and "STALE" in first_line(app))
        await pilot.press("2", "x")
        await until(lambda: cursor_line(app).startswith("pending"))
        await pilot.press("x")
        await until(lambda: not cursor_line(app).startswith("pending"))
        assert tomllib.loads((site.folder / "misclose.toml").read_text()) == {}


async def test_broken_settings_keep_the_result_as_stale_with_the_error(site):
    site.write("levels.csv", LEVELS)
    async with site.viewer() as (app, pilot):
        await until(lambda: "PASS" in first_line(app))
        site.write("misclose.toml", "[gnss]\nscael = 2\n")
        await until(lambda: "STALE" in first_line(app) and "misclose.toml, line 2" in screen(app))
        assert "Levelling" in screen(app)
        await pilot.press("2", "x")
        assert (site.folder / "misclose.toml").read_text() == "[gnss]\nscael = 2\n"
        assert "pending" not in screen(app)
        site.write("misclose.toml", "")
        await until(lambda: "STALE" not in screen(app))


async def test_a_new_run_keeps_cursor_sort_and_filter(site):
    site.write("levels.csv", LEVELS)
    async with site.viewer() as (app, pilot):
        await until(lambda: "PASS" in first_line(app))
        await pilot.press("3", "s", "slash", "p", "1", "enter", "down")
        await until(lambda: cursor_line(app).startswith("P11"))
        site.write("more.csv", HEADER + "P9,P1,5,1,2026-03-04\n")
        await until(lambda: '5 of 8 marks with "p1"' in screen(app))
        assert "by Name" in screen(app)
        assert cursor_line(app).startswith("P11")
        await pilot.press("escape")
        await until(lambda: " 8 marks, by Name" in screen(app))
        assert cursor_line(app).startswith("P11")


async def test_keys_that_arrive_in_one_burst_reach_the_filter(site):
    site.write("levels.csv", LEVELS)
    async with site.viewer() as (app, _):
        await until(lambda: "PASS" in first_line(app))
        for sign in "2/x3q/수":
            app.post_message(Key("slash" if sign == "/" else sign, sign))
        await until(lambda: '0 of 21 observations with "x3q/수"' in screen(app))
        assert not (site.folder / "misclose.toml").exists()


@pytest.mark.parametrize("size", [(80, 24), (200, 50)])
async def test_every_pane_and_its_details_show_text_from_files_as_text(site, size):
    site.write("levels.csv", LEVELS)
    site.write("bad[b]\x1b.csv", HEADER + "P9,P10,one,1,2026-03-02\n")
    async with site.viewer(size, caption=lambda: "A [red]caption") as (app, pilot):
        await until(lambda: "REVIEW  1 error" in first_line(app))
        for key, on_pane, in_details in (
            ("2", ODD_NAMES, "adjusted minus observed"),
            ("3", ODD_NAMES, "At 95 %"),
            ("7", ("bad[b]\ufffd.csv", '"one"'), "SHA-256"),
            ("8", ("1 run,", "REVIEW"), "Run 1"),
            ("1", ("Levelling", "1 error", "A [red]caption"), "degrees of freedom"),
        ):
            await pilot.press(key)
            await until(lambda texts=on_pane: all(text in screen(app) for text in texts))
            assert "\x1b" not in screen(app)
            await pilot.press("enter")
            await until(lambda text=in_details: text in screen(app))
            await pilot.press("escape")
        await pilot.press("7", "tab", "enter")
        await until(lambda: "Message" in screen(app) and "line 2" in screen(app))


async def test_residuals_are_geocentric_until_a_position_is_known(site):
    site.write("triangle.csv", TRIANGLE)
    async with site.viewer() as (app, pilot):
        await until(lambda: "No position on Earth" in screen(app))
        await pilot.press("2")
        await until(lambda: "X, Y, Z are geocentric" in screen(app))
        assert cursor_line(app).split()[2:5] == ["-1.0", "+0.0", "+0.0"]
        # On the equator at Greenwich, X points up.
        site.write("control.csv", "name,x,y,z\nA,6378137,0,0\n")
        await until(lambda: "East" in screen(app))
        assert cursor_line(app).split()[2:5] == ["+0.0", "+0.0", "-1.0"]


async def test_the_one_failing_network_among_hundreds_comes_first(site):
    pairs = "".join(f"A{n},B{n},1,1,\nA{n},B{n},{1.1 if n == 120 else 1.001},1,\n" for n in range(200))
    site.write("pairs.csv", HEADER + pairs + "A1,B1,what,1,\n" * 300)
    async with site.viewer() as (app, _):
        await until(lambda: "200 networks" in screen(app) and "Likely cause" in screen(app))
        assert "FAIL" in cursor_line(app)
        assert "A120" in screen(app)


async def test_an_empty_folder_says_what_to_add_and_every_key_is_safe(site):
    async with site.viewer() as (app, pilot):
        await until(lambda: "NO DATA" in first_line(app) and "from,to,dx,dy,dz" in screen(app))
        await pilot.press("2", "x", "enter", "s", "3", "4", "7", "slash", "1", "question_mark")
        await until(lambda: "Keys and words" in screen(app))
        await pilot.press("question_mark")
        await pilot.click("#tabs", offset=(screen(app).splitlines()[1].index("History"), 0))
        await until(lambda: "1 run," in screen(app))
        await pilot.press("q")
        await until(lambda: app.return_code == 0)


async def test_nothing_is_painted_while_nothing_changes(site, monkeypatch):
    site.write("levels.csv", LEVELS)
    async with site.viewer() as (app, pilot):
        await until(lambda: "PASS" in first_line(app) and not app.state.pulse.activity)
        painted = []
        monkeypatch.setattr(app, "post_display_hook", lambda: painted.append(True))
        # On a busy machine the first screen may still be on its way.
        for _ in range(5):
            painted.clear()
            await pilot.pause(1.2)
            if not painted:
                break
        assert not painted
        await pilot.press("2")
        await until(lambda: painted)
