"""Single fields of text as values, with errors that quote the field."""

import math

from misclose.engine.problems import InputError


def number(text: str, what: str) -> float:
    """A finite number. `what` names the field for the message."""
    try:
        value = float(text.replace("\u2212", "-")) if "_" not in text else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f'{what} is "{text.strip()[:40]}", which is not a number. Correct it in the file.')
    return value
