"""Databases of both kinds, and which tests run where.

A test that takes `db` or `loaded` runs once on SQLite and once on PostgreSQL. In the folders where that is slow, the
second run waits for TREATYBOOK_TEST_ALL=1 or `-k postgresql`.
"""

import os
import shutil

import pytest

from tests import postgres
from tests.seeds import TEST_ALL
from tests.support import EXAMPLE, run

_SLOW_ON_POSTGRESQL = ("crashes", "jobs")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    """A file's tests share their fixtures, and so a worker. Each seed has fixtures of its own, and may go anywhere."""
    kept, left = [], []
    everything = TEST_ALL or "postgresql" in " ".join([config.option.keyword, *config.args])
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        group = f"{item.nodeid.partition('::')[0]}-{parameters.get('seed', '')}"
        item.add_marker(pytest.mark.xdist_group(group))
        slow = parameters.get("databases") == "postgresql" and item.path.parent.name in _SLOW_ON_POSTGRESQL
        (left if slow and not everything else kept).append(item)
    config.hook.pytest_deselected(items=left)
    items[:] = kept


@pytest.fixture(autouse=True, scope="session")
def _no_real_books():
    """A developer's own TREATYBOOK_DB must never be what a test writes to."""
    os.environ.pop("TREATYBOOK_DB", None)


@pytest.fixture(scope="session")
def postgresql():
    if reason := postgres.why_not():
        (pytest.fail if TEST_ALL else pytest.skip)(reason)
    with postgres.Server() as server:
        yield server


class Databases:
    """Makes databases of one kind. Each is a string for `--db`."""

    def __init__(self, folders, server):
        self.folders, self.server, self._examples = folders, server, {}

    def new(self, like=None):
        if self.server:
            return self.server.new_database(like)
        path = self.folders.mktemp("books") / "books.db"
        return str(shutil.copyfile(like, path) if like else path)

    def example(self, closed=None):
        """A fresh copy of the example book, closed up to a quarter if one is given."""
        if closed not in self._examples:
            earlier = max((one for one in self._examples if one and closed and one < closed), default=None)
            db = self.example(earlier) if closed else self.new()
            run(*(("close", closed) if closed else ("load", EXAMPLE)), "--db", db)
            self._examples[closed] = db
        return self.new(self._examples[closed])


@pytest.fixture(scope="session")
def on_sqlite(tmp_path_factory):
    return Databases(tmp_path_factory, None)


@pytest.fixture(scope="session")
def on_postgresql(tmp_path_factory, postgresql):
    return Databases(tmp_path_factory, postgresql)


@pytest.fixture(params=["sqlite", "postgresql"])
def databases(request):
    return request.getfixturevalue(f"on_{request.param}")


@pytest.fixture
def db(databases):
    """A database with nothing in it."""
    return databases.new()


@pytest.fixture
def loaded(databases):
    """The example book, with no quarter closed."""
    return databases.example()
