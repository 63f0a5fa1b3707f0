"""The one gate. Every command and the daemon get their survey here, with its names, frames, control and epoch settled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import Problem
from misclose.engine.geodesy.geoid import Geoid
from misclose.engine.reduction.accounting import account_for, copies_among, is_geoid_file
from misclose.engine.reduction.carrying import Carrier
from misclose.engine.reduction.control import released, resolve_control, with_bare_heights
from misclose.engine.reduction.duplicates import drop_duplicate_sets, drop_duplicates
from misclose.engine.reduction.epochs import Epochs, dated, group_epochs, latest_survey, lines_by_epoch
from misclose.engine.reduction.exclusions import exclusions_used, mark_exclusions
from misclose.engine.reduction.faces import to_face_one
from misclose.engine.reduction.file_facts import skipped_files, with_file_facts
from misclose.engine.reduction.georeference import Georeference, georeference, project_grid
from misclose.engine.reduction.gravity import reduce_gravity
from misclose.engine.reduction.grid_control import from_own_zones, place_grid_rows
from misclose.engine.reduction.heights import at_true_heights, open_geoid, through_geoid
from misclose.engine.reduction.inclusions import with_inclusions_checked
from misclose.engine.reduction.joining import Joiner
from misclose.engine.reduction.levelled_positions import with_geoid_heights
from misclose.engine.reduction.names import names_of, similar_names, with_aliases, with_serial_names
from misclose.engine.reduction.namesakes import namesakes
from misclose.engine.reduction.plausibility import impossible_heights, swapped_axes
from misclose.engine.reduction.rough import rough_positions
from misclose.engine.reduction.set_ups import with_true_heights
from misclose.engine.result.summary import InputFile, NameDecision
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import Settings
from misclose.engine.survey.control import KnownMark
from misclose.engine.survey.observations import (
    DIRECTION,
    GRAVITY_READING,
    OF_GNSS,
    Kind,
    Observations,
    concatenate,
)
from misclose.engine.survey.reading import Reading
from misclose.engine.survey.whole import Survey


@dataclass(frozen=True)
class Admitted:
    # What is to be adjusted: the latest epoch, and everything that is in none.
    survey: Survey
    epochs: Epochs
    files: tuple[InputFile, ...]
    level_names: tuple[NameDecision, ...]
    # Each file once, with its final names.
    readings: Sequence[Reading]
    remarks: Remarks


def admit(readings: Sequence[Reading], settings: Settings) -> Admitted:
    """Makes one survey of the readings.

    Files are taken in the order of their paths, so the order in which they arrived changes nothing.
    """
    remarks = Remarks()
    readings = sorted(readings, key=lambda reading: reading.path)
    geoid = remarks.take(open_geoid(settings.geoid, settings.geoid_sd_mm))
    skipped = remarks.take(skipped_files(readings, settings.files))
    readings = with_inclusions_checked(readings, skipped)
    present = [
        one
        for one in readings
        if one.path not in skipped and not (geoid and is_geoid_file(one.path, one.sha256, geoid))
    ]
    copies = copies_among(present)
    distinct = remarks.take(_named([one for one in present if one.path not in copies], settings))

    joiner = Joiner(tuple(reading.path for reading in readings))
    for reading in distinct:
        joiner.add_reading(reading)
    reference, carrier, marks = remarks.take(_control(distinct, joiner, settings))
    level_names = remarks.take(_join_level_runs(distinct, joiner, marks, settings))
    joiner.add_occupations(remarks.take(reduce_gravity(distinct, marks, settings.gravity)))
    names = tuple(joiner.names)
    remarks.problems += similar_names(
        (*names, *(name for name in marks if name not in joiner.names)), distinct
    )
    remarks.problems += namesakes(distinct)
    tables = remarks.take(_each_once(joiner, settings))

    if carrier and tables.keys() & OF_GNSS:
        xyz = rough_positions(names, tables, marks)
        tables |= {
            kind: carrier.observations(tables[kind], xyz, joiner.files) for kind in OF_GNSS if kind in tables
        }
    tables = remarks.take(with_geoid_heights(tables, names, joiner.files, marks, geoid))
    marks = remarks.take(_with_heights(names, tables, marks, reference, geoid))
    whole = Survey(
        joiner.files,
        names,
        tables,
        tuple(joiner.groups),
        marks,
        axes={index: reading.axes for index, reading in enumerate(readings) if reading.axes},
        combines={index: reading.combines for index, reading in enumerate(readings) if reading.combines},
        frame=reference.frame,
        grid=reference.grid,
        framed_grid=reference.framed_grid,
        geoid=geoid,
        operations=tuple(sorted(carrier.operations)) if carrier else (),
    )
    whole = remarks.take(with_true_heights(whole, settings))
    eccentrics = {station.eccentric for station in settings.stations if station.eccentric}
    epochs = remarks.take(group_epochs(whole, settings.monitor, eccentrics))
    survey = remarks.take(latest_survey(epochs))
    if carrier:
        for kind in OF_GNSS:
            if kind in survey.tables:
                carrier.check_epochs(survey.tables[kind], survey.files)
        remarks.add(carrier.remarks)
    return Admitted(
        survey, epochs, account_for(readings, copies, skipped, whole), level_names, distinct, remarks
    )


def _named(readings: Sequence[Reading], settings: Settings) -> tuple[list[Reading], Remarks]:
    remarks = Remarks()
    own = [remarks.take(with_file_facts(reading, settings.files)) for reading in with_serial_names(readings)]
    named = remarks.take(with_aliases(own, settings.aliases))
    for reading in named:
        remarks.add(Remarks(list(reading.problems), set(reading.used)))
    return named, remarks


def _control(
    readings: Sequence[Reading], joiner: Joiner, settings: Settings
) -> tuple[tuple[Georeference, Carrier | None, dict[str, KnownMark]], Remarks]:
    remarks = Remarks()
    rows = [mark for reading in readings for mark in reading.marks]
    gnss = [table for kind in OF_GNSS for table in joiner.tables.get(kind, ())]
    if any(row.has_bare_h for row in rows):
        by_gnss = joiner.names_in(*OF_GNSS)
        rows = remarks.take(
            with_bare_heights(rows, by_gnss, bool(settings.geoid), bool(settings.grid or gnss))
        )
    rows = remarks.take(released(rows, settings.datum.release))
    if any(row.is_south is not None for row in rows) and not project_grid(settings.frame, settings.grid):
        rows = remarks.take(from_own_zones(rows, bool(settings.frame)))
    observed = [row for row in rows if row.name in joiner.names] or rows
    reference = remarks.take(
        georeference(observed, gnss, joiner.files, settings.frame, settings.frames, settings.grid)
    )
    rows = remarks.take(place_grid_rows(rows, reference, settings.frames))
    carrier = Carrier(reference.target, reference.place, settings.frames) if reference.target else None
    marks = remarks.take(resolve_control(carrier.control(rows) if carrier else rows, reference.framed_grid))
    return (reference, carrier, marks), remarks


def _join_level_runs(
    readings: Sequence[Reading], joiner: Joiner, marks: Mapping[str, KnownMark], whole: Settings
) -> tuple[tuple[NameDecision, ...], Remarks]:
    if not (lines := [(reading.path, line) for reading in readings for line in reading.level_lines]):
        return (), Remarks()
    from misclose.engine.reduction.levelling.duplicate_lines import drop_duplicate_lines
    from misclose.engine.reduction.levelling.sections import reduce_level_lines

    lines, notes = drop_duplicate_lines(lines)
    settings, context, remarks = (
        whole.levelling,
        joiner.level_context(marks, whole.monitor.reference),
        Remarks(notes),
    )
    decisions: dict[str, NameDecision] = {}
    # A mark that sinks between two epochs is still one mark, so names are decided within each.
    in_epochs = whole.monitor.files or joiner.tables.keys().isdisjoint(OF_GNSS)
    for own in lines_by_epoch(lines, whole.monitor.epoch if in_epochs else "none"):
        reduced = reduce_level_lines(own, context, settings)
        joiner.add_sections(reduced.sections)
        remarks.problems += reduced.problems
        decisions |= {one.name: one for one in reduced.decisions}
    if any(line.length > 0 for _, line in lines):
        remarks.used.add("levelling.imbalance_m")
    if settings.marks or settings.turning_points:
        names = {name for reading in readings if reading.level_lines for name in names_of(reading)}
        remarks.used |= {
            (f"levelling.{key}", pattern)
            for key, patterns in (("marks", settings.marks), ("turning_points", settings.turning_points))
            for pattern in patterns
            if pattern in names or any(fnmatchcase(name, pattern) for name in names)
        }
    return tuple(decisions.values()), remarks


def _each_once(joiner: Joiner, settings: Settings) -> tuple[dict[Kind, Observations], Remarks]:
    """One table a kind, without copies, and with the user's exclusions marked."""
    tables, remarks, names = {}, Remarks(), tuple(joiner.names)
    for kind, parts in joiner.tables.items():
        table = concatenate(parts)
        if kind == DIRECTION:
            table, notes = to_face_one(table, joiner.files)
            remarks.problems += notes
        # Gravimeter readings are told apart by their times, which their reduction has done.
        if kind != GRAVITY_READING:
            table, notes = _without_copies(table, joiner.files, settings.monitor.epoch != "none")
            remarks.problems += notes
        tables[kind] = mark_exclusions(table, names, joiner.files, settings.exclude, settings.aliases)
        remarks.used |= exclusions_used(tables[kind])
    return tables, remarks


def _without_copies(
    table: Observations, files: Sequence[str], in_epochs: bool
) -> tuple[Observations, list[Problem]]:
    """In epochs, the dates in the files' names tell a repeat from a copy too."""
    drop = drop_duplicate_sets if table.kind == DIRECTION else drop_duplicates
    if not in_epochs:
        return drop(table, files)
    kept, notes = drop(dated(table, files).with_columns(row=np.arange(len(table))), files)
    return table.take(kept.column("row")), notes


def _with_heights(
    names: Sequence[str],
    tables: Mapping[Kind, Observations],
    marks: dict[str, KnownMark],
    reference: Georeference,
    geoid: Geoid | None,
) -> tuple[dict[str, KnownMark], Remarks]:
    """The marks with what only the baselines can tell of them: where a benchmark is, and how high a plane position."""

    def rough() -> dict[str, FloatArray]:
        if not ((geoid or grid) and tables.keys() & OF_GNSS):
            return {}
        xyz = rough_positions(names, tables, marks)
        return {
            name: xyz[node] for node, name in enumerate(names) if name in marks and not np.isnan(xyz[node, 0])
        }

    grid, remarks = reference.framed_grid, Remarks()
    observed = [marks[name] for name in filter(marks.__contains__, names)]
    remarks.problems += impossible_heights(observed)
    placed = rough()
    marks = remarks.take(through_geoid(marks, placed, geoid))
    if grid:
        remarks.problems += swapped_axes(observed, placed, grid)
    return (at_true_heights(marks, rough(), grid) if grid and grid.shift else marks), remarks
