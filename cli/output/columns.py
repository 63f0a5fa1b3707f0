"""Long tables as text, made from whole columns: CSV, GeoJSON and the sheets of a workbook.

A layout lists what each row is made of, in order. All the numbers of a chunk of rows are formatted in one call, and the
text that belongs between them takes the place of the commas. So no number becomes a Python object.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import add

import msgspec
import numpy as np
import orjson

from misclose.cli.output.parts import Part
from misclose.cli.output.table import decimals
from misclose.engine.basics.arrays import AnyArray, BoolArray, FloatArray, IntArray

# The text of this many rows fits the processor's cache.
CHUNK_ROWS = 1000
NOT_FINITE = (np.nan, np.inf, -np.inf)


@dataclass(frozen=True)
class Choice:
    """For each row, the text that its code picks from an array of bytes objects."""

    texts: AnyArray
    codes: AnyArray


# The same text in every row, a choice of texts, or a column of numbers. A number that is not finite leaves no text.
Piece = bytes | Choice | FloatArray | IntArray
Layout = list[Piece]


def choice(texts: Sequence[bytes], codes: IntArray | BoolArray) -> bytes | Choice:
    codes = codes.view(np.uint8) if codes.dtype == bool else codes
    if len(codes) and codes.min() == codes.max():
        return texts[int(codes[0])]
    return Choice(np.array(texts, object), codes)


def number(values: FloatArray, before: bytes, otherwise: Sequence[bytes]) -> Layout:
    """Each value after `before`. `otherwise` holds the text that replaces both for each of NOT_FINITE."""
    if np.isfinite(values).all():
        return [before, values]
    codes = np.isnan(values) + np.uint8(2) * (values == np.inf) + np.uint8(3) * (values == -np.inf)
    lead = choice([before, *otherwise], codes)
    return [lead] if codes.all() else [lead, values]


def json_number(values: FloatArray, before: bytes) -> Layout:
    return number(values, before, [before + b"null"] * len(NOT_FINITE))


def json_array(values: FloatArray, before: bytes) -> Layout:
    """Each row of `values` as an array, which is nested if they have more than two dimensions."""
    write = json_array if values.ndim > 2 else json_number
    layout: Layout = []
    for index in range(values.shape[1]):
        layout += write(values[:, index], b"," if index else before + b"[")
    return [*layout, b"]"]


def json_texts(values: Sequence[object]) -> list[bytes]:
    return msgspec.json.Encoder().encode_lines(values).splitlines()


def decimal_column(values: FloatArray, places: int) -> list[str]:
    """The same texts as `decimals`, several times sooner for a long column."""
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.abs(values) * 10.0**places
        # So near to a half, the product's own rounding could change the last digit. This also leaves out what is huge.
        is_plain = np.abs(scaled - np.rint(scaled)) < 0.5 - 1e-15 * scaled
    rest = np.where(is_plain, np.rint(scaled), 0).astype(np.int64)
    sign = ((values < 0) & (rest > 0)) * np.uint8(ord("-"))
    # From the right, one character of every row at a time. Zero bytes stand where a row has none.
    characters = [np.full(len(values), ord("\n"), np.uint8)]
    for place in range(max(places + 1, len(str(rest.max(initial=0))))):
        if place == places > 0:
            characters.append(is_plain * np.uint8(ord(".")))
        is_shown, (rest, digit) = is_plain if place <= places else rest > 0, np.divmod(rest, 10)
        characters.append(is_shown * (digit.astype(np.uint8) + ord("0")))
    texts = np.array([sign, *reversed(characters)]).T.tobytes().translate(None, b"\0").decode().splitlines()
    others = np.flatnonzero(~is_plain & ~np.isnan(values))
    for row, text in zip(others.tolist(), decimals(values[others].tolist(), places), strict=True):
        texts[row] = text
    return texts


def chunks(layout: Layout, rows: range | IntArray, separator: bytes = b"") -> Iterator[Part]:
    """Those rows of the columns, with the separator between them."""
    between: list[Layout] = [[separator]]
    numbers = []
    for piece in layout:
        if isinstance(piece, np.ndarray) and piece.dtype.kind == "f":
            numbers.append(piece)
            between.append([])
        else:
            between[-1].append(piece)
    gaps = list(map(_Gap.of, between))

    def chunk(start: int) -> bytes:
        text = _text(numbers, gaps, rows[start : start + CHUNK_ROWS])
        return text if start else text[len(separator) :]

    return (partial(chunk, start) for start in range(0, len(rows), CHUNK_ROWS))


@dataclass(frozen=True)
class _Gap:
    """What stands between two numbers: fixed text, which has a %b for each column if there are any."""

    text: bytes
    columns: list[Choice | AnyArray]

    @classmethod
    def of(cls, pieces: Layout) -> "_Gap":
        if not (columns := [piece for piece in pieces if not isinstance(piece, bytes)]):
            return cls(b"".join(piece for piece in pieces if isinstance(piece, bytes)), [])
        return cls(
            b"".join(one.replace(b"%", b"%%") if isinstance(one, bytes) else b"%b" for one in pieces), columns
        )

    def filled(self, rows: slice | IntArray, count: int) -> list[bytes]:
        if not self.columns:
            return [self.text] * count
        cells = [
            one.texts[one.codes[rows]].tolist() if isinstance(one, Choice) else _listed(one[rows]).split(b",")
            for one in self.columns
        ]
        return cells[0] if self.text == b"%b" else list(map(self.text.__mod__, zip(*cells, strict=True)))


def _text(numbers: list[AnyArray], gaps: list[_Gap], chunk: range | IntArray) -> bytes:
    rows, count = slice(chunk.start, chunk.stop) if isinstance(chunk, range) else chunk, len(chunk)
    ends = gaps[-1].filled(rows, count)
    if not numbers:
        return b"".join(ends)
    texts = [gap.text for gap in gaps[:-1]] * count
    for index, gap in enumerate(gaps[1:-1], 1):
        if gap.columns:
            texts[index :: len(numbers)] = gap.filled(rows, count)
    # One comma stands for the end of a row and the start of the next.
    texts[:: len(numbers)] = map(add, [b"", *ends], gaps[0].filled(rows, count))
    values = np.array([column[rows] for column in numbers], float).T.ravel()
    template = _listed(values).replace(b",", b"%b")
    if not np.isfinite(values).all():
        template = template.translate(None, b"nul")
    first = texts.pop(0)
    return b"".join([first, template % tuple(texts), ends[-1]])


def _listed(values: AnyArray) -> bytes:
    """As JSON without its outer brackets: the shortest digits that read back as the same number, or null."""
    return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
