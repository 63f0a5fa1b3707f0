"""Applies `[[corrections]]`: antenna, instrument and target heights that were booked wrongly."""

from dataclasses import replace

import numpy as np

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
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
    station_of = {name: station for station, name in enumerate(survey.names)}
    in_files = {
        pattern: np.array([matches(path, pattern) for path in survey.files], bool)
        for pattern in {entry.file for entry in settings.corrections}
    }
    rows_at = {kind: _RowsAt(table, len(ups)) for kind, table in tables.items()}
    # In metres, for each end of each observation.
    raised = {kind: np.zeros(table.stations.shape) for kind, table in tables.items()}
    changed = set()
    for index, entry in enumerate(settings.corrections):
        name = settings.aliases.get(clean_name(entry.mark), clean_name(entry.mark))
        if (station := station_of.get(name)) is None:
            continue
        found = {kind: own.find(station, in_files[entry.file]) for kind, own in rows_at.items()}
        mended = [
            kind for kind in (*OF_GNSS, SLOPE_DISTANCE, ZENITH_ANGLE) if kind in found and len(found[kind][0])
        ]
        for kind in mended:
            remarks.used.add(("corrections", index))
            if kind in OF_GNSS and np.isnan(ups[station, 0]):
                message = (
                    f"The antenna height at {name} was not corrected, since the direction of up is not known there. "
                    "Add a table of name,lat,lon,h with a rough position of one mark."
                )
                remarks.say(SETTINGS_FILE, None, message)
            else:
                raised[kind][found[kind]] += entry.antenna_height_mm / 1000
                changed.add(kind)
        sighted = [tables[kind].file[found[kind][0]] for kind in mended if kind not in OF_GNSS]
        if sighted and (table := tables.get(HEIGHT_DIFFERENCE)):
            rows = found[HEIGHT_DIFFERENCE][0]
            for row in rows[table.take(rows).active & np.isin(table.file[rows], np.concatenate(sighted))][:1]:
                message = (
                    f"The correction at {name} acts on slope distances and zenith angles, and not on this "
                    "height difference. "
                    "Exclude it if it came from the same set-up."
                )
                remarks.say(survey.files[table.file[row]], int(table.line[row]), message, "warning")
    for kind in changed:
        table = tables[kind]
        tables[kind] = (
            _lowered_marks(table, raised[kind], ups)
            if kind in OF_GNSS
            else _raised_sights(table, raised[kind])
        )
    return replace(survey, tables=tables), remarks


class _RowsAt:
    def __init__(self, table: Observations, station_count: int) -> None:
        self._table = table
        self._order = np.argsort(table.stations, axis=None, kind="stable")
        self._limits = table.stations.ravel()[self._order].searchsorted(np.arange(station_count + 1))

    def find(self, station: int, in_files: BoolArray) -> tuple[IntArray, IntArray]:
        """The rows of those files that reach a station, and which of its ends each has there."""
        own = self._order[self._limits[station] : self._limits[station + 1]]
        rows, ends = np.divmod(own, self._table.kind.station_count)
        wanted = in_files[self._table.file[rows]]
        return rows[wanted], ends[wanted]


def _lowered_marks(table: Observations, raised: FloatArray, ups: FloatArray) -> Observations:
    """An antenna that stood higher than was booked has put its mark that much too high."""
    signed = raised * np.array([1.0, -1.0])[-table.kind.station_count :]
    change = (signed[:, :, None] * np.nan_to_num(ups)[table.stations]).sum(axis=1)
    return replace(table, value=table.value + change).with_columns(uncarried=table.as_observed)


def _raised_sights(table: Observations, raised: FloatArray) -> Observations:
    instrument, target = raised.T
    return table.with_columns(
        rise=table.column("rise") + target - instrument, target_height=table.column("target_height") + target
    )
