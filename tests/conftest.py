import pytest


@pytest.fixture(autouse=True)
def private_state(tmp_path_factory, monkeypatch):
    """Keeps every store out of the user's own state directory."""
    monkeypatch.setenv("MISCLOSE_STATE", str(tmp_path_factory.mktemp("state")))
