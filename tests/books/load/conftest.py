import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.support import EXAMPLE, run, write_files


class Desk:
    """A copy of the example book, loaded, and a folder for further files."""

    def __init__(self, folder):
        self.folder, self.book, self.db, self._loads = folder, folder / "book", folder / "books.db", 0

    def run(self, *args, status=0):
        return run(*args, "--db", self.db, status=status)

    def load(self, *flags, status=0, **files):
        """Load a CSV file for each keyword. A refused load must leave the books as they were."""
        self._loads += 1
        before = self.dump() if status else None
        folder = write_files(self.folder / f"news{self._loads}", {f"{kind}.csv": text for kind, text in files.items()})
        outcome = self.run("load", folder, *flags, status=status)
        assert not status or self.dump() == before
        return outcome.err

    def edit(self, name, old, new):
        text = (self.book / name).read_text()
        assert old in text
        (self.book / name).write_text(text.replace(old, new, 1), encoding="utf-8")

    def sql(self, query):
        with closing(sqlite3.connect(self.db)) as connection:
            return connection.execute(query).fetchall()

    def dump(self):
        with closing(sqlite3.connect(self.db)) as connection:
            return list(connection.iterdump())

    def of(self, policy_id, table, columns):
        key = f"(SELECT key FROM policy WHERE policy_id = '{policy_id}')"
        return self.sql(f"SELECT {columns} FROM {table} WHERE policy_key = {key} ORDER BY source_key, source_row")


@pytest.fixture(scope="session")
def loaded_example(tmp_path_factory):
    path = tmp_path_factory.mktemp("loaded") / "books.db"
    run("load", EXAMPLE, "--db", path)
    return path


@pytest.fixture
def bare(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "book")
    return Desk(tmp_path)


@pytest.fixture
def desk(bare, loaded_example):
    shutil.copy(loaded_example, bare.db)
    return bare
