import pytest
from fastapi.testclient import TestClient

from tests.support import EXAMPLE, run
from treatybook.web.app import create_app


@pytest.fixture(scope="session")
def db(tmp_path_factory):
    """The example book closed to 2025Q4. Tests only read it."""
    db = tmp_path_factory.mktemp("pages") / "books.db"
    run("load", EXAMPLE, "--db", db)
    run("close", "2025Q4", "--db", db)
    return db


@pytest.fixture(scope="session")
def client(db):
    with TestClient(create_app(db), base_url="http://127.0.0.1") as client:
        yield client
