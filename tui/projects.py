"""The viewer on several folders: one line a project, worst first, and each project's usual screens behind it."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.worker import get_current_worker

from misclose.daemon.projects import Project, Standing, read_standing, worst_first
from misclose.engine.basics.text import counted
from misclose.tui.app import POLL_SECONDS, Viewer
from misclose.tui.feed import Feed
from misclose.tui.footer import KeyHints
from misclose.tui.keys import key
from misclose.tui.line import Line
from misclose.tui.styled import lines, plain, with_states
from misclose.tui.table.columns import TextColumn, labels, numbers
from misclose.tui.table.listing import Listing
from misclose.tui.table.sheet import Sheet
from misclose.tui.table.widget import Table


class Row(NamedTuple):
    """Two rows are equal when they look the same on screen."""

    project: Project
    verdict: str
    state: str
    age: str
    reason: str
    time: float | None
    is_starting: bool

    @classmethod
    def of(cls, one: Standing) -> "Row":
        time, is_starting = one.run.time if one.run else None, not (one.run or one.stale)
        return cls(one.project, one.verdict, one.state, one.age, one.reason, time, is_starting)


class ProjectTable(Table):
    BINDINGS: ClassVar[list[BindingType]] = [key("enter", "app.enter_project", "open", shown_as="enter")]

    def follow_worst(self, follow: bool) -> None:
        """Whether a cursor that was never moved stays on the first line, and not on its project."""
        self._leading = follow

    def action_open(self) -> None:
        """After a double click."""
        self.app.call_later(self.app.run_action, "enter_project")


class ProjectList(Screen[None]):
    AUTO_FOCUS = "ProjectTable"
    DEFAULT_CSS = """
    ProjectList #tally { height: 2; padding: 0 1; border-bottom: solid ansi_bright_black; }
    ProjectList #chosen { height: 5; padding: 0 1; border-top: solid ansi_bright_black; }
    """

    def __init__(self, rows: list[Row], warnings: Sequence[str], read_only: bool) -> None:
        super().__init__()
        self._rows, self._warnings, self._read_only = rows, warnings, read_only
        self._table = ProjectTable()
        self._tally, self._notice, self._chosen = (Line(id=name) for name in ("tally", "notice", "chosen"))

    def compose(self) -> ComposeResult:
        yield from (self._tally, self._notice, self._table, self._chosen)
        yield KeyHints()

    def on_mount(self) -> None:
        self._notice.show(lines(self._warnings))
        self.show(self._rows)

    @property
    def chosen(self) -> Row:
        return self._rows[self._table.row or 0]

    def choose(self) -> Project:
        """From now on the cursor stays on this project, also while the list is out of view."""
        self._table.action_move(0)
        return self.chosen.project

    def show(self, rows: list[Row]) -> None:
        # The order means nothing until the first runs have come.
        self._table.follow_worst(any(row.is_starting for row in self._rows))
        self._rows = rows
        tally = Counter("STALE" if row.state == "STALE" else row.verdict for row in rows)
        self._tally.show(
            Text.assemble(
                ("misclose  ", "cyan"),
                (counted(len(rows), "project") + " (read-only)" * self._read_only + "  ", "bold"),
                with_states(", ".join(f"{count} {word}" for word, count in tally.items())),
            )
        )
        self._table.show(project_sheet(rows))

    def on_table_moved(self) -> None:
        """The line has room for the start of the reason only, so the chosen project's is given whole."""
        row = self.chosen
        folder = plain(str(row.project.folder), "bold")
        self._chosen.show(Text("\n").join([folder, plain(row.reason)]))


def project_sheet(rows: Sequence[Row]) -> Sheet:
    order, names = np.arange(len(rows)), labels([row.project.name for row in rows])
    columns = [
        TextColumn("Verdict", labels([row.verdict for row in rows]), states=True, order=order),
        TextColumn("Project", names, cut_to=20),
        TextColumn("State", labels([row.state for row in rows]), states=True),
        TextColumn("Last run", labels([row.age for row in rows]), order=-numbers([row.time for row in rows])),
        TextColumn("Why", labels([row.reason for row in rows]), prose=True, cut_to=20),
    ]
    return Sheet(columns, order, identity=[labels([str(row.project.folder) for row in rows])])


class ProjectsViewer(Viewer):
    """The list covers the viewer, which stays turned to the project that was opened last."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "latest", show=False),
        key("escape", "projects", "back", shown_as="esc"),
    ]

    def __init__(
        self,
        projects: Sequence[Project],
        warnings: Sequence[str] = (),
        read_only: bool = False,
        ascii_only: bool = False,
    ) -> None:
        self._standings = [read_standing(project) for project in projects]
        rows = self._current_rows()
        first = rows[0].project
        super().__init__(first.folder, Feed(first.store), read_only=read_only, ascii_only=ascii_only)
        self._opened: Project | None = None
        self._list = ProjectList(rows, warnings, read_only)
        self._first_rows = rows

    def on_mount(self) -> None:
        self.install_screen(self._list, "projects")
        # Textual calls the viewer's own handler after this one, and that must find its own screen on top.
        self.call_next(self._begin)

    async def _begin(self) -> None:
        await self.action_projects()
        self.run_worker(self._follow_projects, thread=True)

    def _current_rows(self) -> list[Row]:
        self._standings = [read_standing(one.project, one) for one in self._standings]
        return [Row.of(one) for one in worst_first(self._standings)]

    def _follow_projects(self) -> None:
        cancelled, shown = get_current_worker().cancelled_event, self._first_rows
        while not cancelled.wait(POLL_SECONDS):
            if (rows := self._current_rows()) != shown:
                shown = rows
                self.call_later(self._list.show, rows)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if self._list in self.screen_stack:
            return action in ("enter_project", "quit")
        if action == "projects":
            # Escape first closes a dialog, clears a filter or leaves a past run.
            around = self.focused.ancestors if self.focused else []
            filtering = any(
                isinstance(one, Listing) and one.check_action("clear_filter", ()) for one in around
            )
            return not (self.screen.is_modal or filtering or self._past)
        if action == "latest":
            return self._past is not None
        return action != "enter_project" and super().check_action(action, parameters)

    async def action_projects(self) -> None:
        self.clear_notifications()
        await self.push_screen(self._list)

    async def action_enter_project(self) -> None:
        project = self._list.choose()
        if project == self._opened:
            await self.pop_screen()
            return
        feed = Feed(project.store)
        state = await asyncio.to_thread(feed.poll)
        with self.batch_update():
            await self.pop_screen()
            self._turn_to(project.folder, feed, project.name)
            self._opened, self.state = project, state
            await self.recompose()
            self.action_open(self.pane.KEY)
            self._show()
