"""`watch` and `status` on several folders, with real processes."""

import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from rich.cells import cell_len

from misclose.daemon.history import latest_run
from misclose.daemon.location import store_folder
from misclose.daemon.projects import projects_in
from misclose.daemon.pulse import read_pulse
from misclose.daemon.schema import DATABASE_FILE
from support.command import COMMAND, eventually, misclose, misclose_json
from support.process import Process
from support.watching import BLUNDER, LOOP, SPUR, Daemon

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It finds child processes in /proc.")


def project(folder, **files):
    folder.mkdir(parents=True)
    for name, text in {"loop": LOOP, **files}.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def pulse(folder):
    return read_pulse(store_folder(folder))


def verdict(folder):
    run = pulse(folder).run and latest_run(store_folder(folder))
    return run and run.summary.verdict


def children(daemon):
    pid = daemon.child.pid
    return [int(one) for one in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def test_folders_of_one_name_are_told_apart_in_the_log_and_in_alerts(tmp_path):
    north, south = project(tmp_path / "north/survey"), project(tmp_path / "south/survey")
    (south / "misclose.toml").write_text("[levelling]\nsd_mm_per_sqrt_km = 2\n")
    with Process(north, south, north, "--set", "project.client='Port'") as daemon:
        eventually(lambda: verdict(north) and verdict(south))
        summaries = [latest_run(store_folder(folder)).summary for folder in (north, south)]
        (south / "blunder.csv").write_text(BLUNDER)
        eventually(lambda: verdict(south) == "fail")
        daemon.child.send_signal(signal.SIGHUP)
        assert daemon.child.wait(30) == 0
    # The loop misses by 2 mm over three sections, of 1 mm and of 2 mm each.
    assert [one.networks[0].vtpv for one in summaries] == pytest.approx([4 / 3, 4 / 12])
    assert [one.settings.project.client for one in summaries] == ["Port", "Port"]
    assert "north/survey: run 1: PASS" in daemon.log and "south/survey: run 2: FAIL" in daemon.log
    assert "is given more than once" in daemon.log and "Another daemon" not in daemon.log
    with closing(sqlite3.connect(store_folder(south) / DATABASE_FILE)) as database:
        ((title,),) = database.execute("SELECT title FROM messages")
    assert title.startswith("misclose, south/survey: FAIL")
    assert not pulse(north).watching and not pulse(south).watching


def test_faults_at_the_start_hold_up_no_other_project_and_are_outlived(tmp_path):
    sound, broken, held = (project(tmp_path / name) for name in ("sound", "broken", "held"))
    missing = tmp_path / "missing"
    (broken / "misclose.toml").write_text("[levelling\n")
    with Daemon(held, store_folder(held)) as rival:
        rival.next_run()
        daemon = Process(broken, missing, held, sound)
        with daemon:
            eventually(lambda: verdict(sound) and pulse(broken).error and pulse(missing).error)
            eventually(lambda: "held: not watched" in daemon.child.stderr.readline())
            rival.__exit__()
            (broken / "misclose.toml").unlink()
            project(missing)
            (held / "blunder.csv").write_text(BLUNDER)
            eventually(lambda: [verdict(one) for one in (broken, missing, held)] == ["pass", "pass", "fail"])
    assert daemon.child.returncode == 0


@on_linux
def test_a_process_that_hangs_holds_up_no_other_and_one_that_dies_is_started_again(tmp_path, hook):
    first, second = project(tmp_path / "first"), project(tmp_path / "second")
    with Process(first, second, "--notify", hook.url) as daemon:
        eventually(lambda: verdict(first) and verdict(second))
        of_first = children(daemon)[0]
        os.kill(of_first, signal.SIGSTOP)
        try:
            for folder in (first, second):
                (folder / "blunder.csv").write_text(BLUNDER)
            eventually(lambda: verdict(second) == "fail")
            assert verdict(first) == "pass"
        finally:
            os.kill(of_first, signal.SIGKILL)
        eventually(lambda: verdict(first) == "fail" and len(hook.told) == 3)
        daemon.child.kill()
        eventually(lambda: not pulse(first).watching and not pulse(second).watching)
    assert "first: The project's process ended by signal 9" in daemon.log
    assert sum("first: CRASHED: The project's process ended by signal 9" in text for text in hook.told) == 1


def test_a_daemon_under_nohup_outlives_its_terminal(tmp_path):
    first, second = project(tmp_path / "first"), project(tmp_path / "second")
    with subprocess.Popen(["nohup", *COMMAND, "watch", first, second], stdout=subprocess.DEVNULL) as daemon:
        try:
            eventually(lambda: verdict(first) and verdict(second))
            daemon.send_signal(signal.SIGHUP)
            (second / "spur.csv").write_text(SPUR)
            eventually(lambda: pulse(second).run == 2)
            assert daemon.poll() is None
        finally:
            daemon.terminate()


def test_options_that_suit_no_project_are_refused_at_once(tmp_path):
    first, second = project(tmp_path / "first"), project(tmp_path / "second")
    for option, words in (
        (["--state", first / "state"], "inside the watched folder"),
        (["--notify", "nonsense"], "Apprise does not understand"),
    ):
        done = misclose("watch", first, second, *option)
        assert done.returncode == 2 and words in done.stderr


def test_a_link_to_a_folder_is_that_folder_and_one_inside_another_is_named(tmp_path):
    inner = project(tmp_path / "site/site")
    (tmp_path / "link").symlink_to(inner)
    projects, warnings = projects_in([inner.parent, inner, tmp_path / "link"], None)
    assert [one.name for one in projects] == [f"{tmp_path.name}/site", "site/site"]
    assert len(warnings) == 2 and "more than once" in warnings[0] and "lies inside" in warnings[1]


def test_status_lists_every_project_worst_first(tmp_path):
    sound, stale, damaged, unwatched = (
        project(tmp_path / name) for name in ("sound", "stale", "damaged", "한강" * 12 + "\x1b[2J")
    )
    failing = project(tmp_path / "failing", blunder=BLUNDER)
    store_folder(damaged).mkdir()
    (store_folder(damaged) / DATABASE_FILE).write_text("This is no database. " * 20)
    with Daemon(stale, store_folder(stale)) as daemon:
        daemon.next_run()
    folders = [sound, stale, damaged, unwatched, tmp_path / os.fsdecode(b"gone\xff"), failing]
    with Daemon(sound, store_folder(sound)) as first, Daemon(failing, store_folder(failing)) as second:
        first.next_run(), second.next_run()
        done, alone = misclose("status", *folders), misclose_json("status", failing, "--full")
        listed = misclose_json("status", *folders, "--full")["projects"]
        pages = misclose("status", sound, stale, "--full")
    lines = done.stdout.splitlines()
    words = ["FAIL", "NO RUN", "NO RUN", "NO RUN", "was pass", "PASS"]
    assert [line.partition("  ")[0] for line in lines] == words and done.returncode == 2
    assert max(map(cell_len, lines)) < 80 and "\x1b" not in done.stdout
    assert "FAULT" in lines[1] and "UNWATCHED" in lines[2] and "STALE" in lines[4]
    assert listed[0] == {"path": str(failing), "name": "failing", "exit_status": 1, **alone}
    assert [one["exit_status"] for one in listed] == [1, 2, 2, 2, 1, 0]
    assert "damaged" in listed[1]["error"]["message"] and "no such folder" in listed[3]["error"]["message"]
    assert pages.returncode == 1 and f"{stale}\nSTALE: PASS" in pages.stdout
