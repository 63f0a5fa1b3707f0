"""A column of dates, in which the clear ones decide the order of day and month for the rest."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from misclose.engine.readers.fields import quoted

Order = Literal["dmy", "mdy", "ymd"]

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_TIME = re.compile(
    r"(?:t|\s+)(오전|오후)?\s*(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(?:z|utc|gmt)?"
    r"(?:([-+]\d\d):?(\d\d)?)?$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\bof\b|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


class Dates(NamedTuple):
    values: dict[str, datetime]
    # For each doubt, the first cell that raises it and what to tell the user.
    doubts: list[tuple[str, str]]


def read_dates(cells: Collection[str], heading: str) -> Dates:
    """`cells` are distinct and not empty. A heading such as "date (dd/mm/yyyy)" states the order."""
    if all(map(_ISO.fullmatch, cells)):
        with suppress(ValueError):
            return Dates(dict(zip(cells, map(datetime.fromisoformat, cells), strict=True)), [])
    orders: tuple[Order, ...] = ("dmy", "mdy", "ymd")
    stated = re.search(r"(dd|mm|yy)y*\W?(dd|mm)\W?(dd|yy)", heading.lower())
    if stated:
        orders = (
            tuple(each for each in orders if each == "".join(part[0] for part in stated.groups())) or orders
        )
    readings = {order: {cell: date for cell in cells if (date := _date(cell, order))} for order in orders}
    most = max(map(len, readings.values()))
    values, *rivals = [reading for reading in readings.values() if len(reading) == most]
    doubts = []
    if unread := [cell for cell in cells if cell not in values]:
        fault = "is not a date, or has day and month in another order than the rest"
        doubts.append((unread[0], f"{quoted(unread[0])} {fault}."))
    if torn := [cell for cell in values if any(rival.get(cell) != values[cell] for rival in rivals)]:
        doubts.append(
            (torn[0], f"{quoted(torn[0])} does not show which part is the day and which the month.")
        )
    for cell in torn:
        del values[cell]
    return Dates(values, doubts)


def _date(cell: str, order: Order) -> datetime | None:
    text = cell.lower()
    if len(text) > 60:
        return None
    try:
        if time := _TIME.search(text):
            return _day(text[: time.start()], order) + _time_of_day(time)
        return _day(text, order)
    except (ValueError, OverflowError):
        return None


def _time_of_day(time: re.Match[str]) -> timedelta:
    """In UTC, where the cell states its offset."""
    hour, minute, second = (int(part or 0) for part in time.group(2, 3, 4))
    if hour > 24 or minute > 59 or second > 60:
        raise ValueError(time[0])
    if half := time[1] or time[5]:
        hour = hour % 12 + (12 if half in ("pm", "오후") else 0)
    offset = (
        timedelta(hours=int(time[6]), minutes=int(time[6][0] + (time[7] or "0"))) if time[6] else timedelta()
    )
    return timedelta(hours=hour, minutes=minute, seconds=second) - offset


def _day(text: str, order: Order) -> datetime:
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    if re.fullmatch(r"\d{4}[-/: ]\d{3}", text):
        return datetime.strptime(text[:4] + text[5:], "%Y%j")
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[a-z]+", _FILLERS.sub("", text))
    first, second, _ = parts
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif first.isalpha():
        order = "mdy"
    elif second.isalpha() or re.match(r"\d+\. ?\d+\. ?\d{4}", text):
        # No country writes the month first with full stops.
        order = "dmy"
    year, month, day = (parts[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return datetime(
        century + int(year), MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day)
    )


def time_of_day(cell: str) -> timedelta | None:
    time = _TIME.search(f" {cell.lower()}")
    try:
        return _time_of_day(time) if time else None
    except ValueError:
        return None
