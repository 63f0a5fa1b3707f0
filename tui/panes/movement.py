"""Monitored marks and stations, worst first, with the course of the chosen one, and the key that acknowledges its alerts."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal

from misclose.daemon.history import load_heights, load_movements
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.presentation import height_wording, movement_wording
from misclose.engine.result.permanent import AntennaHeight, MonitoredStation
from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import HeightSeries, MovementSeries
from misclose.engine.settings.sections import Acknowledgement, MonitorSettings
from misclose.tui.keys import key
from misclose.tui.line import Line
from misclose.tui.panes.pane import Pane
from misclose.tui.plot import Chart, Plot
from misclose.tui.styled import Fact, lines, with_states
from misclose.tui.table.columns import Column, NumberColumn, TextColumn, decimals, labels, numbers
from misclose.tui.table.listing import Listing
from misclose.tui.table.sheet import Sheet
from misclose.tui.table.widget import Table

Row = tuple[str, MonitoredStation | None, AntennaHeight | None]
_STATES = ("ALERT", "FAIL", "moved", "untested", "learning", "UNTESTED", "steady", "PASS")
_DAY_ZERO = datetime.date(1970, 1, 1)
_HOW_TO_START = (
    "No mark is being watched for movement. Any of these starts it:",
    "",
    '  Repeated surveys  Add dated files, and set epoch = "day" under [monitor].',
    "  Daily series      Add NGL .tenv3 or .tenv, PBO .pos or SINEX files,",
    "                    or a CSV file with name,date,height.",
    "  A levelled mark   Add a [[stations]] entry to misclose.toml,",
    "                    with name, eccentric and published_height.",
)


class Movement(Pane):
    KEY = "6"
    TITLE = "Movement"
    PURPOSE = "Monitored marks and permanent stations: their movement, alerts and levelled heights."
    BINDINGS: ClassVar[list[BindingType]] = [key("a", "acknowledge", "acknowledge")]
    DECISIONS = ("acknowledge",)

    def lacks(self, action: str) -> str:
        return "" if self._open_alerts() else "The chosen row has no open alert."

    def _open_alerts(self) -> list[Acknowledgement]:
        row = self._listing.table.row
        name, station, _ = ("", None, None) if row is None else self._rows[row]
        events = [event for event in station.events if event.state == "open"] if station else []
        return [Acknowledgement(station=name, kind=event.kind, date=event.date) for event in events]

    def parts(self) -> ComposeResult:
        self._listing = Listing("station", "worst first", leading=True, snug=True)
        self._news, self._plots = Line(classes="news"), (Plot(), Plot())
        self._rows: list[Row] = []
        yield from (self._listing, self._news, Horizontal(*self._plots, classes="courses"))

    def nothing_to_show(self) -> Sequence[str]:
        summary = self.snapshot.run.summary
        return () if summary.monitored or summary.antennas else _HOW_TO_START

    def show(self) -> None:
        summary = self.snapshot.run.summary
        self._rows, alerts = _rows(summary), len(summary.open_alerts)
        self._listing.noun = movement_wording.watched_noun(summary)
        self._listing.show(_sheet(self._rows, summary), f"{counted(alerts, 'open alert')}." * bool(alerts))

    def on_table_moved(self, event: Table.Moved) -> None:
        name, station, antenna = ("", None, None) if event.table.row is None else self._rows[event.table.row]
        charts: list[Chart] = []
        # The headline reports a store that cannot be read.
        with suppress(InputError):
            charts = self._charts(station) if station else []
        for plot, chart in zip_longest(self._plots, charts):
            plot.display = chart is not None
            plot.show(chart)
        if antenna and not station:
            self._news.show(
                lines(f"{label:<11}{text}" for label, text in height_wording.antenna_steps(antenna))
            )
        else:
            alert = station.worst_alert if station else None
            text = (
                f"ALERT {name} {alert.text}."
                if alert
                else antenna and height_wording.antenna_verdict(antenna)
            )
            if not text and station and station.movement:
                last = height_wording.last_day(station)
                text = f"{name}: {movement_wording.describe_movement(station.movement, last)}."
            self._news.show(with_states(text or ""))

    def _charts(self, station: MonitoredStation) -> list[Chart]:
        store, summary = self.snapshot.store, self.snapshot.run.summary
        if station.movement:
            movements = load_movements(store, station.name)
            return _movement_charts(station, movements, summary.settings.monitor) if movements else []
        heights = None if height_wording.is_surveyed(station, summary) else load_heights(store, station.name)
        return [_height_chart(station, heights)] if heights else []

    def action_acknowledge(self) -> None:
        from misclose.daemon.decisions import acknowledge

        entries = self._open_alerts()
        self.decide(
            lambda: acknowledge(self.folder, entries),
            f"Acknowledged {counted(len(entries), 'alert')} at {entries[0].station}.",
        )

    def details(self, table: Table, row: int) -> tuple[str, Sequence[Fact]]:
        name, station, antenna = self._rows[row]
        steps = height_wording.antenna_steps(antenna) if antenna else []
        return name, [*(height_wording.series_facts(station) if station else ()), *steps]


def _rows(summary: Summary) -> list[Row]:
    antennas = {antenna.name: antenna for antenna in summary.antennas}
    rows: list[Row] = [(one.name, one, antennas.pop(one.name, None)) for one in summary.monitored]
    return rows + [(name, None, antenna) for name, antenna in antennas.items()]


def _state(station: MonitoredStation | None, antenna: AntennaHeight | None) -> str:
    if station and station.state == "alert":
        return "ALERT"
    if antenna and (antenna.verdict == "fail" or not station):
        return antenna.verdict.upper()
    return station.state if station else ""


def _sheet(rows: Sequence[Row], summary: Summary) -> Sheet:
    names, stations = labels([name for name, _, _ in rows]), [station for _, station, _ in rows]
    states = [_state(station, antenna) for _, station, antenna in rows]
    urgency = np.array([_STATES.index(state) for state in states])
    rates = [height_wording.rate(one).rjust(11) if one else "" for one in stations]
    columns: list[Column] = [
        TextColumn("State", labels(states), states=True, order=urgency),
        TextColumn(movement_wording.watched_noun(summary).capitalize(), names),
        *(
            NumberColumn(title, sizes, "{:+z.1f}".format)
            for title, sizes in movement_wording.movements_mm(stations).items()
        ),
        *(
            NumberColumn(title, numbers(heights), decimals(4), priority=2)
            for title, heights in height_wording.heights_by_kind(stations).items()
        ),
        NumberColumn(
            "Levelled m",
            numbers([one.height if one else None for _, _, one in rows]),
            decimals(4),
            priority=1,
        ),
        TextColumn(
            "Rate mm/yr",
            labels(rates),
            cut_to=16,
            priority=4 if summary.epoch else 0,
            order=-np.abs(numbers([one.rate_mm_per_year if one else None for one in stations])),
        ),
        NumberColumn(
            "Annual mm",
            numbers([one.annual_mm if one else None for one in stations]),
            decimals(1),
            priority=4,
        ),
        NumberColumn(
            "Scatter mm",
            numbers([one.scatter_mm if one else None for one in stations]),
            decimals(1),
            priority=5,
        ),
        TextColumn(
            "Last", labels([str(height_wording.last_day(one)) if one else "" for one in stations]), priority=3
        ),
        TextColumn(
            "News",
            labels([height_wording.news(one, summary) if one else "" for one in stations]),
            cut_to=26,
            prose=True,
        ),
    ]
    return Sheet(columns, np.argsort(urgency, kind="stable"), [names])


def _movement_charts(
    station: MonitoredStation, series: MovementSeries, monitor: MonitorSettings
) -> list[Chart]:
    # The store holds the latest series, which serves an earlier run only as far as the two agree.
    own = series.days <= np.datetime64(height_wording.last_day(station))
    series = MovementSeries(series.days[own], series.movements[own], series.limits[own])
    move = station.movement
    if not (move and own.any()) or not np.allclose(
        series.movements[-1], np.array([move.east, move.north, move.up], float), 0, 2e-6, equal_nan=True
    ):
        return []
    return [
        Chart(
            f"{station.name}: {title}",
            series.days.astype(float),
            sizes,
            _date,
            "{:+z.1f}".format,
            [*((limit, "cyan") for limit in limits), (sizes, "bold")],
            _events(station),
            has_gaps=False,
        )
        for title, sizes, limits in movement_wording.courses(series, monitor)
    ]


def _date(day: float) -> str:
    return str(_DAY_ZERO + datetime.timedelta(round(day)))


def _events(station: MonitoredStation) -> list[tuple[float, str, str]]:
    return [
        (
            ((one.raised if one.kind in ("drift", "movement") else one.date) - _DAY_ZERO).days,
            *(("!", "bold red") if one.state == "open" else ("*", "yellow")),
        )
        for one in station.events
    ]


def _height_chart(station: MonitoredStation, series: HeightSeries) -> Chart:
    zero = (
        station.expected_height if station.expected_height is not None else round(float(series.fitted[0]), 3)
    )
    fitted, reach = 1000 * (series.fitted - zero), 2 * (station.scatter_mm or 0)
    return Chart(
        f"{station.name}: mm from {zero:.3f} m. Band: the fit +/-{reach:.0f}. ! alert, * other event",
        series.days.astype(float),
        1000 * (series.heights - zero),
        _date,
        lambda value: f"{value:+z.0f}" if reach > 2 else f"{value:+z.1f}",
        [(fitted + reach, "cyan"), (fitted - reach, "cyan")],
        _events(station),
    )
