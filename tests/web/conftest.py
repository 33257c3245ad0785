import pytest

from tests.support import EXAMPLE, run
from tests.web.reading import client_of


@pytest.fixture(scope="session")
def db(tmp_path_factory):
    """The example book closed to 2025Q4. Tests only read it."""
    db = tmp_path_factory.mktemp("pages") / "books.db"
    run("load", EXAMPLE, "--db", db)
    run("close", "2025Q4", "--db", db)
    return db


@pytest.fixture(scope="session")
def client(db):
    with client_of(db) as client:
        yield client
