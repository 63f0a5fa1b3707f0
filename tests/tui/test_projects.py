"""The viewer on several folders."""

import os
import pty
import subprocess
from contextlib import suppress

from textual.events import Key

from misclose.daemon.location import store_folder
from misclose.daemon.projects import projects_in
from misclose.daemon.pulse import read_pulse
from misclose.tui.projects import ProjectsViewer
from support.command import COMMAND, eventually
from support.viewing import cursor_line, screen, until
from support.watching import BLUNDER, LOOP, Daemon


def folders_in(tmp_path, *names):
    for name in names:
        (tmp_path / name).mkdir()
        (tmp_path / name / "loop.csv").write_text(LOOP)
    return [tmp_path / name for name in names]


def listed(app):
    """The verdict and name of each project, from the top."""
    rows = [line[1:].split() for line in screen(app).splitlines() if " just now" in line]
    return [" ".join(row[:2]) for row in rows]


def first_line(app):
    return screen(app).splitlines()[0]


def footer(app):
    return screen(app).splitlines()[-1]


async def test_the_list_is_live_and_opens_each_project(tmp_path):
    harbour, viaduct = folders_in(tmp_path, "harbour", "via[b]duct")
    with Daemon(harbour, store_folder(harbour)) as first, Daemon(viaduct, store_folder(viaduct)) as second:
        first.next_run(), second.next_run()
        app = ProjectsViewer(*projects_in([harbour, viaduct], None))
        async with app.run_test(size=(80, 24)) as pilot:
            await until(lambda: listed(app) == ["PASS harbour", "PASS via[b]duct"])
            await until(lambda: footer(app).split() == ["enter", "open", "s", "sort", "q", "quit"])
            await pilot.press("2", "e", "question_mark", "escape")
            assert "2 projects" in first_line(app)

            (viaduct / "blunder.csv").write_text(BLUNDER)
            await until(lambda: listed(app) == ["FAIL via[b]duct", "PASS harbour"])
            assert "harbour" in cursor_line(app)
            await pilot.press("enter")
            await until(lambda: "harbour" in first_line(app) and "PASS" in first_line(app))
            # Over a slow link keys arrive together, and must act in the order typed.
            for name in ("escape", "up", "enter", "2"):
                app.post_message(Key(name, None))
            await until(lambda: "via[b]duct" in first_line(app) and "blunder.csv" in cursor_line(app))

            for keys in (["enter"], ["slash", "z", "enter"]):
                await pilot.press(*keys, "escape")
                await until(lambda: "via[b]duct" in first_line(app) and "blunder.csv" in cursor_line(app))

            await pilot.press("8", "down", "o")
            await until(lambda: "PAST RUN" in first_line(app))
            await pilot.press("escape")
            await until(lambda: "FAIL" in first_line(app) and "via[b]duct" in first_line(app))
            await pilot.press("2", "x")
            await until(lambda: "run 3" in first_line(app))
            assert (viaduct / "misclose.toml").exists() and not (harbour / "misclose.toml").exists()

            second.__exit__()
            await pilot.press("escape")
            await until(lambda: "STALE" in cursor_line(app) and "via[b]duct" in cursor_line(app))
            await pilot.press("q")
            assert app.return_code == 0


async def test_read_only_and_ascii_hold_in_the_list_and_in_a_project(tmp_path):
    (harbour,) = folders_in(tmp_path, "harbour")
    (harbour / "blunder.csv").write_text(BLUNDER)
    with Daemon(harbour, store_folder(harbour)) as daemon:
        daemon.next_run()
        app = ProjectsViewer(
            *projects_in([tmp_path / "gone", harbour], None), read_only=True, ascii_only=True
        )
        async with app.run_test(size=(80, 24)) as pilot:
            await until(lambda: "FAIL" in cursor_line(app) and "read-only" in first_line(app))
            assert screen(app).isascii() and "There is no such folder" in screen(app)
            await pilot.press("enter", "2")
            await until(lambda: "blunder.csv" in cursor_line(app))
            await pilot.press("x")
            assert screen(app).isascii() and not (harbour / "misclose.toml").exists()


def test_unwatched_folders_get_daemons_that_end_with_the_viewer(tmp_path):
    folders = folders_in(tmp_path, "harbour", "viaduct")
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    shown = bytearray()

    def shows(words):
        with suppress(BlockingIOError):
            shown.extend(os.read(ours, 65536))
        return words in shown

    with subprocess.Popen([*COMMAND, "tui", *folders], stdin=theirs, stdout=theirs, stderr=theirs) as viewer:
        try:
            eventually(
                lambda: shows(b"harbour") and all(read_pulse(store_folder(one)).run for one in folders)
            )
        finally:
            viewer.kill()
    os.close(ours), os.close(theirs)
    eventually(lambda: not any(read_pulse(store_folder(one)).watching for one in folders))
