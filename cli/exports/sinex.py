"""The largest GNSS or combined network as SINEX 2.02, with its whole covariance."""

import datetime
import re
from collections.abc import Iterator, Sequence

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.dates import moment_of
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import printable
from misclose.engine.geodesy.ellipsoid import to_geographic
from misclose.engine.networks.combined.choice import choose_combined
from misclose.engine.networks.combined.model import CombinedModel
from misclose.engine.networks.gnss import GnssModel
from misclose.engine.networks.model import Model
from misclose.engine.networks.partition import partition
from misclose.engine.networks.solution import Solution
from misclose.engine.readers.own_exports import SIGNATURE
from misclose.engine.result.summary import CoordinateSystem
from misclose.engine.settings.sections import Settings
from misclose.engine.studies.full_covariance import full_covariance
from misclose.engine.studies.placed import is_placed_in_full
from misclose.engine.survey.whole import Survey

MOST_STATIONS = 1000
# Other programs invert the matrix, so a held coordinate, or the datum of a free network, gets (1 µm)².
LEAST_VARIANCE = 1e-12


def require_room(survey: Survey, settings: Settings) -> None:
    """Refuses a network that is too large, before it is adjusted."""
    choice, _ = choose_combined(survey, settings)
    for model_type, own in ((CombinedModel, choice.combined), (GnssModel, choice.apart)):
        for part in partition(own, model_type.observation_kinds)[0]:
            if len(part.stations) <= MOST_STATIONS:
                continue
            try:
                count = _station_count(model_type(part, settings))
            except InputError:
                # The adjustment reports this, and may solve the rest of the network.
                continue
            _refuse_too_many(count)


def _station_count(model: Model) -> int:
    """Of those that SINEX can hold."""
    return int(is_placed_in_full(model).sum()) if model.axes == "enu" and model.has_heights else 0


def _refuse_too_many(count: int) -> None:
    if count > MOST_STATIONS:
        raise InputError(
            f"SINEX is written for up to {MOST_STATIONS:,} stations, and there are {count:,}. Export a district, or CSV."
        )


def sinex_file(networks: Sequence[Solution], system: CoordinateSystem) -> bytes:
    solutions = [one for one in networks if _station_count(one.model)]
    if not solutions:
        raise InputError(
            "SINEX holds geocentric positions, and there is no GNSS network with a position and a height."
        )
    solution = max(solutions, key=lambda one: _station_count(one.model))
    nodes = np.flatnonzero(is_placed_in_full(solution.model))
    _refuse_too_many(count := len(nodes))
    dates = np.concatenate([table.column("date") for table in solution.tables])
    dates = np.sort(dates[~np.isnat(dates)])
    start, middle, end = (
        _epoch(dates[place].item() if len(dates) else None) for place in (0, len(dates) // 2, -1)
    )
    # Coordinates have the epoch of their control, whenever they were observed.
    reference = _epoch(moment_of(system.epoch)) if system.epoch else middle
    names, xyz = list(map(solution.model.part.name, nodes.tolist())), solution.coordinates[nodes]
    covariance = full_covariance(solution, nodes) + LEAST_VARIANCE * np.eye(3 * count)
    codes = _site_codes(names)
    constraint = 2 if solution.datum.defect else 0 if "fixed" in solution.datum.states.values() else 1
    now = _epoch(datetime.datetime.now(datetime.UTC))
    sd, fit = np.sqrt(covariance.diagonal()), solution.residuals
    blocks = {
        "FILE/REFERENCE": [f" SOFTWARE           {SIGNATURE}"],
        "FILE/COMMENT": [
            *(
                [f" REFERENCE FRAME IS {system.frame_code} {system.frame}"]
                if solution.model.part.survey.frame
                else []
            ),
            *(f" SITE {code} IS {printable(name)}" for code, name in zip(codes, names, strict=True)),
        ],
        "SOLUTION/STATISTICS": [
            f" {label:<30} {value:22.15g}"
            for label, value in (
                ("NUMBER OF DEGREES OF FREEDOM", fit.dof),
                ("VARIANCE FACTOR", fit.variance_factor or 1),
            )
        ],
        "SITE/ID": list(_sites(codes, names, xyz)),
        "SOLUTION/EPOCHS": [f" {code}  A    1 P {start} {end} {middle}" for code in codes],
        "SOLUTION/ESTIMATE": [
            f" {index + 1:5} STA{'XYZ'[index % 3]}   {codes[index // 3]}  A    1 {reference} m    {constraint}"
            f" {value:21.14E} {sd[index]:11.5E}"
            for index, value in enumerate(xyz.ravel())
        ],
        "SOLUTION/MATRIX_ESTIMATE L COVA": [
            f" {row + 1:5} {first + 1:5}"
            + "".join(f" {term:21.14E}" for term in terms[first : min(first + 3, row + 1)])
            for row, terms in enumerate(covariance.tolist())
            for first in range(0, row + 1, 3)
        ],
    }
    lines = [f"%=SNX 2.02 --- {now} --- {start} {end} P {3 * count:05} {constraint} S"]
    for title, rows in blocks.items():
        lines += [f"+{title}", *rows, f"-{title}"]
    return "\n".join([*lines, "%ENDSNX", ""]).encode()


def _epoch(moment: datetime.datetime | None) -> str:
    return (
        f"{moment:%y:%j}:{3600 * moment.hour + 60 * moment.minute + moment.second:05}"
        if moment
        else "00:000:00000"
    )


def _site_codes(names: Sequence[str]) -> list[str]:
    """A name of four plain letters is its own code. The others are numbered."""
    numbers = (code for number in range(1, 10_000) if (code := f"{number:04}") not in names)
    return [name if re.fullmatch("[A-Za-z0-9]{4}", name) else next(numbers) for name in names]


def _sites(codes: Sequence[str], names: Sequence[str], xyz: FloatArray) -> Iterator[str]:
    def sexagesimal(radians: float) -> str:
        minutes, tenths = divmod(round(abs(np.degrees(radians)) * 36000), 600)
        return f"{'-' * (radians < 0) + str(minutes // 60):>3} {minutes % 60:2} {tenths / 10:4.1f}"

    for code, name, latitude, longitude, height in zip(
        codes, names, *(one.tolist() for one in to_geographic(xyz)), strict=True
    ):
        plain = printable(name).encode("ascii", "replace").decode()
        place = f"{sexagesimal(longitude % (2 * np.pi))} {sexagesimal(latitude)} {height:7.1f}"
        yield f" {code}  A --------- P {plain:<22.22} {place}"
