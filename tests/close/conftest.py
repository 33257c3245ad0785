import shutil

import pytest

from tests.support import EXAMPLE, run


@pytest.fixture
def book(tmp_path, monkeypatch):
    """A copy of the example book, with the working folder and so the default database beside it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TREATYBOOK_DB", raising=False)
    return shutil.copytree(EXAMPLE, tmp_path / "book")


@pytest.fixture(scope="session")
def closed(tmp_path_factory):
    """The example book closed to 2025Q4. Tests only read it."""
    db = tmp_path_factory.mktemp("closed") / "books.db"
    run("load", EXAMPLE, "--db", db)
    run("close", "2025Q4", "--db", db)
    return db
