"""Every observation with its residual, worst first, and the key that excludes one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import BindingType

from misclose.engine.basics.arrays import BoolArray, FloatArray, IntArray
from misclose.engine.basics.problems import InputError
from misclose.engine.presentation.observation_states import describe_states, observation_states
from misclose.engine.presentation.wording import is_angle
from misclose.engine.result.tables import Labels, ObservationTable, Result
from misclose.engine.survey.observations import UNUSABLE
from misclose.tui.explanations import observation_facts, observation_name
from misclose.tui.keys import key
from misclose.tui.panes.pane import Pane
from misclose.tui.pending import PendingDecisions
from misclose.tui.phrases import AXES, network_labels, signed_mm
from misclose.tui.styled import Fact
from misclose.tui.table.columns import Column, NumberColumn, TextColumn, decimals
from misclose.tui.table.listing import Listing
from misclose.tui.table.sheet import Sheet
from misclose.tui.table.widget import Table


class Residuals(Pane):
    KEY = "2"
    TITLE = "Residuals"
    PURPOSE = "Every observation, worst first."
    BINDINGS: ClassVar[list[BindingType]] = [key("x", "exclude", "exclude")]
    DECISIONS = ("exclude",)

    def lacks(self, action: str) -> str:
        if (row := self._listing.table.row) is None:
            return "No observation is chosen."
        is_unusable = self.snapshot.result.observations.exclusion[row] == UNUSABLE
        return "This observation cannot be used as it is. Press 7 to see why." * bool(is_unusable)

    def parts(self) -> ComposeResult:
        self._pending = PendingDecisions(self.folder)
        self._listing = Listing("observation", "worst first")
        yield self._listing

    def nothing_to_show(self) -> Sequence[str]:
        # The last observation of a folder may be excluded, and must still be there to restore.
        return () if len(self.snapshot.result.observations.line) else super().nothing_to_show()

    def show(self) -> None:
        self._pending.settle(self.snapshot.run.summary.settings)
        self._list(_sheet(self.snapshot.result))

    def _list(self, sheet: Sheet) -> None:
        states = observation_states(self.snapshot.result)
        codes = states.codes + 1
        codes[[row for row in map(sheet.find, self._pending.identities) if row is not None]] = 0
        state = TextColumn("State", Labels(["pending", *states.texts], codes), states=True, order=codes)
        others = [column for column in sheet.columns if column.title != state.title]
        geocentric = _geocentric(self.snapshot.result).any()
        remark = "In mm; X, Y, Z are geocentric." if geocentric else "In mm."
        if counts := describe_states(self.snapshot.result):
            remark = f"{counts}. {remark}"
        if any(network.kind == "gravity" for network in self.snapshot.run.summary.networks):
            remark += " Gravity in uGal."
        self._listing.show(replace(sheet, columns=[state, *others]), remark)

    def action_exclude(self) -> None:
        table, result = self._listing.table, self.snapshot.result
        if (row := table.row) is None:
            return
        try:
            done = self._pending.toggle(result, row, table.sheet.identify(row))
        except InputError as error:
            self.tell(str(error), is_error=True)
            return
        message = f"{done} {observation_name(result.observations, row)}. Press x again to undo."
        self.tell(message)
        table.action_move(0)
        self._list(table.sheet)

    def on_table_moved(self, event: Table.Moved) -> None:
        if (row := event.table.row) is not None and event.table.has_focus:
            table = self.snapshot.result.observations
            self.selection.choose(
                self.snapshot.result, table.network[row], table.at[row] or table.start[row], table.end[row]
            )

    def details(self, table: Table, row: int) -> tuple[str, Sequence[Fact]]:
        return observation_name(self.snapshot.result.observations, row), observation_facts(
            self.snapshot.result, row, self.folder
        )


def _geocentric(result: Result) -> BoolArray:
    """The rows whose residuals are along X, Y and Z."""
    by_network = np.array([*(network.axes == "xyz" for network in result.summary.networks), False])
    return by_network[result.observations.network]


def _worst_first(table: ObservationTable) -> IntArray:
    """Excluded observations follow the suspects, so that a decision stays in sight."""
    ratio = np.nan_to_num(table.test_ratio, nan=-1)
    return np.lexsort((-ratio, ~table.excluded, ~table.suspect))


def _sheet(result: Result) -> Sheet:
    table, networks = result.observations, result.summary.networks
    geocentric = _geocentric(result)

    def along_axes(values: FloatArray) -> list[tuple[str, FloatArray]]:
        return [
            (axis, values[:, place] if rows.all() else np.where(rows, values[:, place], np.nan))
            for axes, rows in ((("East", "North", "Up"), ~geocentric), (AXES["xyz"], geocentric))
            if rows.any()
            for place, axis in enumerate(axes)
        ]

    days = np.where(np.isnat(table.date), np.nan, table.date.astype("datetime64[D]").astype(float))
    kinds = Labels([kind.replace("_", " ") for kind in table.kind.texts], table.kind.codes)
    angles = np.array([is_angle(kind) for kind in table.kind.texts])[table.kind.codes]
    is_terrestrial = any(network.kind in ("terrestrial", "combined") for network in networks)
    columns: list[Column] = [
        TextColumn("At", table.at, cut_to=10),
        TextColumn("From", table.start, cut_to=10),
        TextColumn("To", table.end, cut_to=10),
        *(NumberColumn(axis, v, signed_mm, by_size=True) for axis, v in along_axes(table.v_local)),
        NumberColumn("Seconds", np.where(angles, 3600 * table.v[:, 0], np.nan), decimals(1), by_size=True),
        NumberColumn("Test", table.test_ratio, decimals(2)),
        *(
            NumberColumn(f"w {axis}", w, decimals(1), priority=5, by_size=True)
            for axis, w in along_axes(table.w_local)
        ),
        NumberColumn("Redundancy", np.fmin.reduce(table.redundancy, axis=1), decimals(2), priority=7),
        NumberColumn("Length m", table.length, decimals(0), priority=3),
        NumberColumn("Orthometric", table.orthometric_correction, signed_mm, priority=3, by_size=True),
        NumberColumn("Date", days, lambda day: str(np.datetime64(int(day), "D")), priority=6),
        TextColumn(
            "Kind", kinds, priority=0 if is_terrestrial else 8, cut_to=9 if is_terrestrial else 17, prose=True
        ),
        TextColumn(
            "Network", network_labels(networks, table.network), priority=4 if len(networks) > 1 else 9
        ),
        TextColumn("File", table.file, priority=1),
        NumberColumn("Line", table.line, priority=2),
    ]
    tiebreak = (table.observed[:, 0], table.file, table.line)
    return Sheet(columns, _worst_first(table), [table.start, table.end, table.at, table.kind], tiebreak)
