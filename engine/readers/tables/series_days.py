"""The day of each height of a series, in whichever columns it stands."""

import numpy as np

from misclose.engine.basics.arrays import AnyArray
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.fields import quoted
from misclose.engine.readers.tables.dates import read_dates
from misclose.engine.readers.tables.header import Header, words
from misclose.engine.readers.tables.table import NOT_GIVEN, Table

# Headings that give the day together or alone, the clearest first.
_SPELLINGS = (
    ("year", "month", "day"),
    ("yyyy", "mm", "dd"),
    *((year, day) for year in ("year", "yyyy", "yr") for day in ("doy", "dayofyear", "ddd")),
    *((one,) for one in ("yyyymmdd", "yymmmdd", "yyyyddd", "yyddd", "mjd", "modifiedjuliandate")),
    *((one,) for one in ("decimalyear", "decyear", "decyr", "yyyyyyyy", "epoch", "time", "timeutc", "utc")),
    ("day",),
    ("year",),
)


def day_columns(header: Header) -> list[int]:
    """The indexes of the columns that give the day, or none if the table has no days."""
    if header.has("date"):
        return [[heading.quantity for heading in header.headings].index("date")]
    spelt = ["".join(words(heading.text)) for heading in header.headings]
    return next(([*map(spelt.index, one)] for one in _SPELLINGS if set(one) <= set(spelt)), [])


def read_days(table: Table) -> AnyArray:
    """A row whose day is missing or in doubt is left out."""
    columns = day_columns(table.header)
    heading = ",".join(table.header.headings[index].text for index in columns)
    if table.header.has("date"):
        cells = table.texts("date")
    elif len(columns) == 1:
        cells = [cell.strip() for cell in table.take(columns[0])]
    else:
        width = 3 if len(columns) == 2 else 2
        parts = zip(*map(table.take, columns), strict=True)
        cells = ["-".join([year, *(part.zfill(width) for part in rest)]) for year, *rest in parts]
    distinct = dict.fromkeys(cells)
    dates = read_dates([cell for cell in distinct if cell.lower() not in NOT_GIVEN], heading)
    if dates.doubts and not dates.values:
        raise InputError(
            f"In {quoted(heading)}, {dates.doubts[0][1]} Write dates as 2024-03-25.",
            line=int(table.lines[cells.index(dates.doubts[0][0])]),
        )
    # numpy is slow to convert datetime objects, and its least integer is NaT.
    numbers = {cell: moment.toordinal() - 719_163 for cell, moment in dates.values.items()}
    days = np.array([numbers.get(cell, -(2**63)) for cell in cells], np.int64).view("datetime64[D]")
    for cell, doubt in dates.doubts:
        table.reject(cells.index(cell), f"In {heading}, {doubt} Write dates as 2024-03-25.")
    table.reject_where(np.isnat(days), "The height has no date that can be read. Write it as 2024-03-25.")
    return days
