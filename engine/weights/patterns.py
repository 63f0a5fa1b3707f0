"""Weights that differ from file to file."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

import numpy as np

from misclose.engine.arrays import BoolArray
from misclose.engine.settings import (
    GnssForFiles,
    LevellingForFiles,
    Overridden,
    TerrestrialForFiles,
    overridden,
)
from misclose.engine.survey.observations import Observations


def matches(path: str, pattern: str) -> bool:
    """A pattern may be for the path or for the file's name alone."""
    return any(fnmatchcase(text.casefold(), pattern.casefold()) for text in (path, path.rpartition("/")[2]))


def by_pattern(
    general: Overridden,
    entries: Sequence[GnssForFiles | LevellingForFiles | TerrestrialForFiles],
    table: Observations,
    files: Sequence[str],
) -> Iterator[tuple[Overridden, BoolArray, str]]:
    """Each set of settings that applies, its rows, and a label for them. The first matching entry counts."""
    remaining = np.ones(len(table), bool)
    special = []
    for entry in entries:
        rows = remaining & np.array([matches(path, entry.pattern) for path in files])[table.file]
        remaining &= ~rows
        special.append((overridden(general, entry), rows, f"{entry.pattern}: "))
    yield from (choice for choice in [(general, remaining, ""), *special] if choice[1].any())


def as_exported(scale: float) -> str:
    return "as exported" + (f", variances x {scale:g}" if scale != 1 else "")
