"""Counts agree between screens, the footer offers only keys that work, and empty screens fit 80 columns."""

import re
import shutil

from support.command import misclose
from support.data import PROJECT
from support.viewing import Site, cursor_line, footer, screen, until

LOOP = "from,to,dh,length_km\nA,B,1,1\nB,C,1,1\nC,A,-2.001,1\n"


async def opened(app, pilot, number, text):
    await pilot.press(number)
    await until(lambda: text in screen(app))
    return screen(app)


async def offers(app, *keys, last=("e", "?", "q")):
    await until(lambda: re.findall(r"(\S+) \S+(?:  |\s*$)", footer(app)) == [*keys, *last])


async def test_counts_agree_between_screens_and_commands(site):
    """Simulated: one blunder in a lone loop of three, one in a line levelled four times, a spur, and a bad row."""
    site.write("loop.csv", "from,to,dh,length_km\nA,B,1,1\nB,C,1,1\nC,A,-2.1,1\nC,SPUR,1,1\nC,D,one,1\n")
    site.write("line.csv", "from,to,dh,length_km\nA,E,1.0001,1\nA,E,0.9998,1\nA,E,1.0003,1\nA,E,1.05,1\n")
    site.write("marks.csv", "name,height\nA,10\n")
    async with site.viewer() as (app, pilot):
        overview = await opened(app, pilot, "1", "2 suspects, 1 error")
        assert re.search(r">Levelling +5 +8 .* FAIL +2 ", overview)
        await until(lambda: "could move 1 mark unseen" in screen(app))

        residuals = await opened(app, pilot, "2", "8 observations, worst first. 2 suspects in 4 rows.")
        assert sorted(re.findall(r"SUSPECT (\d)", residuals)) == ["1", "1", "1", "2"]

        marks = await opened(app, pilot, "3", "5 marks, worst first. 1 unchecked.")
        assert len(re.findall(r"\.\d +unchecked", marks)) == 1

        checks = await opened(app, pilot, "4", "failed. In mm.")
        failed = int(re.search(r"(\d+) failed\. In mm", checks)[1])
        assert failed == len(re.findall(r"^.FAIL", checks, re.MULTILINE)) > 0

        await opened(app, pilot, "7", "1 problem,")
        printed = [misclose(command, site.folder).stdout for command in ("adjust", "status")]
    for text in printed:
        assert "FAIL  2 suspects, 1 error" in text and "could move 1 mark unseen" in text
        assert len(re.findall("^Suspect ", text, re.MULTILINE)) == 2
        assert (
            sum(map(int, re.findall(r"(\d+) failed", re.search("^Checks .*", text, re.MULTILINE)[0])))
            == failed
        )
    assert sorted(re.findall(r"SUSPECT (\d)", printed[0])) == ["1", "1", "1", "2"]
    assert len(re.findall(r"\.\d +unchecked", printed[0])) == 1


async def test_alerts_are_counted_alike_and_only_they_can_be_acknowledged(site):
    shutil.copytree(PROJECT / "examples/dam", site.folder, dirs_exist_ok=True)
    async with site.viewer() as (app, pilot):
        await opened(app, pilot, "1", "REVIEW  1 open alert")
        await opened(app, pilot, "6", "8 marks, worst first. 1 open alert.")
        await offers(app, "enter", "s", "/", "a")
        await pilot.press("down")
        await offers(app, "enter", "s", "/")
        await opened(app, pilot, "a", "has no open alert")
        await opened(app, pilot, "5", "GNSS, 8 marks")
        assert "details" not in footer(app) and "network" not in footer(app)


async def test_the_footer_follows_the_row_and_the_run(site):
    site.write("loop.csv", LOOP)
    site.write("marks.csv", "name,height\nA,10\nB,11\n")
    async with site.viewer() as (app, pilot):
        await opened(app, pilot, "8", "1 run")
        await offers(app, "enter", "s", "/", "o")
        await opened(app, pilot, "4", "control mark")
        for words, keys in (("loop", "s/d"), ("control", "/xd")):
            await pilot.press("slash", *words, "enter")
            await until(lambda words=words: words in cursor_line(app))
            await offers(app, "enter", *keys)
            await pilot.press("escape")
        await pilot.press("2", "slash", *"zz", "enter")
        await offers(app, "/")
        site.write("more.csv", "from,to,dh,length_km\nB,A,-1.0005,1\n")
        await opened(app, pilot, "8", "2 runs")
        await pilot.press("end")
        await opened(app, pilot, "o", "PAST RUN")
        await offers(app, "enter", "s", "/", "t", last="?q")


async def test_a_read_only_viewer_offers_no_key_that_writes(site):
    site.write("loop.csv", LOOP.replace("-2.001", "-2.1"))
    async with site.viewer(read_only=True) as (app, pilot):
        await opened(app, pilot, "1", "FAIL")
        await offers(app, "enter", "s", "/", "t", last="?q")
        await pilot.press("2")
        await offers(app, "enter", "s", "/", last="?q")
        await opened(app, pilot, "x", "This viewer is read-only")


async def test_a_full_footer_keeps_help_and_quit(site):
    site.write("loop.csv", LOOP.replace("-2.001", "-2.1"))
    async with site.viewer() as (app, _):
        await until(lambda: "a accept" in footer(app) and "q quit" in footer(app))


async def test_empty_screens_fit_80_columns_and_offer_no_keys(tmp_path):
    site = Site(tmp_path / ("a-long-name-for-a-folder-" * 5))
    async with site.viewer() as (app, pilot):
        await until(lambda: "NO DATA" in screen(app))
        for number in "1234567":
            await pilot.press(number)
            await offers(app, last="?q")
            lines = app.pane.nothing_to_show()
            await until(lambda lines=lines: lines and all(line in screen(app) for line in lines))
