"""Wording shared by messages, printed tables and the viewer."""

import re
from collections.abc import Sequence

# C0 and C1 controls, line separators, direction overrides and the stand-ins for undecodable bytes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Text from a file, with everything that could steer a terminal replaced."""
    return _UNPRINTABLE.sub("\ufffd", text)


def all_printable(texts: Sequence[str]) -> Sequence[str]:
    """`printable` for a whole column, which seldom holds anything to replace."""
    return texts if "".join(texts).isprintable() else list(map(printable, texts))


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def counted_once(count: int, noun: str, other_file: str) -> str:
    """The note for observations that another file holds too."""
    verb = "is" if count == 1 else "are"
    return f"{counted(count, noun)} in this file {verb} also in {other_file}, and {verb} counted once."


def listed(items: Sequence[str], most: int = 5, joint: str = "and") -> str:
    """Such as "A, B and C", or "A, B and 7 more"."""
    shown = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return "".join(shown) if len(shown) < 2 else f"{', '.join(shown[:-1])} {joint} {shown[-1]}"


def coarse_age(seconds: float) -> str:
    """An age in words that change once a minute at most, because each change is sent to the terminal."""
    for unit, length in (("days", 86400), ("h", 3600)):
        if seconds >= 2 * length:
            return f"{int(seconds // length)} {unit} ago"
    return f"{int(seconds // 60)} min ago" if seconds >= 60 else "just now"
