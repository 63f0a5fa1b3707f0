"""Which files of a folder are input. The daemon and a single adjustment share this, so they agree."""

import os
import stat
from dataclasses import dataclass
from pathlib import Path

from misclose.engine.basics.memory import require_memory
from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.readers.limits import LARGEST_FILE, is_temporary
from misclose.engine.settings.sections import SETTINGS_FILE
from misclose.engine.survey.reading import Reading


@dataclass(frozen=True)
class Entry:
    """A file as a scan saw it. A file whose entry is unchanged need not be read again."""

    location: Path
    # Size, inode, and the times of the last change to content and to attributes.
    stamp: tuple[int, ...] = ()
    # Why it cannot be read, or "".
    fault: str = ""


def scan(root: Path, below: Path | None = None) -> dict[str, Entry]:
    """The input files under `below` (by default the whole folder), by their path from `root`."""
    entries = {}
    pending = [below or root]
    while pending:
        folder = pending.pop()
        try:
            children = list(folder.iterdir())
        except OSError as error:
            if folder == (below or root):
                raise InputError(f"The folder cannot be opened: {error.strerror}.", str(folder)) from error
            entries[relative_name(folder, root)] = Entry(folder, fault=_unreadable(error))
            continue
        for child in children:
            if is_temporary(child.name) or child == root / SETTINGS_FILE:
                continue
            if os.path.isdir(child) and not os.path.islink(child):  # noqa: PTH112, PTH114 (these never raise)
                pending.append(child)
            elif entry := examine(child, root):
                entries[relative_name(child, root)] = entry
    return dict(sorted(entries.items()))


def relative_name(location: Path, root: Path) -> str:
    return os.fsencode(location.relative_to(root).as_posix()).decode(errors="backslashreplace")


def examine(location: Path, root: Path | None = None) -> Entry | None:
    """The entry for a file, or None if the file has gone. With `root`, a link must not lead out of that folder."""
    try:
        status = location.lstat()
    except FileNotFoundError:
        return None
    except OSError as error:
        return Entry(location, fault=_unreadable(error))
    if stat.S_ISLNK(status.st_mode):
        try:
            status = location.stat()
        except OSError as error:
            return Entry(location, fault=_unreadable(error))
        if root and not location.resolve().is_relative_to(root.resolve()):
            return Entry(location, fault="This link leads out of the folder. Copy the file in instead.")
    if not stat.S_ISREG(status.st_mode):
        return Entry(location, fault="This is a pipe, a device or a link to a folder, not a file. Remove it.")
    return Entry(location, (status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns))


def load(entry: Entry) -> bytes:
    """The file's bytes, or an InputError."""
    if entry.fault:
        raise InputError(entry.fault)
    if entry.stamp[0] > LARGEST_FILE:
        raise InputError(
            f"The file is larger than the limit of {LARGEST_FILE // 2**20} MB. Split it, or move it out of the folder."
        )
    require_memory(8 * entry.stamp[0], "Reading this file")
    try:
        # Without O_NONBLOCK, a pipe put in the file's place since the scan would hold us for ever.
        with os.fdopen(os.open(entry.location, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            return file.read(entry.stamp[0] + 1) or b""
    except OSError as error:
        raise InputError(_unreadable(error)) from error


def refused(path: str, error: InputError) -> Reading:
    """The reading of a file that could not be loaded."""
    return Reading(path, "", None, problems=(Problem(path, None, error.problem.message),))


def _unreadable(error: OSError) -> str:
    return f"The file cannot be opened: {error.strerror}. Check that it exists and that you may read it."
