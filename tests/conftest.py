import os

import pytest

# The dense solutions that tests compare with are small, and test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def private_state(tmp_path_factory, monkeypatch):
    """Keeps every store out of the user's own state directory."""
    monkeypatch.setenv("MISCLOSE_STATE", str(tmp_path_factory.mktemp("state")))
