"""Chooses a reader by a file's content."""

import hashlib
from typing import Protocol

from misclose.engine.problems import InputError, Problem
from misclose.engine.readers import dini, tables, tdef
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.source import Source
from misclose.engine.settings import Settings
from misclose.engine.survey.reading import Reading


class Reader(Protocol):
    """A module that reads one format, or a family of them."""

    def recognise(self, source: Source) -> str | None:
        """The name of the format, if the file is in it."""

    def read(self, source: Source, found: Collector) -> None:
        """An InputError that escapes refuses the whole file."""


# Tables come last: theirs is the loosest test.
READERS: tuple[Reader, ...] = (tdef, dini, tables)


def read_bytes(path: str, data: bytes, settings: Settings) -> Reading:
    """What the bytes of one file hold. Bad content gives problems, never an exception."""
    source = Source(path, data)
    sha256 = hashlib.sha256(data).hexdigest()
    file_format = None
    try:
        for reader in READERS:
            if file_format := reader.recognise(source):
                found = Collector(path)
                reader.read(source, found)
                return found.finish(file_format, sha256)
    except InputError as error:
        problem = Problem(path, error.problem.line, error.problem.message)
        return Reading(path, sha256, file_format, problems=(problem,))
    return Reading(path, sha256, None)
