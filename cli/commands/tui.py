import gc
import os
import sys
from typing import Annotated

import typer

from misclose.cli.options import Folders, Poll, State, require_folder
from misclose.engine.basics.problems import InputError


def tui(
    folders: Folders,
    state: State = None,
    poll: Poll = False,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="Change nothing, and start no daemon.")
    ] = False,
    plain: Annotated[bool, typer.Option("--ascii", help="Draw with ASCII signs only.")] = False,
) -> None:
    """Open the viewer on a folder, or on the list of several.

    It attaches to each folder's daemon, or runs one for as long as it is open.
    """
    from misclose.cli.own_daemon import daemons_for
    from misclose.daemon.projects import projects_in, require_stores_apart

    if not has_terminal():
        raise InputError("The viewer needs a terminal. Over SSH add -t, or use misclose status.")
    projects, warnings = projects_in(folders, state)
    # A folder that has gone still has its stored runs, and the viewer says that they are stale.
    if len(folders) == 1 and not projects[0].store.exists():
        require_folder(folders[0])
    if not read_only:
        require_stores_apart(projects)
    stores = {one.folder: one.store for one in projects if not read_only and os.path.isdir(one.folder)}  # noqa: PTH112
    ascii_only = plain or not _is_unicode()
    with daemons_for(stores, ["--poll"] if poll else []):
        # Searching the imports for garbage would only delay the first screen.
        gc.disable()
        if len(folders) == 1:
            from misclose.tui.feed import Feed

            feed = Feed(projects[0].store)
            from misclose.tui.app import Viewer

            viewer = Viewer(projects[0].folder, feed, read_only=read_only, ascii_only=ascii_only)
        else:
            from misclose.tui.projects import ProjectsViewer

            viewer = ProjectsViewer(projects, warnings, read_only=read_only, ascii_only=ascii_only)
        gc.freeze()
        gc.enable()
        viewer.run()


def has_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def _is_unicode() -> bool:
    # Python takes the locale C for UTF-8, so the variable itself is asked.
    return "utf" in sys.stdout.encoding.lower() and os.environ.get("LC_ALL") not in ("C", "POSIX")
