"""A comparison of epochs as printed text."""

from collections.abc import Sequence

from misclose.cli.output.table import decimals, labelled, table
from misclose.engine.basics.text import counted, listed
from misclose.engine.studies.deformation import Displacement, Epoch

MOST_ROWS = 40
_AXES = {
    "East": "east sd_e",
    "North": "north sd_n",
    "Up": "up sd_u",
    "X": "x sd_x",
    "Y": "y sd_y",
    "Z": "z sd_z",
}


def deformation_lines(epochs: Sequence[Epoch]) -> list[str]:
    last = epochs[-1]
    moved = [one.name for one in last.stations if one.moved or one.past_limit]
    lines = [
        f"MOVED  {listed(moved, 6)}" if moved else f"STEADY  {counted(len(last.stations), 'mark')} tested"
    ]
    lines += labelled("Compared", f"{last.path} against {epochs[0].path}")
    if test := last.congruence:
        shape = (
            "kept its shape"
            if test.passed
            else "changed its shape"
            if moved
            else "is slightly strained, but no one mark moved"
        )
        lines += labelled(
            "Congruence",
            f"The network {shape}. The test value is {test.test_value:,.2f}, and the limit {test.critical_value:.2f}.",
        )
    lines += labelled("Stable marks", listed(list(last.stable), 10) or "none")
    lines += ["", "Movements against the stable marks, in mm:", *_movements(last.stations[:MOST_ROWS])]
    lines += _more(len(last.stations), "marks")
    if strain := sorted(last.strain, key=lambda one: -max(one.e1_ppm, -one.e2_ppm))[:MOST_ROWS]:
        columns = {
            "Triangle": [" ".join(one.marks) for one in strain],
            "Most strain ppm": decimals([one.e1_ppm for one in strain], 0, "+"),
            "Towards": decimals([one.azimuth for one in strain], 0),
            "Least ppm": decimals([one.e2_ppm for one in strain], 0, "+"),
        }
        lines += ["", *table(columns, ["Triangle"]), *_more(len(last.strain), "triangles")]
    columns = {
        "Epoch": [one.path for one in epochs],
        "dof": [f"{one.dof:,}" for one in epochs],
        "Variance factor": decimals([one.variance_factor for one in epochs], 2),
        "Moved": [listed([row.name for row in one.stations if row.moved], 4) for one in epochs],
    }
    return [*lines, "", *table(columns, ["Epoch", "Moved"]), ""]


def _movements(stations: Sequence[Displacement]) -> list[str]:
    def cell(row: Displacement, keys: str) -> str:
        value, sd = (getattr(row, key) for key in keys.split())
        return "" if value is None else f"{1000 * value:+z.1f} +/-{1000 * sd:.1f}"

    columns = {
        "Mark": [one.name for one in stations],
        "Network": [one.network for one in stations] if len({one.network for one in stations}) > 1 else [],
        **{title: [cell(one, keys) for one in stations] for title, keys in _AXES.items()},
        "Test": decimals([one.test_value for one in stations], 1),
        "State": ["PAST LIMIT" if one.past_limit else "MOVED" if one.moved else "steady" for one in stations],
    }
    return table(columns, ["Mark", "Network", "State"])


def _more(count: int, noun: str) -> list[str]:
    return [f"... and {count - MOST_ROWS:,} more {noun}: --json lists them."] * (count > MOST_ROWS)
