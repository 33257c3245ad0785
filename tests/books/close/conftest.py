import shutil
from pathlib import Path

import pytest

from tests.support import EXAMPLE


@pytest.fixture
def book(tmp_path, monkeypatch):
    """A copy of the example book, with the working folder and so the default database beside it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TREATYBOOK_DB", raising=False)
    return shutil.copytree(EXAMPLE, tmp_path / "book")


@pytest.fixture(scope="session")
def closed(on_sqlite):
    """The example book closed to 2025Q4. Tests only read it."""
    return Path(on_sqlite.example("2025Q4"))
