"""Where on Earth a survey is, which frame and epoch its coordinates have, and how its grid is reached."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import listed
from misclose.engine.geodesy.ellipsoid import near_surface, to_geocentric
from misclose.engine.geodesy.grids import FramedGrid, MapGrid, map_grid
from misclose.engine.geodesy.operations import Place, middle_of, operation
from misclose.engine.geodesy.systems import Frame, named_frame, parse_frame, system
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import SETTINGS_FILE
from misclose.engine.survey.marks import Mark, geocentric_of
from misclose.engine.survey.observations import POSITION, Observations


@dataclass(frozen=True)
class Georeference:
    # What everything is carried to: the setting `frame`.
    target: Frame | None
    # What the coordinates are in, by that setting or by what the files say.
    frame: Frame | None
    # Operations are chosen for this place, once for the whole survey, so that control and results take the same way.
    place: Place | None
    grid: MapGrid | None
    framed_grid: FramedGrid | None


@dataclass(frozen=True)
class _Statement:
    """A frame that a file names."""

    name: str
    frame: Frame | None
    file: str
    line: int
    # Of coordinates, and not of baselines.
    is_position: bool
    epoch: float | None


def frame_called(name: str, codes: Mapping[str, str]) -> Frame | None:
    """`codes` is the setting `frames`. A file's own code that cannot serve is like any unknown name, and stops nothing."""
    if name in codes:
        return parse_frame(codes[name], SETTINGS_FILE)
    if not _is_code(name):
        return named_frame(name)
    try:
        return parse_frame(name, SETTINGS_FILE)
    except InputError:
        return None


def _is_code(name: str) -> bool:
    return name.upper().startswith("EPSG") or name.isdigit()


def epochs_of(table: Observations) -> FloatArray:
    """Decimal years: each row's own epoch, or else its date."""
    since_1970 = (table.column("date") - np.datetime64("1970")) / np.timedelta64(1, "D") / 365.25
    return np.where(np.isnan(table.column("epoch")), 1970 + since_1970, table.column("epoch"))


def project_grid(frame: str | None, grid_code: str | int | None) -> MapGrid | None:
    """That of the setting `grid`, or else of a `frame` that is a projected system."""
    if frame and not grid_code and system(own := frame.partition("@")[0], SETTINGS_FILE).is_projected:
        grid_code = own
    return map_grid(str(grid_code), SETTINGS_FILE) if grid_code else None


def georeference(
    rows: Sequence[Mark],
    tables: Sequence[Observations],
    files: Sequence[str],
    frame: str | None,
    codes: Mapping[str, str],
    grid_code: str | int | None,
) -> tuple[Georeference, Remarks]:
    """`rows` are those of the marks that are observed, and `tables` the baselines and positions."""
    remarks = Remarks()
    target = parse_frame(frame, SETTINGS_FILE) if frame else None
    grid = project_grid(frame, grid_code)
    positions = [table for table in tables if table.kind == POSITION]
    place = _place(rows, positions, grid)
    stated = list(_statements(rows, tables, files, codes))
    remarks.used |= {("frames", one.name) for one in stated}
    found = target or _stated_frame(stated, grid, remarks)
    if found and found.epoch is None and found.is_dynamic:
        found = replace(found, epoch=_stated_epoch(stated, positions, found))
    _question_unnamed_positions(positions, files, found if target or not grid else None, grid, remarks)
    _question_north_american_epochs(stated, positions, files, target, remarks)
    framed = _framed(grid, found if target else None, place, remarks) if grid else None
    return Georeference(
        found if target else None, found or (grid.frame if grid else None), place, grid, framed
    ), remarks


def _place(rows: Sequence[Mark], positions: Sequence[Observations], grid: MapGrid | None) -> Place | None:
    points = [geocentric_of([row for row in rows if row.is_on_earth])]
    points += [table.value for table in positions if near_surface(table.value)]
    if grid:
        plane = np.array([(row.east, row.north) for row in rows if not row.is_on_earth], float).reshape(-1, 2)
        longitude, latitude = np.radians(grid.unproject(plane).T)
        points.append(to_geocentric(latitude, longitude, 0)[~np.isnan(latitude)])
    known = np.concatenate(points)
    return middle_of(known) if len(known) else None


def _statements(
    rows: Sequence[Mark], tables: Iterable[Observations], files: Sequence[str], codes: Mapping[str, str]
) -> Iterator[_Statement]:
    """One for each frame of each table, and for each frame and epoch of the control."""
    for table in tables:
        frames = table.optional.get("frame", np.empty(0, object))
        for name in dict.fromkeys(filter(None, frames.tolist())):
            row = int((frames == name).argmax())
            place = files[table.file[row]], int(table.line[row])
            yield _Statement(name, frame_called(name, codes), *place, table.kind == POSITION, None)
    control = [row for row in rows if row.frame and row.role != "approximate" and row.depends_on_frame]
    for one in {(row.frame, row.epoch): row for row in reversed(control)}.values():
        yield _Statement(one.frame, frame_called(one.frame, codes), one.file, one.line, True, one.epoch)


def _stated_frame(stated: Sequence[_Statement], grid: MapGrid | None, remarks: Remarks) -> Frame | None:
    """Without the setting nothing is carried, so the files and the grid must agree."""
    by_name = {one.frame.name if one.frame else one.name: one for one in reversed(stated)}
    names = sorted(by_name)
    for one in (one for one in by_name.values() if not one.frame and _is_code(one.name)):
        message = (
            f"{one.name} is not a three-dimensional frame that misclose knows, so this data was used as it stands. "
            "Correct the code, or give the frame that it means under [frames] in misclose.toml."
        )
        remarks.say(one.file, one.line, message, "warning")
    if len(names) > 1:
        message = (
            f"The survey mixes the frames {listed(names)}. "
            "Set frame to the one that they should all be transformed to."
        )
        remarks.say(by_name[names[-1]].file, by_name[names[-1]].line, message, "warning")
        return None
    if not stated:
        return None
    first = stated[0]
    if (
        grid
        and grid.datum.name != names[0]
        and not (_is_global(grid) and first.frame and first.frame.is_global)
    ):
        message = f"This data is in {names[0]}, but the grid is on {grid.datum.name}. Set frame, so that it is transformed."
        remarks.say(first.file, first.line, message, "warning")
    return first.frame if any(one.is_position for one in stated) else None


def _stated_epoch(
    stated: Sequence[_Statement], positions: Sequence[Observations], frame: Frame
) -> float | None:
    """That of the control, or else of the latest observed positions."""
    of_control = [one.epoch for one in stated if one.epoch and one.frame and one.frame.is_dynamic]
    observed = np.concatenate([np.empty(0), *map(epochs_of, positions)])
    return max(of_control or observed[~np.isnan(observed)].tolist(), default=None)


def _is_global(grid: MapGrid) -> bool:
    return bool(grid.frame and grid.frame.is_global)


def _question_unnamed_positions(
    positions: Sequence[Observations],
    files: Sequence[str],
    frame: Frame | None,
    grid: MapGrid | None,
    remarks: Remarks,
) -> None:
    """Positions from satellites are nearly always in the ITRF, which is decimetres or more from a national frame."""
    unnamed = [
        (files[one.file[row]], int(one.line[row]))
        for one in positions
        for row in np.flatnonzero(one.column("frame") == "")[:1]
    ]
    name = frame.name if frame else grid.datum.name if grid else None
    if unnamed and name:
        others = f" and in {len(unnamed) - 1:,} more files" * (len(unnamed) > 1)
        message = (
            f"The positions here{others} name no frame, and were taken to be in {name}. "
            "Such positions are usually in an ITRF. "
            'Give their frame under [[files]], as in frame = "EPSG:9988", and set the frame of the survey.'
        )
        is_global = frame.is_global if frame else grid and _is_global(grid)
        remarks.say(*min(unnamed), message, "note" if is_global else "warning")


def _question_north_american_epochs(
    stated: Sequence[_Statement],
    positions: Sequence[Observations],
    files: Sequence[str],
    target: Frame | None,
    remarks: Remarks,
) -> None:
    """NAD83 is fixed to its plate, but marks move in it by up to centimetres a year, so it is published by epoch."""
    of_control = [one.epoch for one in stated if one.epoch and one.name.upper().startswith("NAD")]
    own = target.epoch if target and target.name.startswith("NAD") else None
    reference = own or next(iter(of_control), None)
    for table in positions:
        for row, (name, epoch) in enumerate(zip(table.column("frame"), table.column("epoch"), strict=True)):
            if name.upper().startswith("NAD") and not np.isnan(epoch):
                reference = reference or epoch
                if abs(epoch - reference) > 0.5:
                    message = (
                        f"This position is in {name} at {epoch:.1f}, and the survey is at {reference:.1f}. Marks move "
                        "in that frame, and no velocities are applied. Ask for every solution at one epoch."
                    )
                    remarks.say(files[table.file[row]], int(table.line[row]), message, "warning")
                    return


def _framed(grid: MapGrid, frame: Frame | None, place: Place | None, remarks: Remarks) -> FramedGrid | None:
    """Positions from GNSS are on GRS80, so without a frame they can be taken to be on the grid's datum only if that is."""
    if frame is None or frame.name == grid.datum.name:
        return FramedGrid(grid) if frame or grid.is_on_grs80 else None
    if place is None:
        return None
    try:
        shift = operation(frame.crs, grid.datum, place)
    except InputError as error:
        raise InputError(
            f"{error} Or choose a frame and a grid that belong together.", SETTINGS_FILE
        ) from error
    if shift.needs_epoch and frame.epoch is None:
        message = (
            f"The transformation from {frame.name} to {grid.name} changes with time, so the grid was not used. "
            f'Give the epoch of the control, as in frame = "{frame.code}@2020.0".'
        )
        remarks.say(SETTINGS_FILE, None, message)
        remarks.used.add("grid")
        return None
    return FramedGrid(grid, shift, frame.epoch or 0)
