"""Messages that several readers give."""

from misclose.engine.readers.fields import quoted

SECOND_SOLUTION = "A second solution starts here. Keep each in a file of its own."
NO_ANTENNA_HEIGHT = "No antenna height was entered, so this is the position of the antenna, not of the mark."
CUT_OFF_RECORD = "The file is cut off in this record, which was left out. Copy it again."
SCALE_NOT_APPLIED = "The scale factor was not applied. Distances are used as measured."
NAMELESS_STATION = "The station has no name. Name it."


def broken_word(word: str) -> str:
    """For a word of a GSI file."""
    return f"The word {quoted(word)} is cut off or out of line. Export the file again."
