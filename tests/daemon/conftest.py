import pytest

from support.webhook import webhook


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "survey").mkdir()
    return tmp_path / "survey"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store #1?"


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with webhook() as server:
        yield server
