"""The listing of worksheets, and what a close says of those that it holds."""

from decimal import Decimal

import pytest

from tests.support import as_text, new_books, run, write_files
from tests.worksheet_book import ELM, GROUP
from treatybook import open_books


def test_each_company_is_listed_at_its_last_close(worksheet_db):
    rows = run("worksheets", "--format", "csv", "--db", worksheet_db).rows
    assert {(row["company"], row["quarter"]) for row in rows} == {("ELM", "2025Q3"), ("OAK", "2025Q4")}
    assert rows == as_text(open_books(worksheet_db).worksheets())


def test_an_earlier_close_is_listed_as_it_stood(worksheet_db):
    books = open_books(worksheet_db)
    frame = books.worksheets("2024Q1", treaty="YRT", worksheet="Experience refund")
    # 2,700 − 264 − 140.50, and half of what is left of it after 505.
    assert frame.value.tolist() == [Decimal("2295.50"), Decimal("0.01"), 0, Decimal("895.25")]
    assert as_text(books.listing("worksheets", "2024Q1")) == as_text(books.worksheets("2024Q1"))
    assert " 2,295.50  final" in run("worksheets", "2024Q1", "--db", worksheet_db).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--worksheet", "Fees"], 'Did you mean "Fee"?'),
        (["--treaty", "YTR"], "is not a treaty"),
        (["2026Q1"], "is not closed"),
    ],
)
def test_a_slip_is_refused(worksheet_db, arguments, message):
    assert message in run("worksheets", *arguments, "--db", worksheet_db, status=1).err


def test_a_preview_and_a_close_name_what_they_hold(tmp_path):
    db = new_books(tmp_path / "books.db")
    run("load", write_files(tmp_path / "book", {"companies/ELM.toml": ELM, "treaties/GROUP.toml": GROUP}), "--db", db)
    assert "No worksheet has been worked out" in run("worksheets", "--db", db).err
    for options in (["--dry-run"], []):
        said = run("close", "2024Q1", "--hold-errors", *options, "--db", db).err
        assert "1 held term" in said and 'Left as it was last posted: Treaty GROUP, the worksheet "Settlement' in said
        assert "collected needs a row dated from 2024-02-01 to 2024-02-29" in said
    assert open_books(db).exceptions().code.tolist() == ["account_held"] * 3
    assert "Held at the close of 2024Q1" in run("explain", "--treaty", "GROUP", "--db", db).out
