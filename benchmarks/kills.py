"""Kills a real daemon with SIGKILL at seeded random moments while its folder changes, and checks the store each time."""

import contextlib
import gc
import importlib
import itertools
import os
import random
import re
import select
import shutil
import signal
import sqlite3
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from churn import EXAMPLES, Churn, differences, inputs_of
from misclose.cli.main import main
from misclose.daemon import inbox, recorder, watcher
from misclose.daemon.columns import to_blobs
from misclose.daemon.history import latest_run, list_runs, load_result
from misclose.daemon.location import store_folder
from misclose.daemon.pulse import read_pulse
from misclose.daemon.schema import DATABASE_FILE, STEPS
from misclose.engine import adjust

OLD_STORE = Path(__file__).parents[1] / "tests/releases/ef00410/store"
KILLS_A_STORE, KEEP = 10, 3
SURVEYS = ("mixed", "park", "dam")
# The function that does each stage, and the stage that follows it.
STAGES = {
    "upgrading": (recorder, "upgrade", "starting"),
    "reading": (inbox.Inbox, "look", "waiting"),
    "adjusting": (watcher, "adjust_readings", "waiting"),
    "storing": (recorder.Recorder, "record", "waiting"),
}


class Victim:
    """`misclose watch` in a fork of this process, which has done the imports. It writes its stages among its log."""

    def __init__(self, folder: Path, is_upgrade_due: bool) -> None:
        self._pipe, theirs = os.pipe()
        self.log = ""
        sys.stdout.flush()
        if pid := os.fork():
            self._pid = pid
            os.close(theirs)
            return
        try:
            os.dup2(theirs, 2)
            sys.stderr = os.fdopen(2, "w")
            _tell("starting")
            # Files are taken at once, or the daemon would spend most of its short life waiting.
            inbox.SETTLE = inbox.SETTLE_UNTERMINATED = 0.0
            for stage, (owner, name, after) in STAGES.items():
                if stage != "upgrading" or is_upgrade_due:
                    setattr(owner, name, _telling(getattr(owner, name), stage, after))
            sys.argv = ["misclose", "watch", str(folder), "--keep", str(KEEP)]
            main()
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)

    @property
    def stages(self) -> list[tuple[str, float]]:
        return [(stage, float(start)) for stage, start in re.findall(r"@(\w+) ([\d.]+)\n", self.log)]

    @property
    def lengths(self) -> dict[str, float]:
        """Seconds, of the first time that each stage was finished."""
        return {
            stage: end - start for (stage, start), (_, end) in reversed(list(itertools.pairwise(self.stages)))
        }

    def listen(self, seconds: float) -> bool:
        more = os.read(self._pipe, 65536) if select.select([self._pipe], [], [], seconds)[0] else b""
        self.log += more.decode(errors="replace")
        return bool(more)

    def wait_for(self, stage: str) -> None:
        while f"@{stage} " not in self.log:
            assert self.listen(60) and "stale:" not in self.log, self.log

    def kill(self) -> None:
        os.kill(self._pid, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        while self.listen(0):
            pass
        os.close(self._pipe)
        assert status == -signal.SIGKILL and "Traceback" not in self.log, self.log


def _tell(stage: str) -> None:
    os.write(2, f"@{stage} {time.monotonic():.6f}\n".encode())


def _telling(function: Callable, stage: str, after: str) -> Callable:
    def told(*arguments: object, **options: object) -> object:
        _tell(stage)
        value = function(*arguments, **options)
        _tell(after)
        return value

    return told


def check(store: Path, log: str, known: dict[int, float]) -> int:
    """Opens the store read-only, as a viewer would, so that the next daemon finds it as the kill left it.

    `known` holds the number and time of each run seen so far. Returns the store's format.
    """
    runs = {run.number: run.time for run in list_runs(store)}
    announced = {*map(int, re.findall(r" run (\d+): ", log)), read_pulse(store).run} - {None}
    assert announced <= runs.keys() and known.items() <= runs.items(), "A run was lost."
    assert sorted(runs) == list(range(1, len(runs) + 1)) and not list(store.glob("damaged*"))
    if not (path := store / DATABASE_FILE).exists():
        return 0
    with contextlib.closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        (version,) = database.execute("PRAGMA user_version").fetchone()
        columns = Counter(run for (run,) in database.execute("SELECT run FROM columns")) if version else {}
    assert sorted(columns) == sorted(runs)[-KEEP:], "A run and its tables were not stored together."
    for number in columns:
        result = load_result(store, number)
        assert result, "A run lacks a column."
        assert number in known or len(list(to_blobs(result))) == columns[number], "A run lacks a column."
    known |= runs
    return version


def catches_up(folder: Path, store: Path, known: dict[int, float]) -> Victim:
    """One more daemon is left alone until it has stored the run that a fresh adjustment gives."""
    fresh, daemon = adjust(folder), Victim(folder, False)
    deadline = time.monotonic() + 60
    try:
        daemon.wait_for("reading")
        while not ((run := latest_run(store)) and inputs_of(run.summary) == inputs_of(fresh.summary)):
            assert time.monotonic() < deadline, daemon.log
            daemon.listen(0.05)
    finally:
        daemon.kill()
    check(store, daemon.log, known)
    assert not (found := differences(load_result(store, run.number), fresh)), found
    return daemon


def kills(count: int, scratch: Path, seed: int = 1) -> Counter[str]:
    """How many kills landed in each stage. Most stores begin as one of the first release, and the others as none."""
    chance, landed = random.Random(seed), Counter()
    # How long each stage last took, in seconds.
    lengths = dict.fromkeys(["starting", *STAGES], 0.005)
    for first in range(0, count, KILLS_A_STORE):
        folder = scratch / f"survey-{first}"
        churn, store = Churn(folder, chance.choice(SURVEYS), chance), store_folder(folder)
        if chance.random() < 0.75:
            shutil.copytree(OLD_STORE, store)
        known = {run.number: run.time for run in list_runs(store)}
        version = check(store, "", known)
        for kill in range(first, min(first + KILLS_A_STORE, count)):
            churn.change()
            (folder / "spur.csv").write_text(f"from,to,dh\nK0,K{kill + 1},1.000\n")
            aim, share = (
                chance.choice(["starting", "reading", "adjusting", "storing", "storing"]),
                chance.random(),
            )
            is_upgrade_due, changes_meanwhile = version < len(STEPS), chance.random() < 0.3
            if is_upgrade_due and kill - first < 2:
                aim = "upgrading"
            daemon = Victim(folder, is_upgrade_due)
            try:
                if changes_meanwhile:
                    daemon.wait_for("reading" if aim in ("adjusting", "storing") else "starting")
                    churn.change()
                daemon.wait_for(aim)
                # Some kills come just after the stage, such as between the storing of a run and its line in the log.
                time.sleep(max(dict(daemon.stages)[aim] + 1.15 * share * lengths[aim] - time.monotonic(), 0))
            finally:
                daemon.kill()
            landed[daemon.stages[-1][0]] += 1
            lengths |= daemon.lengths
            version = check(store, daemon.log, known)
        lengths |= catches_up(folder, store, known).lengths
        shutil.rmtree(folder)
        shutil.rmtree(store)
    return landed


def warm_up() -> None:
    """Loads what a daemon loads only when it needs it, so that no fork has to."""
    for module in ("cli.output.run_log", "daemon.projects", "daemon.supervisor"):
        importlib.import_module(f"misclose.{module}")
    for survey in SURVEYS:
        adjust(EXAMPLES / survey)
    gc.freeze()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["MISCLOSE_STATE"] = f"{scratch}/state"
        os.environ.pop("MISCLOSE_NOTIFY", None)
        warm_up()
        began = time.monotonic()
        landed = kills(int(sys.argv[1]) if sys.argv[1:] else 1000, Path(scratch))
    where = ", ".join(f"{count} {stage}" for stage, count in landed.most_common())
    print(f"{landed.total():,} kills in {time.monotonic() - began:.0f} s ({where}): no store was harmed")
