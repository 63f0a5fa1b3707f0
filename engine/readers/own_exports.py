"""Knows misclose's own exports, so that one that is written into the folder is not adjusted again."""

import contextlib
import io
import re
import zipfile
import zlib
from collections.abc import Collection

SIGNATURE = "misclose export"
# A table's last heading, since a comment would trouble other programs.
SIGNATURE_COLUMN = "misclose_version"
# A spreadsheet would run a cell that begins with one of these.
FORMULA_SIGNS = tuple("=+-@")
_SIGNED = re.compile(
    rf'(content="|"generator":"|SOFTWARE +|creator[^>]*>){SIGNATURE}|[,;\t]{SIGNATURE_COLUMN}\b'.encode()
)


def is_export(data: bytes) -> bool:
    if data.startswith(b"%PDF"):
        return f"/Creator ({SIGNATURE})".encode() in data
    start = data[:2000]
    if data.startswith(b"PK"):
        errors = (zipfile.BadZipFile, KeyError, zlib.error, OSError, RuntimeError, EOFError, ValueError)
        with (
            contextlib.suppress(*errors),
            zipfile.ZipFile(io.BytesIO(data)).open("docProps/core.xml") as part,
        ):
            start = part.read(2000)
    return bool(_SIGNED.search(start))


def is_final_list(headings: Collection[str]) -> bool:
    """Whether a table is our list of marks, even after the column that signs it was deleted."""
    others = ("radius_95", "height_95", "h_95", "height_source", SIGNATURE_COLUMN)
    return "checked" in headings and any(heading in headings for heading in others)


def why_passed_over(data: bytes) -> str:
    headings = re.findall(r"\w+", data[:2000].decode(errors="replace").partition("\n")[0])
    remedy = f". To use it as control, delete its column {SIGNATURE_COLUMN}" * is_final_list(headings)
    return f"written by misclose itself{remedy}"
