"""Groups dated observations into epochs. One growing adjustment would average a movement away."""

import datetime
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from misclose.engine.basics.arrays import AnyArray, BoolArray
from misclose.engine.basics.text import counted
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.patterns import matches
from misclose.engine.settings.sections import MonitorSettings
from misclose.engine.survey.level_lines import LevelLine
from misclose.engine.survey.observations import (
    BASELINE,
    HEIGHT_DIFFERENCE,
    OF_GNSS,
    POSITION,
    SIGHTS,
    Kind,
    Observations,
)
from misclose.engine.survey.whole import Survey

_DATE_IN_PATH = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./]?(\d\d)[-_./]?(\d\d)(?!\d)")
# Fewer SINEX files than this are the sessions of a campaign, and not a series.
FEWEST_DAILY_POSITIONS = 10
_TECHNIQUES = (OF_GNSS, (HEIGHT_DIFFERENCE,), SIGHTS)


@dataclass(frozen=True)
class Epochs:
    # With the observations of every epoch.
    survey: Survey
    # The first day of each epoch, in order; and of each observation's epoch, or NaT if it is in none.
    starts: AnyArray
    start_of: Mapping[Kind, AnyArray]

    def until(self, day: datetime.date) -> "Epochs":
        """The epochs without what was observed after that day."""
        start_of = {
            kind: np.where(
                self._dated[kind].column("date").astype("datetime64[D]") <= np.datetime64(day),
                start,
                np.datetime64("NaT"),
            )
            for kind, start in self.start_of.items()
        }
        return _epochs(self.survey, start_of)

    @cached_property
    def _dated(self) -> dict[Kind, Observations]:
        return {kind: dated(self.survey.tables[kind], self.survey.files) for kind in self.start_of}

    def tables(self) -> Iterator[dict[Kind, Observations]]:
        """The observations of each epoch in turn, each with its date."""
        rows = {}
        for kind, epoch in self.start_of.items():
            order = np.argsort(epoch, kind="stable")
            rows[kind] = (
                order,
                epoch[order].searchsorted(self.starts),
                epoch[order].searchsorted(self.starts, "right"),
            )
        for index in range(len(self.starts)):
            yield {
                kind: self._dated[kind].take(order[first[index] : end[index]])
                for kind, (order, first, end) in rows.items()
                if end[index] > first[index]
            }


def group_epochs(
    survey: Survey, monitor: MonitorSettings, eccentrics: Collection[str]
) -> tuple[Epochs, Remarks]:
    """The ties to `eccentrics`, the eccentric marks of permanent stations, belong to no epoch."""
    remarks = Remarks()
    start_of = dict(_epochs_of(survey, monitor, eccentrics, remarks)) if monitor.epoch != "none" else {}
    return _epochs(survey, start_of), remarks


def _epochs(survey: Survey, start_of: Mapping[Kind, AnyArray]) -> Epochs:
    starts = np.unique(np.concatenate([np.empty(0, "datetime64[D]"), *start_of.values()]))
    return Epochs(survey, starts[~np.isnat(starts)], start_of)


def latest_survey(epochs: Epochs) -> tuple[Survey, Remarks]:
    """Each technique's latest epoch, with everything that is in none. Positions of many days are epochs by their nature."""
    survey, remarks = epochs.survey, Remarks()
    tables = dict(survey.tables)
    for technique in _TECHNIQUES:
        starts = {kind: epochs.start_of[kind] for kind in technique if kind in epochs.start_of}
        for kind, start in starts.items():
            latest = _epochs(survey, starts).starts[-1]
            tables[kind] = tables[kind].take(np.isnat(start) | (start == latest))
    if not epochs.start_of and (table := tables.get(POSITION)):
        days = table.column("date").astype("datetime64[D]")
        if len(dated := np.unique(days[~np.isnat(days)])) >= FEWEST_DAILY_POSITIONS:
            remarks.say(
                None,
                None,
                f"The positions cover {len(dated):,} days, and were taken as a series. Only the latest are adjusted.",
                "note",
            )
            tables[POSITION] = table.take(np.isnat(days) | (days == dated[-1]))
    return replace(survey, tables={kind: table for kind, table in tables.items() if len(table)}), remarks


def _epochs_of(
    survey: Survey, monitor: MonitorSettings, eccentrics: Collection[str], remarks: Remarks
) -> Iterator[tuple[Kind, AnyArray]]:
    """For each observation, the first day of its epoch, or NaT if it is in none.

    Beside a technique that is in epochs, or an eccentric mark, another is one survey unless it repeats its lines.
    """
    chosen = np.array(
        [any(matches(path, one) for one in monitor.files or ["*"]) for path in survey.files], bool
    )
    is_eccentric = np.array([name in eccentrics for name in survey.names], bool)
    found = False
    for technique in _TECHNIQUES:
        tables = [survey.tables[kind] for kind in technique if kind in survey.tables]
        grouped = [
            chosen[one.file] & ~(is_eccentric[one.stations].any(axis=1) & (one.kind == BASELINE))
            for one in tables
        ]
        starts = [
            np.where(
                rows,
                first_day(dated(one, survey.files).column("date").astype("datetime64[D]"), monitor.epoch),
                np.datetime64("NaT"),
            )
            for one, rows in zip(tables, grouped, strict=True)
        ]
        is_second = (found or (eccentrics and technique != OF_GNSS)) and not monitor.files
        if is_second and not any(map(_repeats, tables, starts)):
            continue
        for table, rows, start in zip(tables, grouped, starts, strict=True):
            if not np.isnat(start).all():
                found = True
                remarks.add(_dating_remarks(table, rows, start, survey.files, monitor))
                yield table.kind, start


def _repeats(table: Observations, starts: AnyArray) -> bool:
    """Whether half of the lines or more are in several epochs."""
    known = ~np.isnat(starts)
    visits = np.unique(
        np.column_stack([np.sort(table.stations[known], axis=1), starts[known].astype(int)]), axis=0
    )
    counts = np.unique(visits[:, :-1], axis=0, return_counts=True)[1]
    return bool(len(counts) and (counts > 1).mean() >= 0.5)


def _dating_remarks(
    table: Observations, grouped: BoolArray, start: AnyArray, files: Sequence[str], monitor: MonitorSettings
) -> Remarks:
    paths, remarks = (
        [files[file] for file in np.unique(table.file[~np.isnat(start)])],
        Remarks(used={"monitor.epoch"}),
    )
    remarks.used |= {
        ("monitor.files", one) for one in monitor.files if any(matches(path, one) for path in paths)
    }
    if len(undated := np.flatnonzero(grouped & np.isnat(start) & ~table.column("is_planned"))):
        message = (
            f"No epoch holds {counted(len(undated), table.kind.noun)} without a date, starting here. "
            "Add a date column, or put the date in the file's name."
        )
        remarks.say(files[table.file[undated[0]]], int(table.line[undated[0]]), message, "warning")
    for file in np.unique(table.file[grouped & np.isnat(table.column("date"))]).tolist():
        if len(days := _dates_in(files[file])) > 1:
            message = (
                f"The file's name has several dates, and {days[0]} was taken as the survey's. Leave one in the "
                "name, or add a date column."
            )
            remarks.say(files[file], None, message, "warning")
    return remarks


def dated(table: Observations, files: Sequence[str]) -> Observations:
    """An observation without a date takes the one in its file's path."""
    dates = table.column("date")
    own, file = np.unique(table.file, return_inverse=True)
    by_path = np.array([date_in(files[one]) for one in own.tolist()], "datetime64[s]")
    return table.with_columns(date=np.where(np.isnat(dates), by_path[file], dates))


def lines_by_epoch(lines: Sequence[tuple[str, LevelLine]], epoch: str) -> list[list[tuple[str, LevelLine]]]:
    """Each line comes with the path of its file."""
    groups = defaultdict(list)
    for path, line in lines:
        day = np.array(line.date or date_in(path), "datetime64[s]").astype("datetime64[D]")
        groups["" if epoch == "none" else str(first_day(day, epoch))].append((path, line))
    return [groups[start] for start in sorted(groups)]


def first_day(days: AnyArray, epoch: str) -> AnyArray:
    # numpy's weeks begin on Thursdays, and ours on Mondays.
    shift = np.timedelta64(3 if epoch == "week" else 0, "D")
    return np.asarray(
        (days + shift).astype(f"datetime64[{epoch[0].upper()}]").astype("datetime64[D]") - shift
    )


def date_in(path: str) -> datetime.date | None:
    return next(iter(_dates_in(path)), None)


def _dates_in(path: str) -> list[datetime.date]:
    """Those in the last part of the path that has any, the latest first."""
    for part in [*reversed(path.split("/")), path]:
        found = set()
        for year, month, day in _DATE_IN_PATH.findall(part):
            with suppress(ValueError):
                found.add(datetime.date(int(year), int(month), int(day)))
        if found:
            return sorted(found, reverse=True)
    return []
