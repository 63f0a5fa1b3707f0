"""The tables of a result as named blobs and back."""

from collections.abc import Iterable, Iterator
from dataclasses import MISSING, fields
from typing import Any, NamedTuple

import msgspec
import numpy as np

from misclose.engine.basics.arrays import AnyArray
from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import (
    CheckTable,
    Labels,
    MarkTable,
    ObservationTable,
    Result,
    StationTable,
)

# The layout of a blob that is a JSON list of texts and not an array.
_TEXTS = "texts"
_TABLES: dict[str, Any] = {
    "stations": StationTable,
    "observations": ObservationTable,
    "checks": CheckTable,
    "marks": MarkTable,
}


class Blob(NamedTuple):
    name: str
    layout: str
    data: bytes


class _Layout(msgspec.Struct, omit_defaults=True):
    dtype: str
    shape: tuple[int, ...]
    # For the codes of a column of labels: the blob that holds its texts.
    texts: str = ""
    # All rows are alike, and only one is stored.
    repeated: bool = False


def to_blobs(result: Result) -> Iterator[Blob]:
    """One blob a column, and one for each list of texts, however many columns share it."""
    text_blobs: dict[int, str] = {}
    for table_name in _TABLES:
        table = getattr(result, table_name)
        for field in fields(table) if table else ():
            name, column = f"{table_name}.{field.name}", getattr(table, field.name)
            if not isinstance(column, Labels):
                yield _array_blob(name, column)
                continue
            if id(column.texts) not in text_blobs:
                text_blobs[id(column.texts)] = f"{name}.texts"
                yield Blob(f"{name}.texts", _TEXTS, msgspec.json.encode(list(column.texts), enc_hook=str))
            yield _array_blob(name, column.codes, text_blobs[id(column.texts)])


def from_blobs(summary: Summary, blobs: Iterable[Blob]) -> Result | None:
    """None if a column is missing: the tables were pruned, or stored before that column existed."""
    columns = _decode(blobs)
    tables: dict[str, Any] = {}
    for table_name, table_type in _TABLES.items():
        # Format 1 had no final list.
        if table_type is MarkTable and "marks.station_rows" not in columns:
            continue
        found = {}
        for field in fields(table_type):
            if (name := f"{table_name}.{field.name}") in columns:
                found[field.name] = columns[name]
            elif field.default is MISSING and field.default_factory is MISSING:
                return None
        tables[table_name] = table_type(**found)
    return Result(summary=summary, **tables)


def _array_blob(name: str, array: AnyArray, texts: str = "") -> Blob:
    if array.dtype.hasobject:
        raise TypeError(f"the column {name} holds Python objects; text belongs in Labels")
    layout = _Layout(array.dtype.str, array.shape, texts, repeated=len(array) > 1 and array.strides[0] == 0)
    return Blob(
        name, msgspec.json.encode(layout).decode(), (array[0] if layout.repeated else array).tobytes()
    )


def _decode(blobs: Iterable[Blob]) -> dict[str, AnyArray | Labels]:
    texts = {}
    arrays = {}
    for name, stored_layout, data in blobs:
        if stored_layout == _TEXTS:
            texts[name] = msgspec.json.decode(data, type=list[str])
        else:
            layout = msgspec.json.decode(stored_layout, type=_Layout)
            stored = np.frombuffer(data, layout.dtype).reshape(layout.shape[layout.repeated :])
            arrays[name] = np.broadcast_to(stored, layout.shape), layout.texts
    return {name: Labels(texts[held], array) if held else array for name, (array, held) in arrays.items()}
