import gzip
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest
from sqlalchemy import text

import treatybook
from tests.cases.case import FOLDER
from treatybook.books.drafting.current import current_company, current_text
from treatybook.books.drafting.documents import TableUpload
from treatybook.books.drafting.storing import store_terms
from treatybook.books.drafting.text import as_toml, text_of
from treatybook.books.load.terms import read_terms
from treatybook.core.problems import Refused
from treatybook.store.database import Database
from treatybook.store.stamps import acting_as
from treatybook.store.terms import last_source_key, table_keys

COMPANY = """
[company]
code = "OAK"
currency = "USD"
accounts_from = "2025Q1"
[[retention]]
amount = 100_000
[plans.T10]
kind = "term"
"""
RAISED = COMPANY.replace("100_000", "150_000.25")


def test_the_text_of_stored_terms_loads_as_the_same_terms(tmp_path):
    paths = [*FOLDER.rglob("*.toml"), *(Path(treatybook.__file__).parent / "starter").rglob("ACME*.toml")]
    paths = [path for path in paths if path.parent.name in ("companies", "treaties")]
    assert len(paths) > 60
    for path in paths:
        terms = read_terms(path, [])
        (tmp_path / "again.toml").write_text(text_of(terms.model_validate_json(terms.document())), encoding="utf-8")
        assert read_terms(tmp_path / "again.toml", []).document() == terms.document(), path


@pytest.mark.parametrize(
    "word", ['a "b"', 'it\'s "x"', "no\xa0break", "two\nlines", "\\n\t\x7f😀", "a\n'''", "a.b", ""]
)
def test_any_text_and_number_is_written_exactly(word):
    numbers = [Decimal("-0.5"), Decimal("-12345.000000000000000000000000000001"), Decimal("1E+6"), 7]
    content = {"layout": {word: word, "codes": {word: {word: word * 40}}, "numbers": numbers, "none": []}}
    assert tomllib.loads(as_toml(content).replace("\xa0", " "), parse_float=Decimal) == content


def seen(database):
    with database.reading() as connection:
        return last_source_key(connection)


def retention(database):
    with database.reading() as connection:
        return current_company(connection, "OAK").retention[0].amount


def test_terms_are_stored_changed_and_put_back_but_never_over_anothers_change(db):
    database = Database(db)
    with acting_as("ann"):
        store_terms(database, [COMPANY], 0)
        first = seen(database)
        tried = store_terms(database, [RAISED], first, amend=True, dry_run=True)
        assert [(one.before, one.after) for one in tried.changes] == [("100000", "150000.25")]
        assert retention(database) == 100_000
        store_terms(database, [RAISED], first, amend=True, where="layout page")
    for stale, said in ((0, "ann has set up company OAK"), (first, "ann has changed company OAK")):
        with pytest.raises(Refused, match=said) as refused:
            store_terms(database, [COMPANY], stale, amend=True)
        assert refused.value.problems[0].kind == "conflict"
    with database.reading() as connection:
        written = current_text(connection, "OAK")
        paths = connection.scalars(text("SELECT path FROM source_file ORDER BY 1")).all()
    assert paths == ["company OAK (layout page)", "company OAK (set-up pages)"]
    assert store_terms(database, [written], seen(database)).skipped == 1
    assert store_terms(database, [COMPANY], seen(database), amend=True).amended == 1
    assert retention(database) == 100_000


def test_a_table_takes_the_name_given_or_that_of_its_file(tmp_path):
    database = Database(tmp_path / "books.db")
    (tmp_path / "0").write_bytes(gzip.compress(b"attained_age,rate_per_1000\n40,1.5\n"))
    uploads = [TableUpload(tmp_path / "0", "C:\\rates\\Rates 2025.csv.gz", name) for name in ("", "v1.2")]
    for upload in uploads:
        assert store_terms(database, [upload], 0).files[0].label == "Rates 2025.csv.gz"
    with database.reading() as connection:
        assert set(table_keys(connection, 99)) == {"Rates 2025", "v1.2"}
    with pytest.raises(Refused, match=r"set up table v1\.2"):
        store_terms(database, uploads[1:], 0)
