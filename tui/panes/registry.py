"""The panes, in the order of their keys."""

from misclose.tui.panes.checks import Checks
from misclose.tui.panes.files import Files
from misclose.tui.panes.history import History
from misclose.tui.panes.map import Map
from misclose.tui.panes.marks import Marks
from misclose.tui.panes.movement import Movement
from misclose.tui.panes.overview import Overview
from misclose.tui.panes.pane import Pane
from misclose.tui.panes.residuals import Residuals

PANES: tuple[type[Pane], ...] = (Overview, Residuals, Marks, Checks, Map, Movement, Files, History)
