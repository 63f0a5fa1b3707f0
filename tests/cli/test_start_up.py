"""Start-up is most of a small network's time, so a command loads only what its survey needs."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

from misclose.engine.readers.registry import READERS

PARK = Path(__file__).parents[2] / "examples" / "park"


def test_a_survey_of_baselines_loads_no_other_technique():
    command = [sys.executable, "-X", "importtime", "-m", "misclose.cli", "adjust", str(PARK)]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip().removeprefix("misclose.engine.") for line in lines}
    assert "solver.factor" in loaded
    unneeded = {
        "readers.xml",
        "reduction.levelling.sections",
        "monitoring.station",
        "numpy.f2py.f2py2e",
        "pyproj",
    }
    assert not loaded & {*unneeded, "scipy.special._ufuncs"}


def test_the_parts_of_numpy_that_were_put_off_still_work():
    script = (
        "from misclose.cli.unused_numpy import load_only_on_use; load_only_on_use();"
        "from numpy.testing import assert_equal; import numpy; print(numpy.f2py.__name__, assert_equal(1, 1))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "numpy.f2py None\n"


def test_every_listed_reader_can_be_loaded():
    assert all(callable(import_module(f"misclose.engine.readers.{name}").read) for name in READERS)
