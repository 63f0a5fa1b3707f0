"""Runs a `misclose` command as a child process, so that the viewer computes nothing and never waits."""

import asyncio
import contextlib
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

import msgspec

from misclose.engine.basics.problems import InputError


async def ask(arguments: Sequence[str], progress: Callable[[str], None]) -> dict[str, Any]:
    """The command's JSON, or an InputError with its last message. Cancelling this ends the command."""
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "misclose.cli", *arguments, "--json"),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=pipe,
        stderr=pipe,
        env={**os.environ, "MISCLOSE_PROGRESS": "1", "PYTHONUTF8": "1"},
    )
    assert child.stdout is not None
    assert child.stderr is not None
    last_message = ""
    try:
        output = asyncio.ensure_future(child.stdout.read())
        async for message in child.stderr:
            if text := message.decode(errors="replace").strip():
                last_message = text
                progress(text)
        printed = await output
    finally:
        with contextlib.suppress(ProcessLookupError):
            child.kill()
        await child.wait()
    try:
        return msgspec.json.decode(printed, type=dict[str, Any])
    except msgspec.DecodeError:
        raise InputError(last_message or "The command gave no answer.") from None
