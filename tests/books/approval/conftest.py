import pytest

from tests.books.approval.office import Office


@pytest.fixture(scope="module")
def _office(tmp_path_factory):
    return Office.opened(tmp_path_factory.mktemp("office"))


@pytest.fixture
def office(_office, tmp_path):
    return _office.copy(tmp_path)


@pytest.fixture(autouse=True)
def _long_lists_of_changes_are_written_elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
