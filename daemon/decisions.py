"""Writes the user's decisions to `misclose.toml`, keeping its comments."""

import contextlib
import datetime
import fcntl
import os
import re
import secrets
import stat
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import tomlkit
from msgspec.structs import replace
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from misclose.engine.basics.problems import InputError
from misclose.engine.result.fixes import LISTS, Entry
from misclose.engine.settings.file import parse_settings, settings_text
from misclose.engine.settings.sections import (
    SETTINGS_FILE,
    Acceptance,
    Acknowledgement,
    Correction,
    Exclusion,
    Settings,
)

LOCK_WAIT_SECONDS = 10.0
_HEADER = re.compile(r"""\s*\[\[?\s*["']?[A-Za-z_]""")
_EXCLUDE_HEADER = re.compile(r"""\s*\[\[\s*["']?exclude["']?\s*\]\]""")

# From the file's text and its settings, the new text and the settings that it must then give.
Edit = Callable[[str, Settings], tuple[str, Settings]]


def exclude(folder: Path, exclusion: Exclusion) -> None:
    _add_entries(folder, "exclude", [exclusion])


def acknowledge(folder: Path, alerts: Sequence[Acknowledgement]) -> None:
    _add_entries(folder, "acknowledged", alerts)


def accept(folder: Path, acceptance: Acceptance) -> None:
    _add_entries(folder, "accepted", [acceptance])


def write_fix(folder: Path, entry: Entry) -> None:
    _add_entries(folder, LISTS[type(entry)], [entry])


def restore(folder: Path, exclusion: Exclusion) -> None:
    """Removes every entry equal to `exclusion`. There may be none, if another viewer was quicker."""

    def edit(text: str, settings: Settings) -> tuple[str, Settings]:
        for index in reversed(range(len(settings.exclude))):
            if settings.exclude[index] == exclusion:
                text = _without_entry(text, index)
        return text, replace(settings, exclude=tuple(e for e in settings.exclude if e != exclusion))

    _rewrite(folder, edit)


def _add_entries(folder: Path, key: str, entries: Sequence[Entry | Acknowledgement | Acceptance]) -> None:
    """Adds those that are not there yet. Corrections add up, so one that differs only in its reason is there."""

    def edit(text: str, settings: Settings) -> tuple[str, Settings]:
        present = [_bare(entry) for entry in getattr(settings, key)]
        new = [entry for entry in entries if _bare(entry) not in present]
        rows = msgspec.to_builtins(new, builtin_types=[datetime.date])
        wanted = replace(settings, **{key: (*getattr(settings, key), *new)})
        document = tomlkit.parse(text)
        if isinstance(inline := document.get(key), Array):
            for values in rows:
                row = tomlkit.inline_table()
                row.update(values)
                inline.append(row)
            return document.as_string(), wanted
        before = text.rstrip("\n") + "\n\n" if text.strip() else ""
        for values in rows:
            if "rename" in values:
                names = tomlkit.inline_table()
                names.update(values["rename"])
                values["rename"] = names
        return before + tomlkit.dumps({key: rows}) if new else text, wanted

    _rewrite(folder, edit)


def _bare(entry: object) -> object:
    return replace(entry, reason="") if isinstance(entry, Correction) else entry


def change_settings(folder: Path, values: Mapping[str, Any]) -> None:
    """`values` maps dotted keys, such as "gnss.scale", to their new values."""

    def edit(text: str, _: Settings) -> tuple[str, Settings]:
        wanted = parse_settings(text, values)
        document = tomlkit.parse(text)
        for key, value in values.items():
            *sections, last = key.split(".")
            table: Any = document
            for section in sections:
                if section not in table:
                    table[section] = {}
                table = table[section]
            table[last] = value
        return document.as_string(), wanted

    _rewrite(folder, edit)


def _without_entry(text: str, index: int) -> str:
    document = tomlkit.parse(text)
    if isinstance(inline := document["exclude"], Array):
        del inline[index]
        return document.as_string()
    # By lines, because tomlkit would take with the entry the comments that follow it.
    lines = text.split("\n")
    start = [n for n, line in enumerate(lines) if _EXCLUDE_HEADER.match(line)][index]
    following = next((n for n in range(start + 1, len(lines)) if _HEADER.match(lines[n])), len(lines))
    end = 1 + max(n for n in range(start, following) if lines[n].partition("#")[0].strip())
    comments = [line for line in lines[start:end] if line.lstrip().startswith("#")]
    if start and not lines[start - 1].strip():
        start -= 1
    return "\n".join(lines[:start] + comments + lines[end:])


def _rewrite(folder: Path, edit: Edit) -> None:
    try:
        with _turn(folder) as directory:
            original = settings_text(folder)
            text = original.replace("\r\n", "\n")
            edited = _edited(text, edit)
            if edited != text:
                _replace(folder, edited.replace("\n", "\r\n") if "\r\n" in original else edited)
                # Some network file systems cannot sync a folder.
                with contextlib.suppress(OSError):
                    os.fsync(directory)
    except OSError as error:
        message = f"It cannot be written: {error.strerror}. Check that you may write to it and to {folder}."
        raise InputError(message, SETTINGS_FILE) from error


def _edited(text: str, edit: Edit) -> str:
    settings = parse_settings(text)
    try:
        edited, wanted = edit(text, settings)
        if parse_settings(edited) == wanted:
            return edited
    except InputError as error:
        raise InputError(f"The change was not made. {error.problem.message}", SETTINGS_FILE) from error
    except TOMLKitError as error:
        raise InputError(f"The change was not made: {error}. Make it by hand.", SETTINGS_FILE) from error
    raise InputError("The change does not fit the way the file is laid out. Make it by hand.", SETTINGS_FILE)


@contextlib.contextmanager
def _turn(folder: Path) -> Iterator[int]:
    """Locks the folder itself: the file is replaced, and a lock on it would go with it."""
    directory = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        deadline = time.monotonic() + LOCK_WAIT_SECONDS
        while not _locked(directory):
            if time.monotonic() > deadline:
                raise InputError("Another viewer is changing it. Try again.", SETTINGS_FILE)
            time.sleep(0.005)
        yield directory
    finally:
        os.close(directory)


def _locked(directory: int) -> bool:
    try:
        fcntl.flock(directory, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is a file system without locks, where the replacement is still atomic.
        return not isinstance(error, BlockingIOError)
    return True


def _replace(folder: Path, text: str) -> None:
    target = Path(os.path.realpath(folder / SETTINGS_FILE))
    if not target.is_relative_to(folder.resolve()):
        raise InputError("This link leads out of the folder. Make the change by hand.", SETTINGS_FILE)
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError("It is read-only for you. Make it writable, or ask its owner.", SETTINGS_FILE)
    temporary = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                _copy_permissions(target.stat(), file.fileno())
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_permissions(status: os.stat_result, descriptor: int) -> None:
    """As far as the user's rights and the file system allow."""
    for owner, group in (-1, status.st_gid), (status.st_uid, -1):
        with contextlib.suppress(OSError):
            os.fchown(descriptor, owner, group)
    with contextlib.suppress(OSError):
        os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
