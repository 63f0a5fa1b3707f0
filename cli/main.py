"""The command line: its commands, and how it ends."""

import atexit
import gc
import io
import os
import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer

from misclose.cli.commands import (
    adjust,
    check,
    compare,
    deform,
    demo,
    export,
    fix,
    init,
    plan,
    read,
    runs,
    series,
    status,
    transform,
    tui,
    tune,
    watch,
)
from misclose.cli.output.streams import NO_RESULT, say, tell
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.process import own_process

app = typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)

for command in (
    demo.demo,
    tui.tui,
    watch.watch,
    status.status,
    adjust.adjust,
    read.read,
    init.init,
    check.check,
    fix.fix,
    tune.tune,
    compare.compare,
    series.series,
    deform.deform,
    transform.transform,
    plan.plan,
    export.export,
    runs.runs,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"misclose {version('misclose')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Live least-squares adjustment of survey networks.

    Exit status: 0 all is well, 1 the result needs attention, 2 there is no result.
    """


def main() -> None:
    # The solver holds BLAS to one thread; saying so before numpy loads saves starting the others.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    own_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    ending: list[SystemExit] = []
    # A command that ends by itself makes no garbage worth the search for it.
    if not {"watch", "tui", "demo"} & set(sys.argv[1:2]):
        gc.disable()
        atexit.register(_leave, ending)
    # Typer builds each command that it knows, on every run.
    named = [
        one for one in app.registered_commands if one.callback and one.callback.__name__ in sys.argv[1:2]
    ]
    app.registered_commands = named or app.registered_commands
    try:
        _run()
    except SystemExit as end:
        ending.append(end)
        raise


def _leave(ending: list[SystemExit]) -> None:
    """Runs after the other exit handlers, and saves taking each module and array apart."""
    if ending and isinstance(status := ending[0].code, int):
        with suppress(OSError, ValueError):
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(status)


def _run() -> None:
    try:
        app(prog_name="misclose")
    except InputError as error:
        tell(str(error))
        sys.exit(NO_RESULT)
    except MemoryError:
        tell("The memory ran out. Split the network into districts, or use a larger machine.")
        sys.exit(NO_RESULT)
    except BrokenPipeError:
        os._exit(128 + signal.SIGPIPE)
