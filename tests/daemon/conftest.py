import pytest


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "survey").mkdir()
    return tmp_path / "survey"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store #1?"
