"""Observing sessions for a number of receivers (Park et al.)."""

import math

from misclose.engine.basics.problems import InputError
from misclose.engine.result.record import Record


class Sessions(Record, frozen=True):
    stations: int
    receivers: int
    shared: int
    sessions: int
    independent_baselines: int
    repeated_baselines: int
    # Every pair of every session. Using them all as independent would overstate the accuracy.
    all_baselines: int


def count_sessions(stations: int, receivers: int, shared: int | None) -> Sessions:
    """`shared` stations stay occupied from one session to the next: by default two, if the receivers allow."""
    receivers = min(receivers, stations)
    shared = min(2, receivers - 1) if shared is None else shared
    if not 0 < shared < receivers:
        raise InputError(
            f"Sessions cannot share {shared} stations. --shared must be at least 1, and less than the number of "
            f"receivers in use, which is {receivers}."
        )
    sessions = math.ceil((stations - shared) / (receivers - shared))
    return Sessions(
        stations=stations,
        receivers=receivers,
        shared=shared,
        sessions=sessions,
        independent_baselines=sessions * (receivers - 1),
        repeated_baselines=(sessions - 1) * (shared - 1),
        all_baselines=sessions * receivers * (receivers - 1) // 2,
    )
