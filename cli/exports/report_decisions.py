"""Every decision of misclose.toml with its reason, and the settings that were in force."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import msgspec
import numpy as np
import tomlkit

from misclose.cli.exports.document import Block, Facts, Heading, Paragraph, Table, in_one_line
from misclose.cli.exports.tables import observation_states
from misclose.engine.basics.text import counted, listed
from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import Result
from misclose.engine.settings.sections import SETTINGS_FILE, Settings

_NO_REASON = "None is given."
_REASONS = {
    "rejected": "It was rejected as an outlier, under tests.reject.",
    "unusable": "Its network cannot be solved with it.",
}
# These are given in words, and so are not repeated among the settings.
_TOLD = ("exclude", "accepted", "corrections", "files", "aliases", "events", "acknowledged", "project")


def decisions(result: Result) -> Iterator[Block]:
    """However many there are, none is left out."""
    summary = result.summary
    tables = {
        "Observations left out": _exclusions(result),
        "Corrections to the files": _table(("Files", "Decision", "Reason"), _corrections(summary.settings)),
        "Findings accepted": _table(("Finding", "Reason"), _acceptances(summary)),
        "Marks and control": _table(("Mark", "Decision", "Reason"), _about_marks(summary.settings)),
    }
    yield Heading("Decisions")
    if not any(table.filled for table in tables.values()):
        yield Paragraph(
            "No observation was left out or corrected, no control was released, and no finding was accepted."
        )
    for title, table in tables.items():
        if table.filled:
            yield from (Heading(title, 3), table)


def tally(result: Result) -> str:
    """For page one, so that nobody signs without knowing that there are decisions."""
    settings = result.summary.settings
    counts = {
        ("observation", "left out"): int(result.observations.excluded.sum()),
        ("correction", "to the files"): len(settings.corrections) + len(settings.files),
        ("finding", "accepted"): len(result.summary.accepted),
    }
    parts = [f"{counted(count, noun)} {what}" for (noun, what), count in counts.items() if count]
    return f"{listed(parts)}. “Decisions” gives the reasons." if parts else ""


def settings_in_force(settings: Settings) -> Iterator[Block]:
    values = {key: value for key, value in msgspec.to_builtins(settings).items() if key not in _TOLD}
    # The folders of the surveyor's computer are of no use to a client.
    values["geoid"] = settings.geoid and PurePath(settings.geoid).name
    plain = {key: value for key, value in values.items() if not isinstance(value, dict)}
    sections = {"": plain} | {f"[{key}]": value for key, value in values.items() if key not in plain}
    yield Heading("Settings")
    yield Paragraph(f"These were in force, whether from {SETTINGS_FILE}, from the command or by default.")
    yield Facts([(name, text) for name, section in sections.items() if (text := _assignments(section))])


def _assignments(section: dict[str, Any]) -> str:
    return ", ".join(
        f"{key} = {_toml(value)}" for key, value in section.items() if value not in (None, (), {})
    )


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {_assignments(value)} }}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    return str(tomlkit.item(value).as_string())


def _table(headings: tuple[str, ...], rows: Iterator[tuple[str, ...]]) -> Table:
    """The last cell of each row is the reason."""
    cells = ((*row[:-1], in_one_line(row[-1])) for row in rows)
    return Table(dict(zip(headings, zip(*cells, strict=True), strict=False)), headings)


def _corrections(settings: Settings) -> Iterator[tuple[str, ...]]:
    for one in settings.corrections:
        way = f"{abs(one.antenna_height_mm):g} mm {'more' if one.antenna_height_mm > 0 else 'less'}"
        change = f"The antenna, instrument or target height at {one.mark} is taken as {way} than was booked."
        yield one.file, change, one.reason or _NO_REASON
    for entry in settings.files:
        changes = {
            **{f"The mark named {old} is {new}.": True for old, new in entry.rename.items()},
            f"Lengths are in {entry.unit}.": entry.unit,
            f"The frame is {entry.frame}.": entry.frame,
            f"The text is in the code page {entry.encoding}.": entry.encoding,
            "The files are skipped.": entry.skip,
        }
        for change in [text for text, applies in changes.items() if applies] or ["Nothing is changed."]:
            yield entry.pattern, change, entry.reason or _NO_REASON


def _acceptances(summary: Summary) -> Iterator[tuple[str, ...]]:
    findings = {one.finding: one.text for one in summary.accepted}
    for entry in summary.settings.accepted:
        lapsed = f"This matches no finding now, and has no effect: {entry.note or entry.finding}"
        yield findings.get(entry.finding, lapsed), entry.reason or _NO_REASON


def _about_marks(settings: Settings) -> Iterator[tuple[str, ...]]:
    for name in settings.datum.release:
        yield name, "It is released from the control, and only compared with its given coordinates.", ""
    for spelling, name in settings.aliases.items():
        yield spelling, f"It is the same mark as {name}.", ""
    for event in settings.events:
        yield event.station, f"A step on {event.date} has a known cause.", event.note or _NO_REASON
    for alert in settings.acknowledged:
        yield alert.station, f"The {alert.kind.replace('_', ' ')} alert of {alert.date} is acknowledged.", ""


def _exclusions(result: Result) -> Table:
    return _table(("Kind", "At", "From", "To", "Source", "Reason"), _excluded(result))


def _excluded(result: Result) -> Iterator[tuple[str, ...]]:
    table, entries = result.observations, result.summary.settings.exclude
    rows, states = np.flatnonzero(table.excluded).tolist(), observation_states(result)
    for row in rows:
        reason = _REASONS.get(states[row]) or entries[table.exclusion[row]].reason or _NO_REASON
        marks = table.at[row], table.start[row], table.end[row]
        yield table.kind[row].replace("_", " "), *marks, f"{table.file[row]}:{table.line[row]}", reason
    # Those of earlier epochs, and those that match nothing, are in no table.
    for index in sorted(set(range(len(entries))) - set(table.exclusion[rows].tolist())):
        entry = entries[index]
        source = " ".join(filter(None, [entry.file, str(entry.date or ""), "(not in this adjustment)"]))
        yield (
            entry.kind.replace("_", " "),
            entry.at,
            entry.start,
            entry.end,
            source,
            entry.reason or _NO_REASON,
        )
