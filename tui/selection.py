"""The station or observation that the tables and the map share."""

from dataclasses import dataclass

import numpy as np

from misclose.engine.result.tables import Result


@dataclass
class Selection:
    """By name, so that it outlasts a run. One station, or the two ends of a line."""

    kind: str = ""
    names: tuple[str, ...] = ()

    def choose(self, result: Result, network: int, *names: str) -> None:
        self.kind = result.summary.networks[network].kind if network >= 0 else ""
        self.names = tuple(filter(None, names))

    def station_rows(self, result: Result) -> list[int]:
        table = result.stations
        codes = [table.name.texts.index(name) for name in self.names if name in table.name.texts]
        rows = [row for code in codes for row in np.flatnonzero(table.name.codes == code).tolist()]
        return [row for row in rows if result.summary.networks[table.network[row]].kind == self.kind]
