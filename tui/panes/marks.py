"""The final list: each mark's coordinates, their accuracy, and what holds and checks it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from textual.app import ComposeResult

from misclose.engine.presentation.mark_list import HEIGHT_SOURCE, Figures, MarkList, mark_list
from misclose.engine.presentation.wording import describe_system, millimetres
from misclose.engine.result.tables import Labels
from misclose.tui.line import Line
from misclose.tui.mark_facts import mark_facts, mark_in_brief
from misclose.tui.panes.pane import Pane
from misclose.tui.phrases import network_labels
from misclose.tui.styled import Fact, lines, plain
from misclose.tui.table.columns import Column, NumberColumn, TextColumn, decimals
from misclose.tui.table.listing import Listing
from misclose.tui.table.sheet import Sheet
from misclose.tui.table.widget import Table


class Marks(Pane):
    KEY = "3"
    TITLE = "Marks"
    PURPOSE = "The final list: one position and one height a mark, with their accuracy."

    def parts(self) -> ComposeResult:
        self._system, self._brief = Line(classes="title"), Line(classes="in-full")
        self._listing = Listing("mark", "worst first")
        yield from (self._system, self._listing, self._brief)

    def show(self) -> None:
        self._marks = marks = mark_list(self.snapshot.result)
        summary = self.snapshot.run.summary
        system = describe_system(summary.system)
        if not marks.is_final:
            system = f"This older run lists a mark once in each of its networks. {system}"
        self._system.show(plain(system and f" {system}"))
        unchecked = f"{summary.unchecked_marks:,} unchecked. " * bool(summary.unchecked_marks)
        self._listing.show(_sheet(marks), unchecked + marks.units)

    def details(self, table: Table, row: int) -> tuple[str, Sequence[Fact]]:
        return self._marks.table.name[row], mark_facts(self._marks, row)

    def follow_selection(self) -> None:
        result = self.snapshot.result
        if rows := self.selection.station_rows(result):
            is_it = self._marks.table.name.codes == result.stations.name.codes[rows[-1]]
            self._listing.table.move_to(int(is_it.argmax()) if self._marks.is_final else rows[-1])

    def on_table_moved(self, event: Table.Moved) -> None:
        row = event.table.row
        self._brief.show(lines([] if row is None else mark_in_brief(self._marks, row)))
        if row is not None and event.table.has_focus:
            stations, table = self.snapshot.result.stations, self._marks.table
            sources = [one for one in table.station_rows[row].tolist() if one >= 0]
            station = sources[0] if sources else (stations.name.codes == table.name.codes[row]).argmax()
            self.selection.choose(self.snapshot.result, stations.network[station], table.name[row])


def _sheet(marks: MarkList) -> Sheet:
    table, stations, networks = marks.table, marks.result.stations, marks.result.summary.networks
    states, accuracy = marks.states, list(marks.accuracy())
    columns: list[Column] = [
        TextColumn("Name", table.name),
        *_numbers(marks.coordinates(degree_places=8)),
        *_numbers(accuracy),
        TextColumn("State", states, priority=1, cut_to=9, prose=True, states=True, order=states.codes),
        TextColumn(HEIGHT_SOURCE, marks.height_sources, priority=5, cut_to=13),
        *_numbers(marks.factors()),
        *(
            NumberColumn(f"sd {axis}", table.sd[:, n], millimetres, priority=10)
            for n, axis in enumerate("ENU")
        ),
        NumberColumn("Major", marks.of_stations(stations.semi_major), millimetres, priority=11),
        NumberColumn("Minor", marks.of_stations(stations.semi_minor), millimetres, priority=11),
        NumberColumn("Azimuth", marks.of_stations(stations.azimuth), decimals(0), priority=11),
    ]
    worst = np.fmax.reduce([one.values for one in accuracy if one.title.startswith(("95%", "sd"))])
    order = np.lexsort((-worst, table.checked))
    if marks.is_final:
        return Sheet(columns, order, [table.name])
    columns.append(TextColumn("Network", network_labels(networks, stations.network), priority=2))
    return Sheet(columns, order, [table.name], [Labels([one.kind for one in networks], stations.network)])


def _numbers(figures: Iterable[Figures]) -> Iterator[Column]:
    for one in figures:
        yield NumberColumn(one.title, one.values, decimals(one.places), priority=one.priority)
