"""RTKLIB static solutions. A file is one baseline: the last fixed row that the session bears out."""

import datetime
import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.geodesy.ellipsoid import local_axes_at, near_surface, to_geocentric
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import degrees, numbers
from misclose.engine.readers.gnss.fixes import Choice, choose_fix
from misclose.engine.readers.gnss.rinex_names import holds_observations, mark_named_by
from misclose.engine.readers.messages import SECOND_SOLUTION
from misclose.engine.readers.recognition import rtklib_layout
from misclose.engine.readers.screening import positive_definite
from misclose.engine.readers.source import Source
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.observations import BASELINE, from_upper_triangle

_QUALITIES = {2: "float", 3: "SBAS", 4: "DGPS", 5: "single-point", 6: "PPP"}
_GPS_EPOCH = datetime.datetime(1980, 1, 6)


@dataclass(frozen=True)
class _Row:
    line: int
    time: list[str]
    position: FloatArray
    quality: float
    precision: FloatArray


def read(source: Source, found: Collector) -> None:
    layout = rtklib_layout(source) or ""
    header = _header(source)
    rows = []
    for line, text in enumerate(source.lines, 1):
        if text.strip() and not text.lstrip().startswith("%"):
            with found.record(line):
                rows.append(_row(line, text, layout))
    if not rows:
        raise InputError("The file has no solution. Process the baseline again.", line=len(source.lines))
    choice = _choice(rows)
    row = rows[choice.row]
    if layout != "xyz" and any("/geodetic" in text for text in source.head[:100]):
        raise InputError(
            "Heights are above the geoid. Process again with ellipsoidal heights.", line=row.line
        )
    if layout != "xyz" and any("height=Tokyo" in text for text in source.head[:100]):
        raise InputError("The positions are on the Tokyo datum. Process again with WGS84.", line=row.line)
    base = _base(header, layout, row.line)
    vector, covariance = _vector(row, base, layout)
    names = _names(header, source, base, found)

    mode = header.get("pos mode", [(0, "static")])[0][1]
    if mode.lower() != "static":
        fault = "The solution is not static, so it gives no baseline. Process it in static mode."
    elif choice.severity == "error":
        fault = choice.doubt
    elif row.quality != 1:
        quality = _QUALITIES.get(int(row.quality), "of unknown quality")
        fault = f"The solution is {quality}, not fixed, and was left out. Process it again, or observe for longer."
    elif not positive_definite(covariance[None])[0]:
        fault = (
            "The covariance is not positive definite: RTKLIB rounds it to 0.1 mm. "
            "Enter the vector in a CSV file without a covariance."
        )
    else:
        x, y, z = base.tolist()
        # A backward solution starts at its last row.
        start = min(filter(None, map(_time, (rows[0], rows[-1]))), default=None)
        found.add_mark(Mark(names[0], header["ref pos"][0][0], "approximate", xyz=(x, y, z)))
        found.add(BASELINE, row.line, names, vector, covariance, date=start)
        _note_antennas(header, found)
        if choice.doubt:
            found.report(row.line, choice.doubt, choice.severity)
        return
    found.leave_out(BASELINE, row.line, names, vector, covariance, fault)


def _choice(rows: list[_Row]) -> Choice:
    quality = np.array([row.quality for row in rows])
    if not (quality == 1).any():
        return Choice(len(rows) - 1)
    sd = np.linalg.norm([row.precision[:3] for row in rows], axis=1)
    return choose_fix(np.array([row.position for row in rows]), sd, quality == 1, quality == 2)


def _header(source: Source) -> dict[str, list[tuple[int, str]]]:
    header: dict[str, list[tuple[int, str]]] = {}
    for line, text in enumerate(source.lines, 1):
        if text.lstrip().startswith("%") and ":" in text:
            key, _, value = text.lstrip("% \t").partition(":")
            header.setdefault(key.strip().lower(), []).append((line, value.strip()))
    if len({value for _, value in header.get("obs start", [])}) > 1 or len(header.get("ref pos", [])) > 1:
        line = (header.get("ref pos") or header["obs start"])[-1][0]
        raise InputError(SECOND_SOLUTION, line=line)
    return header


def _words(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()


def _position(words: list[str], layout: str) -> FloatArray:
    """Geocentric, but for the rows of the enu layout."""
    if layout in ("xyz", "enu"):
        return np.array(numbers(words, layout))
    if len(words) == 7:
        angles = [degrees(" ".join(words[:3]), "latitude"), degrees(" ".join(words[3:6]), "longitude")]
        latitude, longitude, height = *angles, *numbers(words[6:], ["height"])
    else:
        latitude, longitude, height = numbers(words, ["latitude", "longitude", "height"])
    return to_geocentric(np.radians(latitude), np.radians(longitude), height)


def _row(line: int, text: str, layout: str) -> _Row:
    words = _words(text)
    end = 9 if layout == "dms" else 5
    if len(words) < end + 10:
        raise InputError("The row is cut short, and was left out. Copy the file again.")
    quality, _, *precision = numbers(words[end : end + 8], ["Q", "ns", *["a precision term"] * 6])
    if quality not in range(8):
        raise InputError(
            "The quality flag Q is not from 0 to 7, so the row was left out. Check its columns and decimal points."
        )
    return _Row(line, words[:2], _position(words[2:end], layout), quality, np.array(precision))


def _base(header: dict[str, list[tuple[int, str]]], layout: str, row_line: int) -> FloatArray:
    line, text = header.get("ref pos", [(row_line, "")])[0]
    words = _words(text)
    if any(word.strip("0.-") for word in words):
        try:
            base = _position(words, "xyz" if layout == "xyz" else "llh")
        except InputError as error:
            raise InputError(error.problem.message, line=line) from error
        if near_surface(base):
            return base
    raise InputError(
        "The run failed or had no base: there is no reference position. Process it again.", line=line
    )


def _vector(row: _Row, base: FloatArray, layout: str) -> tuple[FloatArray, FloatArray]:
    # Each term is a signed square root, and the off-diagonal ones go round: 12, 23, 31.
    first, second, third, first_second, second_third, third_first = row.precision * np.abs(row.precision)
    covariance = from_upper_triangle([first, first_second, third_first, second, second_third, third])
    if layout == "xyz":
        return row.position - base, covariance
    if layout == "enu":
        axes = local_axes_at(base)
        return axes.T @ row.position, axes.T @ covariance @ axes
    north_east_up = local_axes_at(row.position)[[1, 0, 2]]
    return row.position - base, north_east_up.T @ covariance @ north_east_up


def _names(
    header: dict[str, list[tuple[int, str]]], source: Source, base: FloatArray, found: Collector
) -> list[str]:
    """Base and rover. Of the inputs that hold observations, the first is the rover's and the second the base's."""
    inputs = header.get("inp file", [(1, "")])
    rover_file, base_file, *_ = [*(file for _, file in inputs if holds_observations(file)), "", ""]
    place = " ".join(f"{metres:.0f}" for metres in base)
    return [
        mark_named_by(base_file, f"base {place}", inputs[0][0], found),
        mark_named_by(rover_file, PureWindowsPath(source.path).stem, inputs[0][0], found),
    ]


def _time(row: _Row) -> datetime.datetime | None:
    try:
        if "/" in row.time[0]:
            return datetime.datetime.strptime(" ".join(row.time).partition(".")[0], "%Y/%m/%d %H:%M:%S")
        return _GPS_EPOCH + datetime.timedelta(weeks=int(row.time[0]), seconds=round(float(row.time[1])))
    except (ValueError, OverflowError):
        return None


def _note_antennas(header: dict[str, list[tuple[int, str]]], found: Collector) -> None:
    offsets = [*header.get("antenna1", []), *header.get("antenna2", [])]
    if offsets and not any(re.search("[1-9]", text.rpartition("(")[2]) for _, text in offsets):
        found.report(
            offsets[0][0],
            "No antenna heights were entered, so the vector runs between the antennas, not the marks.",
            "note",
        )
