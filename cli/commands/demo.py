import signal
import sys
import tempfile
import threading
from pathlib import Path

from misclose.cli.commands.tui import has_terminal


def demo() -> None:
    """Take a small simulated survey from FAIL to PASS and a PDF, in a scratch folder.

    Without a terminal it prints the runs and ends.
    """
    from misclose.cli.demo.story import Narrator
    from misclose.cli.own_daemon import daemon_for

    # Leaving by exception removes the scratch folder.
    for number in (signal.SIGHUP, signal.SIGTERM):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    with tempfile.TemporaryDirectory(prefix="misclose-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch, "demo")
        folder.mkdir()
        with daemon_for(folder, Path(scratch, "state")) as store:
            narrator = Narrator(folder, store)
            if not has_terminal():
                narrator.print_story()
                return
            from misclose.tui.app import Viewer
            from misclose.tui.feed import Feed

            closed = threading.Event()
            viewer = Viewer(folder, Feed(store), caption=lambda: narrator.caption)
            player = threading.Thread(
                target=narrator.play, args=(closed, lambda: viewer.exports > 0), daemon=True
            )
            player.start()
            try:
                viewer.run()
            finally:
                closed.set()
                player.join()
