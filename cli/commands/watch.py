import os
import signal
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from misclose.cli.options import Folders, Overrides, Poll, State, parse_overrides, require_folder
from misclose.engine.basics.problems import InputError

if TYPE_CHECKING:
    from misclose.daemon.projects import Project

# Before a store that could not be had is tried again.
RETRY_SECONDS = 3.0


def watch(
    folders: Folders,
    poll: Poll = False,
    state: State = None,
    overrides: Overrides = None,
    keep: Annotated[int, typer.Option(min=1, metavar="RUNS", help="Runs whose full tables are kept.")] = 20,
    keep_history: Annotated[
        int, typer.Option(min=0, metavar="RUNS", help="Runs whose summaries are kept. 0: all.")
    ] = 0,
    notify: Annotated[
        list[str] | None,
        typer.Option(
            envvar="MISCLOSE_NOTIFY",
            metavar="URL",
            help="A webhook or an Apprise address for alerts. Repeatable.",
        ),
    ] = None,
    until_input_ends: Annotated[bool, typer.Option("--until-input-ends", hidden=True)] = False,
) -> None:
    """Watch folders, and store a new run whenever one changes.

    Stays in the foreground and logs one line a run. Each folder is a project of its own, and every option applies to each.
    """
    stop = _stop_on_signals()
    if until_input_ends:
        threading.Thread(target=_stop_at_end_of_input, args=(stop,), daemon=True).start()

    from misclose.cli.output.run_log import daemon_log, log_run
    from misclose.daemon import watcher
    from misclose.daemon.alerts import message_about
    from misclose.daemon.courier import check_addresses, deliver
    from misclose.daemon.projects import projects_in, require_stores_apart
    from misclose.daemon.recorder import Retention
    from misclose.daemon.supervisor import supervise
    from misclose.engine.settings.file import parse_settings

    if len(folders) == 1:
        require_folder(folders[0])
    log, values = daemon_log(), parse_overrides(overrides)
    parse_settings("", values)
    projects, warnings = projects_in(folders, state)
    for warning in warnings:
        log.warning(warning)

    def watch_one(project: "Project", stop: threading.Event) -> None:
        watcher.watch(
            project.folder,
            project.store,
            name=project.name,
            poll=poll,
            overrides=values,
            keep=Retention(keep, keep_history),
            notify=notify or (),
            stop=stop,
            on_run=partial(log_run, log),
            on_error=lambda problem: log.error(f"stale: {problem}"),
        )

    def announce_crash(project: "Project", news: str) -> None:
        daemon_log(project.name)
        deliver(message_about(project.name, "CRASHED", [news]), notify or (), _stop_on_signals())

    if len(folders) == 1:
        watch_one(projects[0], stop)
    else:
        check_addresses(notify or ())
        require_stores_apart(projects)
        supervise(projects, partial(_serve_among_others, watch_one), announce_crash, stop)


def _serve_among_others(watch_one: Callable[["Project", threading.Event], None], project: "Project") -> None:
    """The life of one project's process. Where a lone daemon would refuse to start, this one waits for its store."""
    from misclose.cli.output.run_log import daemon_log

    stop, log, reported = _stop_on_signals(), daemon_log(project.name), None
    while not stop.is_set():
        try:
            watch_one(project, stop)
        except InputError as error:
            if error.problem != reported:
                log.error(f"not watched: {error} It is tried again every {RETRY_SECONDS:.0f} s.")
            reported = error.problem
            stop.wait(RETRY_SECONDS)
        except Exception:
            log.exception("misclose failed. Please report it, with the files.")
            sys.exit(1)


def _stop_on_signals() -> threading.Event:
    stop = threading.Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup the daemon must outlive its terminal.
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def _stop_at_end_of_input(stop: threading.Event) -> None:
    """A viewer's own daemon reads a pipe from it, which closes however the viewer ends."""
    while os.read(sys.stdin.fileno(), 1024):
        pass
    stop.set()
