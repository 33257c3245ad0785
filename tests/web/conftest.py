import pytest

from tests.web.reading import client_of


@pytest.fixture(scope="session")
def db(on_sqlite):
    """The example book closed to 2025Q4, on SQLite alone. Tests only read it."""
    return on_sqlite.example("2025Q4")


@pytest.fixture(scope="session")
def client(db):
    with client_of(db) as client:
        yield client
