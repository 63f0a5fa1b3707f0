"""The Serfil: the four-letter name of each station serial number."""

import re

from misclose.engine.readers.collector import Collector
from misclose.engine.readers.recognition import SERFIL_ENTRY
from misclose.engine.readers.source import Source


def read(source: Source, found: Collector) -> None:
    for line, text in enumerate(source.lines, 1):
        if entry := re.fullmatch(SERFIL_ENTRY, text):
            found.name_serial(str(int(entry[2])), entry[1])
        elif text.strip():
            found.report(
                line, "This is not a four-letter name and a four-digit number. Correct it in the file."
            )
