"""Networks of height differences. The one unknown of a station is its height."""

import numpy as np

from misclose.engine.arrays import FloatArray
from misclose.engine.networks.chaining import chain
from misclose.engine.networks.model import ControlPoint, Model
from misclose.engine.survey.observations import HEIGHT, HEIGHT_DIFFERENCE
from misclose.engine.weights.control import control_variances
from misclose.engine.weights.levelling import weigh_sections

ONLY_UP = np.array([[np.nan], [np.nan], [1.0]])


class LevellingModel(Model):
    kind = "levelling"
    observation_kinds = (HEIGHT_DIFFERENCE, HEIGHT)

    def prepare(self) -> None:
        self.axes = "height"
        self._find_given_heights()
        chained = np.zeros_like(self.given)
        self.weights = "as exported"
        if HEIGHT_DIFFERENCE in self.tables:
            sections, self.weights = weigh_sections(
                self.tables[HEIGHT_DIFFERENCE], self.settings.levelling, self.part.survey.files
            )
            self.tables = {**self.tables, HEIGHT_DIFFERENCE: sections}
            chained = chain(
                len(chained), sections.stations[sections.active], sections.value[sections.active]
            )[1]
        self.place(chained)

    def station_columns(self, coordinates: FloatArray) -> dict[str, FloatArray]:
        return {"height": coordinates[:, 0]}

    def to_local(self, points: FloatArray) -> FloatArray:
        return np.broadcast_to(ONLY_UP, (len(points), 3, 1))

    def _find_given_heights(self) -> None:
        self.given = np.full((len(self.part.stations), 1), np.nan)
        for node, mark in self.marks():
            if mark.height is None:
                continue
            height = np.array([mark.height])
            if mark.role != "approximate":
                variance = control_variances(mark, self.settings.datum)[2:, None]
                self.add_known(
                    ControlPoint(node, mark, height, np.eye(1), bool(mark.sd_up), HEIGHT, height, variance)
                )
            if mark.role == "control" or np.isnan(self.given[node, 0]):
                self.given[node] = height
