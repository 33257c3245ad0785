import sqlite3

import pytest

from treatybook.core.problems import Refused
from treatybook.store.database import Database


def test_an_sqlite_that_is_too_old_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.31.1")
    with pytest.raises(Refused, match=r"has SQLite 3\.31\.1, and Treatybook needs 3\.32 or later"):
        Database(tmp_path / "books.db")
