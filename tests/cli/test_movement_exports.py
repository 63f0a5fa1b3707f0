"""The simulated dam in the report and the tables, against the movements that it was given."""

import csv
import io
import re

import numpy as np
import pytest

from misclose.cli.exports.workbook import xlsx_file
from misclose.engine import adjust
from support.dam import EXAMPLE, SURVEYS
from support.exports import csv_file, html_file

# Three standard deviations of a movement, in metres.
NOISE = 0.0045


@pytest.fixture(scope="module")
def dam():
    return adjust(EXAMPLE)


def rows(result, table):
    return list(csv.DictReader(io.StringIO(csv_file(result, table).decode("utf-8-sig"))))


def assert_moved_as_simulated(row, day):
    truth = np.divide(SURVEYS[day].get(row["name"], (0, 0, 0)), 1000)
    assert [float(row[axis]) for axis in ("east", "north", "up")] == pytest.approx(truth, abs=NOISE)


def test_the_tables_hold_the_latest_movement_and_every_epoch(dam):
    latest, epochs = rows(dam, "heights"), rows(dam, "movements")
    assert [(row["name"], row["state"]) for row in latest[:2]] == [("CREST2", "alert"), ("CREST3", "moved")]
    for row in latest:
        assert (row["since"], row["latest_date"]) == ("2025-03-12", "2025-12-09")
        assert_moved_as_simulated(row, "2025-12-09")
    assert len(epochs) == 8 * 4
    for row in epochs:
        assert (float(row["horizontal_limit"]), float(row["vertical_limit"])) == (0.015, 0.01)
        assert_moved_as_simulated(row, row["date"])
    assert xlsx_file(dam).startswith(b"PK")


def test_the_arrow_in_the_report_points_downstream_and_is_to_scale(dam):
    page = html_file(dam, "dam").decode()

    def first_stroke(outline):
        return np.array(re.findall(r"[\d.]+", outline)[:4], float).reshape(2, 2)

    tip, start = first_stroke(re.search(r'class="alert" d="(.*?)"', page)[1])
    bar = first_stroke(re.findall(r'class="moved" d="(.*?)"', page)[-1])
    assert "20 mm of significant movement" in page
    assert (tip - start) * [1, -1] * 20 / np.ptp(bar[:, 0]) == pytest.approx([3, -22], abs=1000 * NOISE)
    assert page.index("CREST2: horizontal mm, limit 15") < page.index("CREST3: up mm, limit 10")
