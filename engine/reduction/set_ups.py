"""Applies `[[corrections]]`: antenna, instrument and target heights that were booked wrongly."""

from dataclasses import replace

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray
from misclose.engine.geodesy.ellipsoid import local_axes_at
from misclose.engine.readers.collector import clean_name
from misclose.engine.reduction.rough import rough_positions
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.patterns import matches
from misclose.engine.settings.sections import SETTINGS_FILE, Settings
from misclose.engine.survey.observations import (
    HEIGHT_DIFFERENCE,
    OF_GNSS,
    SLOPE_DISTANCE,
    ZENITH_ANGLE,
    Observations,
)
from misclose.engine.survey.whole import Survey


def with_true_heights(survey: Survey, settings: Settings) -> tuple[Survey, Remarks]:
    """Applies `[[corrections]]`. A mark is known by its final name. Entries for one mark and file add up."""
    remarks, tables = Remarks(), dict(survey.tables)
    if not settings.corrections:
        return survey, remarks
    ups = local_axes_at(rough_positions(survey.names, tables, survey.marks))[:, 2]
    for index, entry in enumerate(settings.corrections):
        name = settings.aliases.get(clean_name(entry.mark), clean_name(entry.mark))
        if name not in survey.names:
            continue
        station, metres = survey.names.index(name), entry.antenna_height_mm / 1000
        in_files = np.array([matches(path, entry.file) for path in survey.files], bool)
        ends = {
            kind: (table.stations == station) & in_files[table.file, None] for kind, table in tables.items()
        }
        mended = [
            kind for kind in (*OF_GNSS, SLOPE_DISTANCE, ZENITH_ANGLE) if kind in ends and ends[kind].any()
        ]
        for kind in mended:
            remarks.used.add(("corrections", index))
            if kind not in OF_GNSS:
                tables[kind] = _raised_sights(tables[kind], ends[kind], metres)
            elif np.isnan(ups[station, 0]):
                message = (
                    f"The antenna height at {name} was not corrected, since the direction of up is not known there. "
                    "Add a table of name,lat,lon,h with a rough position of one mark."
                )
                remarks.say(SETTINGS_FILE, None, message)
            else:
                tables[kind] = _lowered_marks(tables[kind], ends[kind], metres * ups[station])
        sighted = [tables[kind].file[ends[kind].any(axis=1)] for kind in mended if kind not in OF_GNSS]
        if sighted and (table := tables.get(HEIGHT_DIFFERENCE)):
            rows = (
                ends[HEIGHT_DIFFERENCE].any(axis=1)
                & table.active
                & np.isin(table.file, np.concatenate(sighted))
            )
            for row in np.flatnonzero(rows)[:1]:
                message = (
                    f"The correction at {name} acts on slope distances and zenith angles, and not on this "
                    "height difference. "
                    "Exclude it if it came from the same set-up."
                )
                remarks.say(survey.files[table.file[row]], int(table.line[row]), message, "warning")
    return replace(survey, tables=tables), remarks


def _lowered_marks(table: Observations, ends: BoolArray, rise: FloatArray) -> Observations:
    """An antenna that stood higher than was booked has put its mark that much too high."""
    signs = ends @ np.array([1.0, -1.0])[-table.kind.station_count :]
    return replace(table, value=table.value + np.outer(signs, rise)).with_columns(uncarried=table.as_observed)


def _raised_sights(table: Observations, ends: BoolArray, metres: float) -> Observations:
    instrument, target = metres * ends.T
    return table.with_columns(
        rise=table.column("rise") + target - instrument, target_height=table.column("target_height") + target
    )
