"""Where test data lives."""

import os
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
FIXTURES = PROJECT / "tests" / "fixtures"
SHARED = Path(os.environ.get("MISCLOSE_TEST_DATA", PROJECT.parent / "shared" / "data"))


def shared(path):
    """A real file or folder that belongs to someone else, and so is not in the repository."""
    if not (SHARED / path).exists():
        pytest.skip("needs the real survey files in ../shared/data")
    return SHARED / path
