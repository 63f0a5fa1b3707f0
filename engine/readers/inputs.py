"""Reads the files and folders that a user names."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.folder import Entry, examine, load, refused, relative_name, scan
from misclose.engine.settings.sections import SETTINGS_FILE, Settings
from misclose.engine.survey.reading import Reading

Read = tuple[str, list[Reading]]
Mapper = Callable[[Callable[[str], Read], Sequence[str]], Iterable[Read]]


def common_folder(paths: Sequence[Path]) -> Path:
    """The folder whose settings apply, and from which files are named."""
    if not paths:
        raise InputError("Name at least one file or folder.")
    for path in paths:
        if not os.path.lexists(path):
            raise InputError("There is no such file or folder.", str(path))
    return Path(
        os.path.commonpath([path if path.is_dir() else path.parent for path in map(_absolute, paths)])
    )


def read_paths(
    paths: Sequence[Path],
    settings: Settings,
    progress: Callable[[str], None] = lambda _: None,
    map_files: Mapper = map,
    root: Path | None = None,
) -> list[Reading]:
    """`map_files` may share the files among processes, and answer in any order.

    Files are named from `root`, which is by default the folder that holds them all.
    """
    root = root or common_folder(paths)
    entries: dict[str, Entry] = {}
    named = set(map(_absolute, paths))
    for path in map(_absolute, paths):
        if path.is_dir():
            entries |= scan(root, path)
        elif path.name != SETTINGS_FILE and (entry := examine(path)):
            entries[relative_name(path, root)] = entry

    def read(name: str) -> Read:
        # Only a process that reads loads the readers.
        from misclose.engine.readers.contents import read_contents

        try:
            return name, read_contents(name, load(entries[name]), settings, entries[name].location in named)
        except InputError as error:
            return name, [refused(name, error)]

    readings: dict[str, list[Reading]] = {}
    progress("reading")
    for name, own in map_files(read, list(entries)):
        readings[name] = own
        progress(f"read {len(readings):,} of {len(entries):,} files")
    return [reading for name in entries for reading in readings[name]]


def _absolute(path: Path) -> Path:
    """Without following links, so that a file keeps the name and folder that the user gave."""
    return Path(os.path.normpath(path.absolute()))
