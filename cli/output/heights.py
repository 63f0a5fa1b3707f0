"""Monitored marks and permanent stations as printed text."""

from misclose.cli.output.table import decimals, labelled, table
from misclose.engine.presentation import height_wording, movement_wording
from misclose.engine.result.summary import Summary

MOST_STATIONS = 10


def height_lines(summary: Summary, full: bool) -> list[str]:
    stations = summary.monitored[: None if full else MOST_STATIONS]
    count = "Epochs" if summary.epoch else "Days"
    noun = movement_wording.watched_noun(summary)
    columns = {
        noun.capitalize(): [one.name for one in stations],
        "State": [one.state.upper() if one.state == "alert" else one.state for one in stations],
        count: [str(one.count) for one in stations],
        "Last": [str(height_wording.last_day(one)) for one in stations],
        **{
            title: decimals(heights, 4) for title, heights in height_wording.heights_by_kind(stations).items()
        },
        **{
            title: decimals(sizes, 1, "+") for title, sizes in movement_wording.movements_mm(stations).items()
        },
        "Rate mm/yr": [height_wording.rate(one) for one in stations],
        "Annual mm": decimals([one.annual_mm for one in stations], 1),
    }
    if any(columns["East mm"]):
        # The page has no room for it beside three axes.
        del columns[count]
    lines = ["", *table(columns, [noun.capitalize(), "State"])] if stations else []
    if rest := len(summary.monitored) - len(stations):
        lines.append(f"... and {rest:,} more {noun}s: --full lists them.")
    if since := sorted({str(one.movement.since) for one in stations if one.movement}):
        later = ", or since a mark's first epoch if that is later" * (len(since) > 1)
        lines.append(f"Movements are since {since[0]}{later}.")
    for one in stations:
        if remark := height_wording.poor_fit(one):
            lines += labelled("Poor fit", f"{one.name}: {remark}")
    events = [(one.name, event) for one in stations for event in one.events if full or event.state == "open"]
    lines += [""] * bool(events)
    for name, event in events:
        label = "ALERT" if event.state == "open" else event.state.capitalize()
        lines += labelled(label, f"{name} {event.text} ({event.kind}, raised {event.raised}).")
    for antenna in summary.antennas:
        steps = (
            height_wording.antenna_steps(antenna)
            if full
            else [("Antenna", height_wording.antenna_verdict(antenna))]
        )
        lines += [""] * full + [line for label, text in steps for line in labelled(label, text)]
    return lines
