import pytest

from tests.books.load.suspense.office import Office, with_a_and_b


@pytest.fixture(scope="package")
def _original(on_sqlite, tmp_path_factory):
    return with_a_and_b(on_sqlite.new(), tmp_path_factory.mktemp("office"))


@pytest.fixture
def office(on_sqlite, _original, tmp_path):
    return Office(on_sqlite.new(_original), tmp_path)
