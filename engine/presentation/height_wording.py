"""Monitored stations in plain text, worded alike by the commands, the viewer and the report."""

import datetime
from collections.abc import Sequence

from misclose.engine.basics.text import counted
from misclose.engine.presentation.movement_wording import describe_movement
from misclose.engine.presentation.wording import DATUM_HEIGHT, ELLIPSOIDAL_HEIGHT, millimetres
from misclose.engine.result.permanent import AntennaHeight, MonitoredStation
from misclose.engine.result.summary import Summary


def heights_by_kind(stations: Sequence[MonitoredStation | None]) -> dict[str, list[float | None]]:
    """By heading, in metres. Heights of different kinds never share a column."""
    titles = {"sea level": DATUM_HEIGHT, "ellipsoid": ELLIPSOIDAL_HEIGHT, "relative": "Relative ht"}
    return {
        title: [one.height if one and one.datum == datum else None for one in stations]
        for datum, title in titles.items()
    }


def rate(station: MonitoredStation) -> str:
    """In millimetres a year, with its standard deviation."""
    if station.rate_mm_per_year is None:
        return ""
    return f"{station.rate_mm_per_year:+z.1f} +/-{station.rate_sd_mm_per_year:.1f}"


def last_day(station: MonitoredStation) -> datetime.date:
    """The day on which it was last observed."""
    return station.latest.date if station.latest else station.last


def is_surveyed(station: MonitoredStation, summary: Summary) -> bool:
    """Whether it is a mark of repeated surveys, and not a height series."""
    return station.movement is not None or (summary.epoch is not None and station.count == 1)


def news(station: MonitoredStation, summary: Summary) -> str:
    """The largest open alert, or else why it is not tested, or else the latest event."""
    if station.state == "untested":
        return "not in the latest epoch"
    if station.state == "learning":
        if is_surveyed(station, summary):
            return "tested from its next epoch"
        learning_epochs = summary.settings.monitor.learning_epochs
        return f"still learning: {station.count} of {learning_epochs + 1} heights"
    event = station.worst_alert or (station.events[-1] if station.events else None)
    if event:
        return event.text
    return "within its limit" if station.state == "moved" else "reference mark" * station.is_reference


def series_facts(station: MonitoredStation) -> list[tuple[str, str]]:
    above = {"ellipsoid": "above the ellipsoid", "relative": "from an arbitrary zero"}.get(
        station.datum, "above datum"
    )
    is_latest = station.latest is not None and station.latest.height == station.height
    when = f"on {last_day(station)}" if is_latest else "lately"
    count = counted(station.count, "epoch" if station.movement or station.height is None else "height")
    facts = [
        ("Series", f"{count} from {station.first} to {last_day(station)}"),
        ("Movement", describe_movement(station.movement, last_day(station)) if station.movement else ""),
        ("Untested", "It is not in the latest epoch." * (station.state == "untested")),
        ("Role", "Reference mark" * station.is_reference),
        ("Height", "" if station.height is None else f"{station.height:.4f} m {above}, {when}"),
        ("Expected", "" if station.expected_height is None else f"{station.expected_height:.4f} m"),
        ("Scatter", "" if station.scatter_mm is None else f"{station.scatter_mm:.1f} mm"),
        ("Rate", rate(station) and f"{rate(station)} mm a year"),
        ("Poor fit", poor_fit(station)),
        (
            "Annual wave",
            "" if station.annual_mm is None else f"{station.annual_mm:.1f} +/-{station.annual_sd_mm:.1f} mm",
        ),
    ]
    events = [
        (event.kind.capitalize(), f"{event.text}. Raised {event.raised}; {event.state}.")
        for event in station.events
    ]
    return [(label, text) for label, text in facts if text] + events[::-1]


def poor_fit(station: MonitoredStation) -> str:
    if station.noise_mm is None or (station.scatter_mm or 0) < max(3 * station.noise_mm, 1):
        return ""
    return f"The noise is only {station.noise_mm:.1f} mm, so one rate does not describe this series."


def antenna_verdict(antenna: AntennaHeight) -> str:
    if antenna.height is None:
        return f"{antenna.name}: {antenna.note}"
    text = f"{antenna.name} is at {antenna.height:.4f} m +/-{millimetres(antenna.sd)} mm"
    if antenna.published_height is not None:
        gap = millimetres(antenna.height - antenna.published_height, signed=True)
        text += f", {gap} mm from its published height, with {millimetres(antenna.tolerance)} allowed"
    return (
        f"{text}: {antenna.verdict.upper()}" + ". Its error is unlike the other stations'" * antenna.unusual
    )


def antenna_steps(antenna: AntennaHeight) -> list[tuple[str, str]]:
    facts = []
    if antenna.eccentric_height is not None and antenna.benchmark_height is not None:
        rise = antenna.eccentric_height - antenna.benchmark_height
        facts += [
            ("Benchmark", f"{antenna.benchmark} at {antenna.benchmark_height:.4f} m"),
            ("Levelled", f"{rise:+.4f} m over {antenna.line_length:,.0f} m, with any corrections"),
            (
                "Eccentric",
                f"{antenna.eccentric} at {antenna.eccentric_height:.4f} m +/-{millimetres(antenna.eccentric_sd)} mm",
            ),
        ]
    if antenna.tie is not None:
        facts.append(
            (
                "GNSS tie",
                f"{antenna.tie:+.4f} m +/-{millimetres(antenna.tie_sd)} mm over {antenna.tie_length:.1f} m",
            )
        )
    facts.append(("Antenna", antenna_verdict(antenna)))
    if antenna.height is not None:
        facts.append(
            (
                "Expected",
                f"An error of {millimetres(antenna.expected_sd)} mm is expected. {antenna.note}".strip(),
            )
        )
    return facts
