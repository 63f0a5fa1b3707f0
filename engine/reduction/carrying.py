"""Carries control, baselines and positions from the frames that their files name to the frame of the settings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.geodesy.ellipsoid import to_geographic
from misclose.engine.geodesy.operations import Operation, Place, degrees_outside, operation
from misclose.engine.geodesy.systems import Frame
from misclose.engine.reduction.georeference import epochs_of, frame_called
from misclose.engine.settings.ledger import Remarks
from misclose.engine.survey.marks import Mark, geocentric_of
from misclose.engine.survey.observations import BASELINE, UNUSABLE, Observations

# Plates move by up to 0.1 m a year, so a position's epoch matters beyond this many years.
SAME_EPOCH = 0.05
# An operation that is stated to be no better than this, in metres, spoils the positions that it carries.
ROUGH_OPERATION = 0.1
# The area of an operation is a rough box, in degrees.
AREA_MARGIN = 0.1


class Carrier:
    """Gathers `remarks`, and the `operations` that it used."""

    def __init__(self, target: Frame, place: Place | None, codes: Mapping[str, str]) -> None:
        self._target, self._place, self._codes = target, place, codes
        self.operations: dict[str, None] = {}
        self.remarks = Remarks()

    def control(self, rows: Sequence[Mark]) -> list[Mark]:
        """A row that cannot be carried keeps what no frame touches, and is otherwise only approximate."""
        carried, groups = [], defaultdict(list)
        for row in rows:
            if row.frame and (row.is_on_earth or row.ellipsoidal_height is not None) and self._place:
                groups[row.frame, row.epoch, row.role == "approximate"].append(row)
            else:
                carried.append(row)
        for (name, epoch, is_rough), own in groups.items():
            try:
                carried += self._carried_rows(own, name, epoch, is_rough)
            except InputError as error:
                if not is_rough:
                    self.remarks.say(own[0].file, own[0].line, f"{error} The control in {name} is not held.")
                    carried += [_levelled_only(row) for row in own]
                carried += [replace(row, role="approximate") for row in own]
        return carried

    def observations(self, table: Observations, xyz: FloatArray, files: Sequence[str]) -> Observations:
        """`xyz` are rough coordinates of the survey's stations, or NaN. Rows that cannot be carried are set aside."""
        values, epochs, active = table.value.copy(), epochs_of(table), table.active
        for name in dict.fromkeys(filter(None, table.optional.get("frame", ()))):
            if not len(rows := np.flatnonzero((table.column("frame") == name) & active)):
                continue
            own = table.take(rows)
            place = files[own.file[0]], int(own.line[0])
            start = xyz[own.stations[:, 0]] if table.kind == BASELINE else own.value
            try:
                source, shift = self._operation(name)
                if shift:
                    years = self._years(source, epochs[rows])
                    moved = shift.apply(start, np.nan_to_num(years))
                    if table.kind == BASELINE:
                        moved = shift.apply(start + own.value, np.nan_to_num(years)) - moved
                    undated = shift.needs_epoch & np.isnan(years)
                    lost = undated | np.isnan(moved[:, 0])
                    values[rows[~lost]] = moved[~lost]
                    self._record(source, shift, start[~lost], place, table.kind != BASELINE)
                    rows = rows[lost]
                    if len(rows):
                        raise InputError(_no_epoch(name) if undated.any() else _NO_PLACE)
            except InputError as error:
                message = f"{error} The {table.kind.noun}s in that frame were left out."
                self.remarks.say(files[table.file[rows[0]]], int(table.line[rows[0]]), message)
                table = table.rejecting(rows, UNUSABLE)
        return (
            replace(table, value=values).with_columns(uncarried=table.value)
            if "frame" in table.optional
            else table
        )

    def check_epochs(self, table: Observations, files: Sequence[str]) -> None:
        """Of the baselines or positions that are adjusted together."""
        frames = table.column("frame")
        moving = [
            name
            for name in dict.fromkeys(filter(None, frames))
            if (one := frame_called(name, self._codes)) and one.is_dynamic
        ]
        rows = np.flatnonzero(np.isin(frames, moving) & table.active & self._is_other_epoch(epochs_of(table)))
        if len(rows):
            message = self._no_velocities(
                f"These {table.kind.noun}s keep their epochs, such as {epochs_of(table)[rows[0]]:.2f}"
            )
            self.remarks.say(files[table.file[rows[0]]], int(table.line[rows[0]]), message, "warning")

    def _carried_rows(self, rows: list[Mark], name: str, epoch: float | None, is_rough: bool) -> list[Mark]:
        source, shift = self._operation(name)
        place = rows[0].file, rows[0].line
        if source.is_dynamic and epoch and not is_rough and self._is_other_epoch(np.array(epoch)):
            self.remarks.say(
                *place, self._no_velocities(f"This control keeps its epoch of {epoch:.2f}"), "warning"
            )
        if not shift:
            return rows
        year = float(self._years(source, np.array(epoch or np.nan)))
        if shift.needs_epoch and np.isnan(year):
            raise InputError(_no_epoch(name))
        assert self._place
        latitude, longitude = np.radians(self._place).tolist()
        xyz = geocentric_of(
            [row if row.is_on_earth else replace(row, latitude=latitude, longitude=longitude) for row in rows]
        )
        moved = shift.apply(xyz, np.nan_to_num(year))
        if np.isnan(moved).any():
            raise InputError(f"The transformation from {name} does not reach all of these marks.")
        if not is_rough:
            self._record(source, shift, xyz, place, is_position=True)
        latitudes, longitudes, heights = to_geographic(moved)
        rises = heights - to_geographic(xyz)[2]
        columns = zip(
            rows, moved.tolist(), latitudes.tolist(), longitudes.tolist(), rises.tolist(), strict=True
        )
        return [
            replace(
                row,
                xyz=row.xyz and (x, y, z),
                latitude=None if row.latitude is None else latitude,
                longitude=None if row.longitude is None else longitude,
                ellipsoidal_height=None if row.ellipsoidal_height is None else row.ellipsoidal_height + rise,
            )
            for row, (x, y, z), latitude, longitude, rise in columns
        ]

    def _operation(self, name: str) -> tuple[Frame, Operation | None]:
        if (source := frame_called(name, self._codes)) is None:
            raise InputError(f'The frame "{name}" is not known. Give its EPSG code under [frames].')
        if source.code == self._target.code:
            return source, None
        if self._place is None:
            raise InputError(_NO_PLACE)
        return source, operation(source.crs, self._target.crs, self._place)

    def _years(self, source: Frame, epochs: FloatArray) -> FloatArray:
        """Coordinates in a frame that is fixed to its plate hold at any time, so they go to the target's epoch."""
        if source.is_dynamic or not (self._target.is_dynamic and self._target.epoch):
            return epochs
        return np.full(epochs.shape, self._target.epoch)

    def _is_other_epoch(self, epochs: FloatArray) -> BoolArray:
        own = self._target.epoch if self._target.is_dynamic and self._target.epoch else np.nan
        return np.asarray(np.abs(epochs - own) > SAME_EPOCH)

    def _no_velocities(self, subject: str) -> str:
        return (
            f"{subject}. {self._target.name} moves against the ground, and there are no velocities to reach "
            f"{self._target.epoch:.2f}. Use one epoch, or a frame that is fixed to the plate."
        )

    def _record(
        self, source: Frame, shift: Operation, xyz: FloatArray, place: tuple[str, int], is_position: bool
    ) -> None:
        if not len(xyz):
            return
        route = f"{source.name} to {self._target.name}"
        self.operations[f"{route}: {shift.description}"] = None
        if (degrees_outside(shift.area, *np.degrees(to_geographic(xyz)[:2])) > AREA_MARGIN).any():
            message = (
                f"Some marks lie outside the area of {shift.name}. Give each region a folder of its own."
            )
            self.remarks.say(*place, message, "warning")
        if is_position and shift.accuracy > ROUGH_OPERATION:
            message = (
                f"The transformation from {route} is good to only {shift.accuracy:g} m, and so are these coordinates. "
                f"Give them in {self._target.name}."
            )
            self.remarks.say(*place, message, "warning")


_NO_PLACE = (
    "To carry a baseline to another frame, its place on Earth must be known. Give one mark's lat and lon."
)


def _no_epoch(name: str) -> str:
    return f"The transformation from {name} changes with time, and no epoch is given. Add a date or an epoch column."


def _levelled_only(row: Mark) -> Mark:
    return replace(
        row, xyz=None, latitude=None, longitude=None, ellipsoidal_height=None, east=None, north=None
    )
