"""Reference frames that observations name."""

from collections.abc import Iterable, Iterator, Sequence

from misclose.engine.problems import Problem
from misclose.engine.survey.observations import Observations
from misclose.engine.text import listed


def mixed_frames(tables: Iterable[Observations], files: Sequence[str]) -> Iterator[Problem]:
    """A warning where the observations of one network name more than one frame."""
    places: dict[str, tuple[str, int]] = {}
    for table in tables:
        for row, frame in enumerate(table.optional.get("frame", ())):
            if frame and frame not in places:
                places[frame] = files[table.file[row]], int(table.line[row])
    if len(places) > 1:
        message = (
            f"One network mixes the frames {listed(list(places))}. The observations were used as they stand."
        )
        yield Problem(*list(places.values())[1], message, "warning")
