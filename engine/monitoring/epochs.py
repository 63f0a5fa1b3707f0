"""Adjusts each epoch alone."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import msgspec
import numpy as np

from misclose.engine.basics.arrays import AnyArray
from misclose.engine.monitoring.movement.free_network import FreeNetwork, free_networks
from misclose.engine.quality.outcome import Progress
from misclose.engine.reduction.epochs import Epochs
from misclose.engine.settings.ledger import Remarks
from misclose.engine.settings.sections import Settings
from misclose.engine.survey.whole import Survey

# By all that an adjustment or a comparison depends on. The daemon keeps one, so that a new day costs that day only.
EpochCache = dict[Hashable, Any]
Value = TypeVar("Value")


class Memory:
    """Keeps in the cache only the epochs that this run asked for."""

    def __init__(self, cache: EpochCache) -> None:
        self._cache, self._earlier = cache, dict(cache)
        cache.clear()

    def recall(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        if key not in self._cache:
            self._cache[key] = self._earlier[key] if key in self._earlier else compute()
        value: Value = self._cache[key]
        return value


def adjust_epochs(
    epochs: Epochs, settings: Settings, memory: Memory, progress: Progress
) -> tuple[list[list[FreeNetwork]], Remarks]:
    """For each epoch, its networks."""
    deciding = msgspec.structs.replace(settings, acknowledged=(), accepted=(), events=())
    common = hashlib.sha256(msgspec.json.encode([deciding, repr(epochs.survey.marks)]))
    adjusted, remarks = [], Remarks()
    for count, tables in enumerate(epochs.tables(), 1):
        survey = replace(epochs.survey, tables=tables)

        def adjust(survey: Survey = survey, count: int = count) -> tuple[list[FreeNetwork], Remarks]:
            progress(f"adjusting epoch {count:,} of {len(epochs.starts):,}")
            return free_networks(survey, settings)

        networks = remarks.take(memory.recall(_digest(common.digest(), survey), adjust))
        if any(one.axes == "xyz" for one in networks):
            message = "Baselines give heights only with a position on Earth. Add a table of name,lat,lon,h for one mark."
            remarks.say(None, None, message)
        adjusted.append([one for one in networks if one.axes != "xyz"])
    return adjusted, remarks


def _digest(common: bytes, survey: Survey) -> bytes:
    digest = hashlib.sha256(common)
    for table in survey.tables.values():
        # Numbers of stations, files, sets and groups change as other files arrive, so their content stands for them.
        names = [survey.names[station] for station in table.stations.ravel().tolist()]
        files = [survey.files[file] for file in table.file.tolist()]
        digest.update(msgspec.json.encode([table.kind.name, names, files, sorted(table.optional)]))
        arrays: list[AnyArray] = [
            table.value,
            table.covariance,
            *(survey.groups[one] for one in np.unique(table.column("group")) if one >= 0),
        ]
        for name, column in sorted(table.optional.items()):
            arrays.append(np.unique(column, return_inverse=True)[1] if name in ("set", "group") else column)
        for array in arrays:
            digest.update(msgspec.json.encode(array.tolist()) if array.dtype == object else array.tobytes())
    return digest.digest()
