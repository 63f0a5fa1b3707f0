import sys

from misclose.cli.options import Folder, Poll, State, require_folder
from misclose.engine.problems import InputError


def tui(folder: Folder, state: State = None, poll: Poll = False) -> None:
    """Open the viewer on a folder.

    It attaches to the folder's daemon, or runs one for as long as it is open.
    """
    from misclose.cli.own_daemon import daemon_for

    folder = require_folder(folder)
    if not has_terminal():
        raise InputError("The viewer needs a terminal. Over SSH add -t, or use misclose status.")
    with daemon_for(folder, state, ["--poll"] if poll else []) as store:
        from misclose.tui.app import Viewer

        Viewer(folder, store).run()


def has_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()
