from types import SimpleNamespace

import pytest

from tests.reports.papers import EVERY_FORMAT
from tests.reports.worksheet_book import closed_book
from tests.support import run


@pytest.fixture(scope="session")
def example(on_sqlite, tmp_path_factory):
    """The example book, closed, with 2025Q1 exported in every format. That quarter has late news of 2024."""
    db, out = on_sqlite.example("2025Q4"), tmp_path_factory.mktemp("exported")
    run("export", "2025Q1", "--out", out, *EVERY_FORMAT, "--db", db)
    return SimpleNamespace(db=db, out=out)


@pytest.fixture(scope="session")
def worksheet_papers(tmp_path_factory):
    """A folder with the database of `worksheet_book`, and a folder of papers for each of its last three quarters."""
    folder = tmp_path_factory.mktemp("worksheets")
    db = closed_book(folder)
    for quarter in ("2024Q3", "2024Q4", "2025Q1"):
        run("export", quarter, "--out", folder / quarter, *EVERY_FORMAT, "--db", db)
    return folder
