"""Knows misclose's own exports, so that one that is written into the folder is not adjusted again."""

import contextlib
import io
import re
import zipfile
import zlib

SIGNATURE = "misclose export"
# A table's last heading, since a comment would trouble other programs.
SIGNATURE_COLUMN = "misclose_version"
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
