"""What the name of a GNSS data file says: whether it holds observations, and of which mark."""

import re
from pathlib import PureWindowsPath

from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import quoted

_PACKED = re.compile(r"(\.(gz|z|zip|bz2|tar))+$", re.IGNORECASE)
# Navigation messages, orbits, clocks, and corrections of every sort.
_NOT_OBSERVATIONS = re.compile(
    r"(\.((\d\d|%y|\*)[bcfghijlmnpq]|[a-z]?nav|sp3|eph|pre|clk\w*|sbs|ems|ionex|inx|erp|dcb|bia|bsx|atx|blq|snx)"
    r"|[_.*][a-z][nm]\.rnx|(^|\W)(brd[cm4]|nav\.)[^.]*\.?rnx)$",
    re.IGNORECASE,
)
_STANDARD = re.compile(r"\w{4}\d{3}[a-x0z](\d\d)?|\w{4}\d\d[a-z]{3}_[rsu]_.*", re.IGNORECASE)
# Files called "rover" and "base" would tie together every solution that was processed that way.
_NO_NAME = re.compile(r"(rover|base|ref(erence)?)(?![a-z])|.*[*?%]|$", re.IGNORECASE)


def holds_observations(file: str) -> bool:
    return not _NOT_OBSERVATIONS.search(_unpacked(file))


def mark_named_by(file: str, stand_in: str, line: int, found: Collector) -> str:
    """The first four letters of a standard RINEX name, or else the whole of its stem."""
    stem = PureWindowsPath(_unpacked(file)).stem
    if _STANDARD.fullmatch(stem.partition(".")[0]):
        return stem[:4].upper()
    if not _NO_NAME.match(stem):
        return stem
    message = f"The input {quoted(_unpacked(file))} names no mark, so it is called {stand_in}. Rename it under [aliases]."
    found.report(line, message, "warning")
    return stand_in


def _unpacked(file: str) -> str:
    return _PACKED.sub("", PureWindowsPath(file).name)
