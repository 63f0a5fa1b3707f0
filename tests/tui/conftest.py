import pytest

from support.viewing import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site")
