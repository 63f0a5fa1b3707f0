"""What the keys do and what the words on screen mean."""

from collections.abc import Sequence
from typing import NamedTuple

from misclose.engine.presentation.wording import DATUM_HEIGHT, ELLIPSOIDAL_HEIGHT, describe_unchecked
from misclose.tui.panes.pane import Pane
from misclose.tui.styled import Fact


class Command(NamedTuple):
    """Something that a key does, and that the command palette offers. `pane` is the key of its pane, if it has one."""

    pane: str
    key: str
    action: str
    title: str
    meaning: str


COMMANDS = (
    Command("1", "a", "accept", "Accept", "List the reasons for review, and accept one as it stands."),
    Command(
        "1",
        "t",
        "tune",
        "Tune",
        "Estimate the weights from the data, and preview them. Press a to accept them.",
    ),
    Command("1", "o", "reject", "Reject outliers", "Remove outliers one after another, or keep them again."),
    Command(
        "1", "c", "compare", "Compare", "Compare four choices of datum and weights, or angles with distances."
    ),
    Command("1", "p", "plan", "Plan", "Rank the extra observations that would help most."),
    Command("2", "x", "exclude", "Exclude", "Exclude the chosen observation, or restore it."),
    Command("4", "x", "release", "Release control", "Release the chosen control mark, or hold it again."),
    Command("4", "d", "districts", "Districts", "Compare the control, and the subfolders with each other."),
    Command("5", "n", "next", "Next network", "Draw the next network."),
    Command("6", "a", "acknowledge", "Acknowledge", "Acknowledge the alerts of the chosen row."),
    Command("8", "o", "open_run", "Open run", "Show the chosen run on every screen, until escape."),
    Command("8", "m", "mark", "Mark run", "Mark the chosen run, to compare another with it."),
    Command(
        "8", "c", "compare", "Compare runs", "Compare the chosen run with the marked one, or the one before."
    ),
    Command("", "f", "fix", "Fix", "Preview the correction of a wrong height, name or unit, and write it."),
    Command("", "e", "export", "Export", "Write the report, the final list, or other tables."),
    Command("", "?", "help", "Help", "Explain the keys and the words."),
    Command("", "q", "quit", "Quit", "Leave the viewer."),
)
_KEYS: list[Fact] = [
    (":, ctrl+p", "Find any command by its name."),
    ("up, down", "Move; also j, k, page up, page down, home and end."),
    ("enter", "Explain the row."),
    (
        "s, S, r",
        "Sort by the next or the previous column (also right and left, or click a heading); reverse.",
    ),
    ("/", "Filter by words in names, files and states. Esc clears."),
    ("tab", "Go to the next table, where there are several."),
    ("+, -, 0", "On the map: zoom in, zoom out, show all. Arrows pan; s, S or a click chooses a mark."),
    ("", "Every decision is written to misclose.toml."),
]
_WORDS: list[Fact] = [
    ("PASS", "Of a network: its residuals suit its weights. In the first line: nothing is left to look at."),
    (
        "REVIEW",
        "No network fails, but a person must look. The overview says why. Put each reason right, or accept it.",
    ),
    (
        "FAIL",
        "The residuals are larger than the weights allow. There is a blunder, or the weights promise too much.",
    ),
    ("PESSIMISTIC", "The residuals are smaller than the weights expect. The weights are too cautious."),
    ("UNTESTED", "No observation checks another, so a blunder would pass unseen."),
    ("STALE", "The result may no longer match the folder. The line under the tabs says why."),
    ("Variance factor", "About 1 where the weights are right. The star must lie between the brackets."),
    ("dof", "Degrees of freedom: how many more values were observed than are needed."),
    ("95% H / V", "The circle and the vertical range that hold a mark 19 times in 20."),
    (DATUM_HEIGHT, "The height above datum, from levelling, a total station, or GNSS and the geoid."),
    (ELLIPSOIDAL_HEIGHT, "The height above the ellipsoid, as GNSS gives it. It is not a levelled height."),
    ("unchecked", describe_unchecked("the mark")),
    ("fixed, weighted", "The mark is control: held exactly, or as tightly as its standard deviations say."),
    (
        "Scale factor",
        "Grid length over ellipsoid length. The combined factor is grid length over ground length.",
    ),
    ("Residual", "Adjusted minus observed, in millimetres."),
    (
        "Test",
        "An observation's test value over its limit. Above 1 it fails. A blunder can make its neighbours fail too.",
    ),
    ("SUSPECT", "The likely blunder itself. It stays in the adjustment until you exclude it."),
    ("SUSPECT 2", "Rows with the same number are one suspect. The tests cannot tell which of them is wrong."),
    ("w, tau", "A residual over its standard deviation: as stated (w), or scaled to the fit (tau)."),
    ("Redundancy", "The share of an error that shows in the residual: 0 is unchecked, 1 fully checked."),
    ("Could hide", "The smallest blunder that the test would find four times in five."),
    ("Ellipse", "The shape of a mark's horizontal error. The standard one holds it 39 times in 100."),
    ("Relative", "The accuracy of one mark from another, which hardly depends on the datum."),
    ("Datum", "What holds the network in place. The defect counts the motions that the control leaves free."),
    ("Repeat, loop", "How far two observations of a line differ, and how far a circuit misses its start."),
    (
        "Histogram",
        "The residuals divided by their standard deviations. It should be a bell, with very few beyond 3.",
    ),
    ("ALERT", "A mark has moved, or a station has stepped, drifted, left its height or gone silent."),
    ("STEADY", "The mark was tested, and has not moved."),
    ("LEARNING", "There are too few epochs so far to test the mark."),
    ("moved", "The movement is significant, and is within its limit or has been acknowledged."),
    ("untested", "The mark is not in the latest epoch."),
    ("Test limit", "The smallest movement that is significant. It is used where you set no limit."),
    ("Rate, annual", "A station's trend, and the amplitude of its yearly wave, fitted with its steps."),
]


def help_facts(panes: Sequence[Pane]) -> list[Fact]:
    def keys_of(pane: str) -> list[Fact]:
        return [
            (f"{'  ' * bool(pane)}{command.key}", command.meaning)
            for command in COMMANDS
            if command.pane == pane
        ]

    screens = [
        fact for pane in panes for fact in [(f"{pane.KEY} {pane.TITLE}", pane.PURPOSE), *keys_of(pane.KEY)]
    ]
    return [*screens, ("", " "), *keys_of(""), *_KEYS, ("", " "), *_WORDS]
