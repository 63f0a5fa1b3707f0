"""Geoid heights from a grid in GTX, NTv2 or GeoTIFF form. Positions are in degrees."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray
from misclose.engine.basics.problems import InputError

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_GTX_NO_DATA = -88.8888
# The geoid lies between -107 and +86 m. Grids mark their gaps with numbers beyond that.
_LOWEST, _HIGHEST = -110, 90
# In metres a degree. The steepest geoid, in high mountains, has half this slope.
_STEEPEST = 100
# A grid of more than a degree whose values all lie within this many metres of zero holds differences between datums.
_SMALLEST = 1.5
_METRES = {"": 1, "m": 1, "metre": 1, "meter": 1, "foot": 0.3048, "ft": 0.3048, "us survey foot": 1200 / 3937}
_HORIZONTAL_DATUM = re.compile(
    rb"GDA|ETR[SF]|NAD|WGS|ITRF|RGF|NZGD|SIRGAS|JGD|CH1903|DHDN|ED50|OSGB|CSRS", re.IGNORECASE
)
_NOT_A_GEOID = "so it is not a geoid. Set geoid to a grid of geoid heights."


@dataclass(frozen=True)
class _Grid:
    """Rows run northwards, and columns eastwards. `nodes` gives the values at rows and columns, in metres."""

    south: float
    west: float
    row_step: float
    column_step: float
    shape: tuple[int, ...]
    nodes: Callable[[IntArray, IntArray], FloatArray]

    def at(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        rows, columns = self.shape
        wraps = abs(columns * self.column_step - 360) < 1e-6
        y, x = (
            (latitude - self.south) / self.row_step,
            (longitude - self.west + 1e-12) % 360 / self.column_step,
        )
        inside = (y >= 0) & (y <= rows - 1) & (x <= columns - 1 + wraps + 1e-9)
        y, x = np.where(inside, y, 0), np.where(inside, x, 0)
        row, column = np.minimum(y.astype(int), rows - 2), np.minimum(x.astype(int), columns - 2 + wraps)
        corners = np.array(
            [self._sound(row + up, (column + right) % columns) for up in (0, 1) for right in (0, 1)]
        )
        # A gap that is marked with a likely number, such as 0, shows as a cliff.
        is_smooth = np.ptp(corners, axis=0) < 0.5 + _STEEPEST * (self.row_step + self.column_step)
        y, x = y - row, x - column
        weights = np.array([(1 - y) * (1 - x), (1 - y) * x, y * (1 - x), y * x])
        return np.where(inside & is_smooth, (weights * corners).sum(axis=0), np.nan)

    @property
    def is_near_zero(self) -> bool:
        rows, columns = np.meshgrid(*(np.linspace(0, count - 1, 12).astype(int) for count in self.shape))
        sizes = np.abs(self._sound(rows.ravel(), columns.ravel()))
        return bool(self.row_step * (self.shape[0] - 1) > 1 and 0 < np.nan_to_num(sizes).max() < _SMALLEST)

    def _sound(self, rows: IntArray, columns: IntArray) -> FloatArray:
        with np.errstate(invalid="ignore"):
            values = np.asarray(self.nodes(rows, columns), float)
        is_gap = (values < _LOWEST) | (values > _HIGHEST) | (np.abs(values - _GTX_NO_DATA) < 1e-4)
        return np.where(is_gap, np.nan, values)


class Geoid:
    """`sd` is the uncertainty that the grid's makers state, in metres."""

    def __init__(self, path: str, sd: float | None = None) -> None:
        self.path, self.sd, file = path, sd, Path(path)
        try:
            if not file.is_file():
                raise InputError("There is no such geoid grid. Correct geoid in misclose.toml.", path)
            with file.open("rb") as stream:
                start = stream.read(176)
            read = _geotiff if start.startswith(_TIFF) else _ntv2 if start.startswith(b"NUM_OREC") else _gtx
            self._grids = sorted(read(file, start), key=lambda grid: grid.row_step)
            if not self._grids or any(
                min(grid.shape) < 2 or not grid.row_step > 0 < grid.column_step for grid in self._grids
            ):
                raise ValueError("an empty grid")
        except OSError as error:
            raise InputError(f"The geoid grid cannot be opened: {error.strerror}.", path) from error
        except (ValueError, TypeError, LookupError, ArithmeticError, struct.error) as error:
            raise InputError(
                "This is not a whole geoid grid in GTX, NTv2 or GeoTIFF form. Copy it again.", path
            ) from error

    @property
    def looks_like_offsets(self) -> bool:
        return all(grid.is_near_zero for grid in self._grids)

    def heights(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        """Interpolated bilinearly in the finest grid that has a value. NaN where none has."""
        heights = np.full(len(latitude), np.nan)
        for grid in self._grids if len(latitude) else ():
            heights = np.where(np.isnan(heights), grid.at(latitude, longitude), heights)
        return heights


def _from_array(south: float, west: float, row_step: float, column_step: float, values: FloatArray) -> _Grid:
    return _Grid(
        south, west, row_step, column_step, values.shape, lambda rows, columns: values[rows, columns]
    )


def _gtx(file: Path, start: bytes) -> Iterator[_Grid]:
    south, west, row_step, column_step, rows, columns = struct.unpack(">4d2i", start[:40])
    if file.stat().st_size != 40 + 4 * rows * columns:
        raise ValueError("the size does not match the header")
    yield _from_array(south, west, row_step, column_step, np.memmap(file, ">f4", "r", 40, (rows, columns)))


def _ntv2(file: Path, start: bytes) -> Iterator[_Grid]:
    """As AUSGeoid is issued: the first of each node's four numbers is the geoid height. West is positive."""
    order = "<" if start[8] == 11 else ">"
    source_axis, _, target_axis = struct.unpack_from(f"{order}" + "8xd" * 3, start, 112)
    if abs(source_axis - target_axis) > 1 or _HORIZONTAL_DATUM.match(start[104:112].strip()):
        raise InputError(
            f"This grid shifts latitudes and longitudes between two datums, {_NOT_A_GEOID}", str(file)
        )
    to_degrees = {b"SEC": 3600, b"MIN": 60}.get(start[56:59], 1)
    offset = 176
    with file.open("rb") as stream:
        for _ in range(struct.unpack_from(f"{order}i", start, 40)[0]):
            stream.seek(offset)
            limits = struct.unpack(f"{order}64x" + "8xd" * 6 + "16x", stream.read(176))
            south, north, east, west, row_step, column_step = (limit / to_degrees for limit in limits)
            shape = round((north - south) / row_step) + 1, round((west - east) / column_step) + 1, 4
            nodes = np.memmap(file, f"{order}f4", "r", offset + 176, shape)
            yield _from_array(south, -west, row_step, column_step, nodes[:, ::-1, 0])
            offset += 176 + nodes.nbytes


def _geotiff(file: Path, _: bytes) -> Iterator[_Grid]:
    """PROJ decodes the nodes. They are interpolated here, since PROJ would blend a gap into its neighbours."""
    import logging

    import tifffile
    from pyproj import Transformer, network
    from pyproj.exceptions import ProjError

    # These would end the path inside the pipeline, and begin something else.
    if set(str(file)) & set('",'):
        raise InputError(
            "The path of a GeoTIFF cannot hold a comma or a quotation mark. Rename it.", str(file)
        )
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(file) as tiff:
        pages = [{tag.code: tag.value for tag in page.aspage().tags} for page in tiff.pages]
    metres = _unit_of_geotiff(pages[0].get(42112, ""), file)
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        shift = Transformer.from_pipeline(
            f'+proj=vgridshift +grids="{file.absolute()}" +multiplier={metres!r}'
        )
    except ProjError as error:
        raise InputError(
            "This GeoTIFF is not a geoid grid that PROJ can read. Copy it again.", str(file)
        ) from error
    yield from (_geotiff_page(tags, shift) for tags in pages if 33922 in tags)


def _unit_of_geotiff(metadata: str, file: Path) -> float:
    """From the description that PROJ's grids carry, which also says whether this is a geoid at all."""
    items = dict(reversed(re.findall(r'<Item name="(\w+)"[^>]*>([^<]*)<', metadata)))
    if (kind := items.get("TYPE", "")) not in ("", "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"):
        raise InputError(
            f"This grid says that it holds {kind[:60].lower().replace('_', ' ')}, {_NOT_A_GEOID}", str(file)
        )
    if (unit := items.get("UNITTYPE", "").lower()) not in _METRES:
        raise InputError(
            f'The unit of this grid is "{unit[:40]}". Use a geoid grid in metres or feet.', str(file)
        )
    return _METRES[unit]


def _geotiff_page(tags: dict[int, Any], shift: Any) -> _Grid:
    (column_step, row_step, _), (column, row, _, longitude, latitude, _) = tags[33550], tags[33922][:6]
    keys = dict(zip(tags[34735][::4], tags[34735][3::4], strict=False))
    # Unless the key 1025 says that pixels are points, the grid is tied down by the corner of a cell.
    margin = 0 if keys.get(1025) == 2 else 0.5
    west, south = (
        longitude + (margin - column) * column_step,
        latitude - (margin - row + tags[257] - 1) * row_step,
    )

    def nodes(rows: IntArray, columns: IntArray) -> FloatArray:
        # At a node that is declared as a gap, PROJ gives the value of whichever neighbour is nearer.
        before, after = (
            np.array(
                shift.transform(
                    (
                        (west + np.clip(columns + nudge, 1e-9, tags[256] - 1 - 1e-9) * column_step + 180)
                        % 360
                        - 180
                    ).tolist(),
                    (south + np.clip(rows + nudge, 1e-9, tags[257] - 1 - 1e-9) * row_step).tolist(),
                    [0.0] * len(rows),
                )[2]
            )
            for nudge in (-1e-9, 1e-9)
        )
        return np.where(np.abs(before - after) < 1e-4, (before + after) / 2, np.nan)

    return _Grid(south, west, row_step, column_step, (tags[257], tags[256]), nodes)
