"""DNA geoid files: each station's geoid height, and its deflections north and east in seconds."""

import math

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import numbers
from misclose.engine.readers.recognition import is_dna_geoid_row
from misclose.engine.readers.source import Source
from misclose.engine.survey.marks import LARGEST_DEFLECTION, Mark

# In metres. The geoid is nowhere more than 110 m from the ellipsoid.
LARGEST_GEOID_HEIGHT = 150


def read(source: Source, found: Collector) -> None:
    for line, text in enumerate(source.lines, 1):
        if is_dna_geoid_row(text):
            with found.record(line):
                name, *words = text.rsplit(maxsplit=3)
                height, *seconds = numbers(words, ["The geoid height", "A deflection", "A deflection"])
                xi, eta = (math.radians(one / 3600) for one in seconds)
                if abs(height) > LARGEST_GEOID_HEIGHT or max(abs(xi), abs(eta)) > LARGEST_DEFLECTION:
                    raise InputError(
                        "The geoid height or a deflection is impossibly large. Give metres and seconds."
                    )
                found.add_mark(Mark(name, line, "approximate", geoid_height=height, xi=xi, eta=eta))
