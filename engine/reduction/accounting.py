"""What became of each file."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from misclose.engine.geodesy.geoid import Geoid
from misclose.engine.readers.archives import ARCHIVES
from misclose.engine.result.summary import InputFile
from misclose.engine.survey.reading import Reading
from misclose.engine.survey.whole import Survey


def copies_among(readings: Sequence[Reading]) -> dict[str, str]:
    """Files with the same bytes as another, and that other: the one with the shortest name."""
    originals: dict[str, str] = {}
    copies = {}
    for reading in sorted(readings, key=lambda reading: len(reading.path)):
        # A list of serial numbers serves the folder that it is in, so each copy counts.
        if reading.serials and not reading.tables:
            continue
        if not reading.is_empty and originals.setdefault(reading.sha256, reading.path) != reading.path:
            copies[reading.path] = originals[reading.sha256]
    return copies


def account_for(
    readings: Sequence[Reading], copies: Mapping[str, str], skipped: Mapping[str, str], survey: Survey
) -> tuple[InputFile, ...]:
    counts = {kind: np.bincount(table.file, minlength=len(readings)) for kind, table in survey.tables.items()}
    files = []
    for index, reading in enumerate(readings):
        errors = [problem for problem in reading.problems if problem.severity == "error"]
        given = {kind.name: int(count[index]) for kind, count in counts.items() if count[index]}
        others = {
            "daily_height": sum(len(one.days) for one in reading.series),
            "known_event": len(reading.events),
        }
        given |= {name: count for name, count in others.items() if count}
        file = partial(InputFile, path=reading.path, format=reading.format, sha256=reading.sha256)
        if reading.path in skipped:
            files.append(file(state="ignored", reason=skipped[reading.path]))
        elif reading.path in copies:
            files.append(file(state="duplicate", reason=f"the same as {copies[reading.path]}, counted once"))
        elif (reading.tables or reading.level_lines) and not (given or errors or _has_control(reading)):
            files.append(
                file(state="duplicate", reason="its observations are all in other files, and count once")
            )
        elif not reading.is_empty:
            files.append(file(state="used", counts=given, marks=len(reading.marks)))
        elif reading.planned and not errors:
            files.append(file(state="ignored", reason="lists observations with no values, for misclose plan"))
        elif reading.format in ARCHIVES and not errors:
            files.append(file(state="used"))
        elif reading.refusal:
            files.append(file(state="ignored", reason=reading.refusal))
        elif errors:
            files.append(file(state="error", reason=errors[0].message))
        else:
            files.append(
                file(state="ignored", reason="holds no data" if reading.format else "not a known format")
            )
    return tuple(files)


def _has_control(reading: Reading) -> bool:
    return any(mark.role != "approximate" for mark in reading.marks)


def is_geoid_file(path: str, sha256: str, geoid: Geoid) -> bool:
    """A grid that is too large to be read as a survey file has no digest."""
    return f"/{geoid.path}".endswith(f"/{path}") and sha256 in ("", _digest_of(geoid))


def with_geoid_file(files: Sequence[InputFile], geoid: Geoid | None, is_used: bool) -> tuple[InputFile, ...]:
    """Heights rest on the geoid grid, so it is listed, also where it lies outside the folder."""
    if geoid is None:
        return tuple(files)
    paths = [file.path for file in files if is_geoid_file(file.path, file.sha256, geoid)]
    own = InputFile(
        path=max(paths, key=len, default=geoid.path),
        format="geoid",
        state="used" if is_used else "ignored",
        sha256=_digest_of(geoid),
        reason="" if is_used else "a geoid grid that no height needs",
    )
    return tuple(
        sorted([own, *(file for file in files if file.path != own.path)], key=lambda file: file.path)
    )


def _digest_of(geoid: Geoid) -> str:
    status = Path(geoid.path).stat()
    return _digest(geoid.path, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=4)
def _digest(path: str, *_stamp: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
