"""Databases of both kinds, and which tests run where.

A test that takes `db` or `loaded` runs once on SQLite and once on PostgreSQL. Outside test_both_databases.py the second
run waits for TREATYBOOK_TEST_ALL=1 or `-k postgresql`, as does every crash of PostgreSQL. A test marked `slow` waits
for TREATYBOOK_TEST_ALL=1 or `-m slow`.
"""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest
from pwdlib import PasswordHash
from pwdlib.hashers.argon2 import Argon2Hasher
from sqlalchemy import Engine, event

from tests import postgres, rider_book
from tests.seeds import TEST_ALL
from tests.support import EXAMPLE, new_books, run
from tests.worksheet_book import worksheet_books
from treatybook.books.users import passwords
from treatybook.core.tuning import tune_process
from treatybook.store import migrate

# These start first, so that no worker is left with one of them after the others have finished.
LONGEST = ("tests/histories/", "tests/fixtures/test_demo.py", "tests/cases/", "tests/test_manual.py", "tests/crashes/")


def pytest_configure():
    tune_process()  # as the first command would, but in time for the imports


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    """A file's tests share their fixtures, and so a worker. Each seed has fixtures of its own, and may go anywhere."""
    kept, left = [], []
    postgresql = TEST_ALL or "postgresql" in " ".join([config.option.keyword, *config.args])
    slow = TEST_ALL or "slow" in config.option.markexpr
    for item in sorted(items, key=lambda item: not item.nodeid.startswith(LONGEST)):
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        group = f"{item.nodeid.partition('::')[0]}-{parameters.get('seed', '')}"
        item.add_marker(pytest.mark.xdist_group(group))
        waits = (item.get_closest_marker("slow") and not slow) or (_can_wait(item, parameters) and not postgresql)
        (left if waits or _skips_its_turn(item, parameters) else kept).append(item)
    config.hook.pytest_deselected(items=left)
    items[:] = kept


def _skips_its_turn(item, parameters):
    """Every check runs on the first seed. A costly one that is marked `one_seed_in(n, turn)` then takes turns."""
    turns, seed = item.get_closest_marker("one_seed_in"), parameters.get("seed")
    return bool(turns and seed and seed % turns.args[0] != turns.args[1])


def _can_wait(item, parameters):
    folder = item.path.parent.name
    is_repeat = any(value == "postgresql" for value in parameters.values() if isinstance(value, str))
    return (is_repeat and item.path.name != "test_both_databases.py") or (
        "postgresql" in item.fixturenames and folder == "crashes"
    )


@pytest.fixture(scope="session")
def _migrated(tmp_path_factory):
    return new_books(tmp_path_factory.mktemp("migrated") / "books.db")


@pytest.fixture(autouse=True, scope="module")
def _new_books_are_copies(request):
    """Outside tests/store, an empty SQLite file gets a copy of what the migrations make, which is far quicker."""
    upgrade = migrate.upgrade

    def copy_or_upgrade(database, revision="head"):
        if revision != "head" or not database.path or migrate.revision_at(database):
            return upgrade(database, revision)
        with closing(sqlite3.connect(migrated)) as source, closing(sqlite3.connect(database.path)) as target:
            return source.backup(target)

    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name != "store":
            migrated = request.getfixturevalue("_migrated")
            patch.setattr(migrate, "upgrade", copy_or_upgrade)
        yield


@pytest.fixture(autouse=True, scope="module")
def _no_waiting_for_the_disk(request):
    """Outside tests/store and tests/crashes, SQLite does not flush what is about to be thrown away."""
    if request.path.parent.name in ("store", "crashes"):
        yield
        return

    def unflushed(connection, _):
        if isinstance(connection, sqlite3.Connection):
            connection.execute("PRAGMA synchronous = OFF")

    event.listen(Engine, "connect", unflushed)
    yield
    event.remove(Engine, "connect", unflushed)


@pytest.fixture(autouse=True, scope="session")
def _cheap_hashes():
    """Argon2 still, but at its least cost."""
    cheap = PasswordHash([Argon2Hasher(time_cost=1, memory_cost=8, parallelism=1)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passwords, "hasher", lambda: cheap)
        patch.delenv("TREATYBOOK_TOKEN", raising=False)
        yield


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


@pytest.fixture(scope="session")
def worksheet_db(tmp_path_factory):
    """The books of `tests.worksheet_book`, on SQLite. Tests only read them."""
    return worksheet_books(tmp_path_factory.mktemp("worksheets"))


@pytest.fixture(scope="session")
def rider_db(tmp_path_factory):
    """The book of `rider_book`, closed to 2024Q2. Tests only read it."""
    return rider_book.book(tmp_path_factory.mktemp("riders"))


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
