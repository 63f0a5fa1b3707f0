"""What the keys do and what the words on screen mean."""

from collections.abc import Sequence

from misclose.tui.panes.pane import Pane
from misclose.tui.styled import Fact

_KEYS: list[Fact] = [
    ("up, down", "Move; also j, k, page up, page down, home and end."),
    ("enter", "Details of the row."),
    (
        "s, S, r",
        "Sort by the next or the previous column (also right and left, or click a heading); reverse.",
    ),
    ("/", "Filter by words in names, files and states. Esc clears."),
    ("tab", "The next table, where there are several."),
    ("x", "In Residuals: exclude the observation, or restore it. This is written to misclose.toml."),
    ("x, d", "In Checks: release a control mark, or hold it again; compare the districts (subfolders)."),
    ("t, o, c", "In Overview: propose weights; reject outliers, or keep them; compare the four schemes."),
    ("a", "In Heights: acknowledge the station's alerts. This is written to misclose.toml."),
    ("?, q", "This help; quit."),
]
_WORDS: list[Fact] = [
    ("PASS", "The residuals are as large as the stated weights lead one to expect."),
    ("FAIL", "They are larger: a blunder, or weights that promise too much."),
    ("PESSIMISTIC", "They are smaller: the weights are too cautious."),
    ("UNTESTED", "No observation checks another, so a blunder would pass unseen."),
    ("STALE", "The result may no longer match the folder. The line under the tabs says why."),
    ("Variance factor", "About 1 where the weights are right. The star must lie between the brackets."),
    ("dof", "Degrees of freedom: how many more values were observed than are needed."),
    ("95% H / V", "The circle and the vertical range that hold a station 19 times in 20."),
    ("Residual", "Adjusted minus observed, in millimetres."),
    ("Test", "An observation's test value over its limit. Above 1 it fails, as may a blunder's neighbours."),
    ("SUSPECT", "The likely blunder itself. It stays in the adjustment until you exclude it."),
    ("w, tau", "A residual over its standard deviation: as stated (w), or scaled to the fit (tau)."),
    ("Redundancy", "The share of an error that shows in the residual: 0 is unchecked, 1 fully checked."),
]


def help_facts(panes: Sequence[Pane]) -> list[Fact]:
    return [*((f"{pane.KEY} {pane.TITLE}", pane.PURPOSE) for pane in panes), *_KEYS, ("", " "), *_WORDS]
