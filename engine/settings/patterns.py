"""Settings that differ from file to file."""

import glob
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Generic

import numpy as np

from misclose.engine.basics.arrays import BoolArray, IntArray
from misclose.engine.settings.ledger import Key
from misclose.engine.settings.sections import (
    GnssForFiles,
    LevellingForFiles,
    Overridden,
    TerrestrialForFiles,
    overridden,
)

ForFiles = GnssForFiles | LevellingForFiles | TerrestrialForFiles


def matches(path: str, pattern: str) -> bool:
    """A pattern may be for the path or for the file's name alone. One that starts with ./ is for the path."""
    texts = (f"./{path}",) if pattern.startswith("./") else (path, path.rpartition("/")[2])
    return any(fnmatchcase(text.casefold(), pattern.casefold()) for text in texts)


def pattern_for(path: str, paths: Iterable[str]) -> str:
    """The pattern that matches one file, and no namesake in a subfolder."""
    plain = glob.escape(path)
    return f"./{plain}" if any(other != path and matches(other, plain) for other in paths) else plain


@dataclass(frozen=True)
class Share(Generic[Overridden]):
    """The rows of a table that one set of settings applies to."""

    settings: Overridden
    rows: BoolArray
    # The entry for some files that these settings come from, with its place in the list.
    entry: ForFiles | None = None
    index: int = 0

    @property
    def label(self) -> str:
        return f"{self.entry.pattern}: " if self.entry else ""

    def keys(self, section: str, *names: str) -> set[Key]:
        """The ledger's keys for these settings, as they apply to these rows."""
        own = {name for name in names if getattr(self.entry, name, None) is not None}
        keys: set[Key] = {f"{section}.{name}" for name in names if name not in own}
        keys |= {(f"{section}.files.{name}", self.index) for name in own}
        return keys | {(f"{section}.files", self.index)} if self.entry else keys


def by_pattern(
    general: Overridden, entries: Sequence[ForFiles], file_of_row: IntArray, files: Sequence[str]
) -> list[Share[Overridden]]:
    """The first entry that matches a file counts. Shares without rows are left out."""
    remaining = np.ones(len(file_of_row), bool)
    special = []
    for index, entry in enumerate(entries):
        rows = remaining & np.array([matches(path, entry.pattern) for path in files])[file_of_row]
        remaining &= ~rows
        special.append(Share(overridden(general, entry), rows, entry, index))
    return [share for share in [Share(general, remaining), *special] if share.rows.any()]


def as_exported(scale: float) -> str:
    return "as exported" + (f", variances x {scale:g}" if scale != 1 else "")
