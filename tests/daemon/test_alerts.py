import os
import resource
import sqlite3
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from misclose.daemon.decisions import acknowledge
from misclose.daemon.history import list_alerts, load_heights
from misclose.daemon.location import store_folder
from misclose.daemon.pulse import read_pulse
from misclose.daemon.schema import DATABASE_FILE
from misclose.daemon.watcher import watch
from misclose.engine.basics.problems import InputError
from misclose.engine.settings.sections import Acknowledgement
from series import FIRST, simulate
from support import daily
from support.command import eventually, misclose
from support.process import Process
from support.watching import BLUNDER, LOOP, Daemon


def run_where(daemon, condition):
    while not condition(run := daemon.next_run()):
        pass
    return run


def write_series(folder, heights):
    rows = [f"A,{FIRST + day},{height:.4f}" for day, height in enumerate(heights)]
    (folder / "a.csv").write_text("\n".join(["name,date,height", *rows, ""]))


def test_a_year_of_baselines_with_one_antenna_lowered_is_told_once(folder, hook):
    store = store_folder(folder)
    daily.write_control(folder)
    hook.answer = lambda request: 503 if len(hook.requests) == 1 else 200
    with Daemon(folder, store, notify=[hook.url]) as daemon:
        daily.write_days(folder, range(365), "ROOF", 200)
        run = run_where(daemon, lambda run: len(run.summary.files) == 366)
        ((name, event),) = run.summary.open_alerts
        assert (name, str(event.date), event.size_mm) == ("ROOF", "2025-07-20", pytest.approx(-30, abs=4))
        eventually(lambda: hook.told)
        status = misclose("status", folder)
        assert status.returncode == 1 and status.stdout.startswith("REVIEW  1 open alert")
    with Daemon(folder, store, notify=[hook.url]) as daemon:
        daily.write_days(folder, [365], "ROOF", 200)
        run_where(daemon, lambda run: len(run.summary.files) == 367)
        acknowledge(folder, [Acknowledgement(station=name, kind="step", date=event.date)])
        run_where(daemon, lambda run: not run.summary.open_alerts)
    (message,) = hook.told
    assert "ROOF sank" in message and [alert.station for alert in list_alerts(store)] == ["ROOF"]


def test_old_events_are_stored_and_not_sent_and_heights_outlast_their_files(folder, store, hook):
    heights = simulate(1500, np.random.default_rng(2)) + 0.1 * (np.arange(1500) > 300)
    write_series(folder, heights)
    (folder / "loop.csv").write_text(LOOP)
    with Daemon(folder, store, notify=[hook.url]) as daemon:
        assert daemon.next_run().summary.open_alerts
        (folder / "a.csv").write_text(f"name,date,height\nA,{FIRST + 1500},100.1\n")
        (folder / "blunder.csv").write_text(BLUNDER)
        eventually(lambda: hook.told)
    assert len(hook.told) == 1 and "FAIL" in hook.told[0] and "was REVIEW" in hook.told[0]
    assert len(list_alerts(store)) == 1 and len(load_heights(store, "A").days) == 1501


def test_data_that_stops_arriving_is_noticed_by_the_clock(folder, store, hook, monkeypatch):
    heights = simulate(51, np.random.default_rng(2))
    write_series(folder, heights[:50])
    with Daemon(folder, store, notify=[hook.url], poll=True) as daemon:
        assert not daemon.next_run().summary.open_alerts
        now = time.time
        monkeypatch.setattr(time, "time", lambda: now() + 8 * 86400)
        assert [event.kind for _, event in daemon.next_run().summary.open_alerts] == ["silent"]
        assert "no new height" in eventually(lambda: hook.told)[0]
        write_series(folder, heights)
        assert not daemon.next_run().summary.open_alerts


def test_each_outage_is_told_once_whatever_the_folder_is_called(tmp_path, store, hook):
    folder, away = tmp_path / os.fsdecode(b"Stra\xdfe"), tmp_path / "away"
    folder.mkdir()
    (folder / "loop.csv").write_text(LOOP)
    with Daemon(folder, store, notify=[hook.url]) as daemon:
        daemon.next_run()
        folder.rename(away)
        eventually(lambda: hook.told)
        (away / "bad.csv").write_text("from,to,dh\nC,D,0.5\nD,E,x\n")
        away.rename(folder)
        eventually(lambda: len(hook.told) == 2)
    for _ in ("a new outage", "the same one, after a restart"):
        with Daemon(folder, store, notify=[hook.url]) as daemon:
            if folder.exists():
                folder.rename(away)
            daemon.next_error()
            eventually(lambda: len(hook.told) >= 3)
    assert [text.split(": ")[1].split()[0] for text in hook.told] == ["STALE", "REVIEW", "STALE"]
    assert hook.told[0].startswith("misclose, Stra\ufffde: ")


def test_the_same_outage_is_told_again_with_no_run_between(folder, store, hook):
    (folder / "loop.csv").write_text(LOOP)
    with Daemon(folder, store, notify=[hook.url]) as daemon:
        daemon.next_run()
        for count in (1, 2):
            away = folder.rename(folder.with_name("away"))
            eventually(lambda count=count: len(hook.told) == count)
            away.rename(folder)
            eventually(lambda: not read_pulse(store).error)
    assert hook.told[0] == hook.told[1] and daemon.runs.empty()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_full_disk_is_told_without_the_store(folder, hook):
    (folder / "loop.csv").write_text(LOOP)
    with Process(folder, "--notify", hook.url) as daemon:
        daemon.run()
        resource.prlimit(daemon.child.pid, resource.RLIMIT_FSIZE, (8192, -1))
        (folder / "blunder.csv").write_text(BLUNDER)
        eventually(lambda: hook.told)
    (message,) = hook.told
    assert "STALE" in message and "free space" in message


def test_a_store_that_keeps_the_daemon_from_starting_is_told_once(folder, store, hook):
    store.mkdir()
    with closing(sqlite3.connect(store / DATABASE_FILE)) as database:
        database.execute("PRAGMA user_version = 99")
    for _ in range(2):
        with pytest.raises(InputError, match="newer misclose"):
            watch(folder, store, notify=[hook.url], stop=threading.Event(), on_run=print, on_error=print)
    (message,) = hook.told
    assert "STALE" in message and "newer misclose" in message
