"""Suspense, undo and layouts from Python."""

import pytest

from tests.contents import sql
from tests.support import write_files
from treatybook import TEMPLATES, Refused, open_books

NEW = """company,policy_id,plan,issue_date,face_amount,sex,birth_date,risk_class
ACME,0101,T10,2025-01-05,600000,F,1980-03-02,STD
ACME,0102,T1O,2025-01-06,700000,M,1979-07-19,STD
"""


def test_a_load_is_suspended_dismissed_and_undone(tmp_path):
    TEMPLATES["yrt"].write_book(tmp_path / "book")
    write_files(tmp_path, {"policies.csv": NEW})
    books = open_books(tmp_path / "books.db", create=True)
    books.load(tmp_path / "book")
    assert books.propose_layout(tmp_path / "policies.csv").questions[0].startswith("The books have no plan T1O.")
    with pytest.raises(Refused, match="from 0 to 100"):
        books.load(tmp_path / "policies.csv", suspend=True, max_suspended_pct=500)

    report = books.load(tmp_path / "policies.csv", suspend=True)
    assert (report.load, report.added, list(books.suspense().policy_id)) == (2, 1, ["0102"])
    with pytest.raises(Refused, match="allow-open-items"):
        books.close("2025Q1")
    books.close("2025Q1", allow_open_items=True)
    books.dismiss(books.suspense().id[0], "Not ours")
    assert books.suspense().empty and list(books.suspense(closed="2025Q1").policy_id) == ["0102"]

    undone = books.undo(report.load)
    assert "0101" not in set(books.cessions().policy_id)
    assert list(books.loads().load)[-1] == undone.load


@pytest.mark.slow
def test_a_row_from_suspense_leaves_out_the_columns_that_its_file_did(tmp_path):
    TEMPLATES["yrt"].write_book(tmp_path / "book")
    company = tmp_path / "book/companies/ACME.toml"
    company.write_text(company.read_text().replace("strict = true", "strict = false"))
    flags = iter(["Substandard", "Y", "N"])
    write_files(tmp_path, {"policies.csv": "".join(f"{line},{next(flags)}\n" for line in NEW.splitlines())})
    books = open_books(tmp_path / "books.db", create=True)
    books.load([tmp_path / "book", tmp_path / "policies.csv"], suspend=True)
    company.write_text(company.read_text().replace("strict = false", 'codes.plan = { T1O = "T10" }'))
    books.load(company, amend=True)
    assert sql(tmp_path / "books.db", "SELECT table_rating FROM v_policy WHERE policy_id = '0102'") == [(0,)]
