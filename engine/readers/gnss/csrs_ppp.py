"""The summary of a static run of NRCan's CSRS-PPP: one weighted position."""

import datetime
import re
from pathlib import PurePosixPath

import numpy as np

from misclose.engine.basics.dates import decimal_year
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.covariances import from_correlations
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.gnss.point_solutions import PointSolution, located
from misclose.engine.readers.gnss.rinex_names import mark_named_by
from misclose.engine.readers.gnss.sinex import parse_epoch
from misclose.engine.readers.messages import NO_ANTENNA_HEIGHT, SECOND_SOLUTION
from misclose.engine.readers.source import Source

_SIGMAS_IN_95_PERCENT = 1.96
# Each row, with how many words a coordinate takes in it, and how many correlations end it.
_ROWS = {"X": (1, 1), "Y": (1, 2), "Z": (1, 3), "LAT": (3, 1), "LON": (3, 2), "HGT": (1, 3)}
_SIGMA_COLUMNS = (["SIGMA(95%)"], ["SIG_PPP(95%)"], ["SIG_PPP(95%)", "SIG_TOT(95%)"])

# The words after each key, with their line. A POS row's key has two words.
Entries = dict[str, tuple[int, list[str]]]


def read(source: Source, found: Collector) -> None:
    entries = _entries(source)
    line, mode = entries["MOD"]
    if [word.upper() for word in mode] != ["STATIC"]:
        raise InputError(
            f"The run is {quoted(' '.join(mode).lower())}, so it gives no mark. Submit it again in static mode.",
            line=line,
        )
    if missing := [key for key in ("CRD", *_ROWS) if f"POS {key}" not in entries]:
        raise InputError(f"The summary has no row POS {missing[0]}. Copy it again.", line=len(source.lines))
    with located(entries["POS X"][0]):
        solution = _solution(entries)
    solution.add_to(found, _name(entries, source, found), _start(entries))
    line, antenna = entries.get("ANT", (1, []))
    if "NOT FOUND" in " ".join(antenna).upper():
        message = (
            "The antenna was not recognised, so the height may be a decimetre out. "
            "Name it in the RINEX header, and submit the file again."
        )
        found.report(line, message, "warning")
    line, offsets = entries.get("ARP", (1, []))
    if offsets and not re.search("[1-9]", "".join(offsets)):
        found.report(
            line,
            NO_ANTENNA_HEIGHT,
            "note",
        )
    if "OHT" in entries:
        message = "The orthometric height comes from a geoid model, and is not used."
        found.report(entries["OHT"][0], message, "note")


def _entries(source: Source) -> Entries:
    entries: Entries = {}
    for line, words in enumerate(map(str.split, source.lines), 1):
        size = 2 if words[:1] == ["POS"] else 1
        key = " ".join(words[:size])
        if key in entries and (size == 2 or key == "MOD"):
            raise InputError(SECOND_SOLUTION, line=line)
        entries.setdefault(key, (line, words[size:]))
    return entries


def _solution(entries: Entries) -> PointSolution:
    line, heading = entries["POS CRD"]
    sigmas = heading[5:-1]
    if heading[:5] != ["SYST", "EPOCH", "A_PRIORI", "ESTIMATED", "DIFF"] or sigmas not in _SIGMA_COLUMNS:
        raise InputError("These columns are not those of a CSRS-PPP summary. Copy it again.", line=line)
    frame_and_epoch = entries["POS X"][1][:2]
    values, sd, correlations = [], [], []
    for key, (width, count) in _ROWS.items():
        line, words = entries[f"POS {key}"]
        first_sigma = 3 + 2 * width
        if len(words) != first_sigma + len(sigmas) + count or words[:2] != frame_and_epoch:
            raise InputError(
                "The row is cut short, or names another frame or epoch than the row POS X. Copy the file again.",
                line=line,
            )
        with located(line):
            figures = [number(word, "A sigma or correlation") for word in words[first_sigma:]]
        values.append(" ".join(words[2 + width : 2 + 2 * width]))
        sd.append([figures[0], figures[len(sigmas) - 1]])
        correlations += figures[len(sigmas) : -1]
    own, total = np.transpose(sd[3:]) / _SIGMAS_IN_95_PERCENT
    # The correlations are those of the solution itself. The step to another epoch adds to each axis alone.
    local = from_correlations(own.tolist(), correlations[3:]) + np.diag(np.maximum(total**2 - own**2, 0))
    frame, epoch = frame_and_epoch
    if not (moment := parse_epoch(epoch)):
        raise InputError("The solution has no epoch. Copy the file again.")
    frame = "NAD83(CSRS)" if frame == "NAD83" else frame
    return PointSolution.of(entries["POS X"][0], frame, decimal_year(moment), values, local)


def _name(entries: Entries, source: Source, found: Collector) -> str:
    words = entries.get("MKR", (1, []))[1]
    if words and words[0].upper() != "UNKNOWN":
        # The first word of "BM 12" does not tell it from its neighbours.
        return " ".join(words[: 1 if len(words[0]) > 3 else 2])
    line, file = entries["RNX"]
    return mark_named_by(" ".join(file), PurePosixPath(source.path).stem, line, found)


def _start(entries: Entries) -> datetime.datetime | None:
    try:
        return datetime.datetime.fromisoformat(" ".join(entries.get("BEG", (1, []))[1])[:19])
    except ValueError:
        return None
