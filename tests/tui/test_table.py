import numpy as np
import pytest
from rich.cells import cell_len
from textual.app import App

from misclose.tui.table.columns import NumberColumn, TextColumn, decimals, labels, numbers
from misclose.tui.table.sheet import Sheet, View
from misclose.tui.table.widget import Table
from support.viewing import cursor_line, screen, until


def sheet_of(names, values):
    names = labels(names)
    columns = [
        TextColumn("Name", names),
        NumberColumn("Value", numbers(values), decimals(1), by_size=True),
        TextColumn("Remark", labels(["a remark of some length"] * len(values)), priority=1, cut_to=20),
    ]
    return Sheet(columns, np.arange(len(values)), [names])


SMALL = sheet_of(["BM10", "수준점7", "bm9", "BM[/old]"], [1, None, -3, 2])


class OneTable(App):
    def __init__(self, sheet):
        super().__init__()
        self.table = Table()
        self.first_sheet = sheet

    def compose(self):
        yield self.table

    def on_mount(self):
        self.table.show(self.first_sheet)


@pytest.mark.parametrize(
    ("view", "rows"),
    [
        (View("Name"), [2, 0, 3, 1]),
        (View("Value"), [2, 3, 0, 1]),
        (View("Value", reverse=True), [0, 3, 2, 1]),
        (View(reverse=True), [3, 2, 1, 0]),
        (View(filter="bm"), [0, 2, 3]),
        (View(filter="remark [/"), [3]),
        (View(filter="준"), [1]),
        (View("Name", filter="nothing"), []),
    ],
)
def test_sorting_and_filtering(view, rows):
    assert SMALL.rows(view).tolist() == rows


def test_a_narrow_table_drops_columns_by_priority_but_not_the_sorted_one():
    def titles(room, sort=None):
        return [column.title for column, _ in SMALL.layout(room, sort)]

    assert titles(40) == titles(25, "Remark") == ["Name", "Value", "Remark"]
    assert titles(25) == ["Name", "Value"]


def test_repeats_are_told_apart_and_a_row_that_is_gone_is_not_found():
    def repeats(names, values):
        return Sheet((), np.arange(len(names)), [labels(names)], [numbers(values)])

    identity = repeats(["A", "A"], [1, 2]).identify(1)
    assert repeats(["B", "A", "A"], [2, 1, 2]).find(identity) == 2
    assert repeats(["B", "A"], [2, 2.1]).find(identity) == 1
    assert repeats(["B"], [2]).find(identity) is None


async def test_wide_characters_keep_columns_aligned_also_when_cut():
    app = OneTable(sheet_of(["수준점7", "가나다라마바사아자차카타파하" * 3 + "1", "P1"], [1, 2, 3]))
    async with app.run_test(size=(50, 6)):
        await until(lambda: "P1" in screen(app))
        rows = screen(app).splitlines()[1:4]
        assert len({cell_len(row[: row.index(".0")]) for row in rows}) == 1
        assert "…" in rows[1]


async def test_keys_and_mouse_on_a_national_network():
    count = 330_000
    app = OneTable(sheet_of([f"P{n}" for n in range(count)], np.arange(count)))
    async with app.run_test(size=(80, 11)) as pilot:
        for keys, name in (
            (["down", "j", "j", "up"], "P2"),
            (["k"], "P1"),
            (["pagedown", "pagedown", "pageup"], "P11"),
            (["end"], "P329999"),
            (["home"], "P0"),
            (["G"], "P329999"),
            (["g"], "P0"),
            (["s", "right"], "P329999"),
            (["r"], "P0"),
            (["left", "r", "down"], "P329998"),
            (["S"], "P0"),
        ):
            await pilot.press(*keys)
            await until(lambda name=name: cursor_line(app).split()[:1] == [name])
        await pilot.click(Table, offset=(3, 4))
        assert app.table.row == 3
        await pilot.click(Table, offset=(14, 0))
        assert (app.table.view.sort, app.table.row) == ("Value", count - 1)
        await pilot.click(Table, offset=(14, 0))
        assert app.table.row == 0
