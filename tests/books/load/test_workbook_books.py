"""Books whose policies or rates come in awkward workbooks and tables, through to what is billed."""

import csv
import io
from collections import Counter
from decimal import Decimal

import pytest

from tests.intake.test_workbooks import HEADER, policy
from tests.intake.workbooks import Formatted, write_workbook
from tests.support import new_books, run, write_files
from treatybook.intake.rates import tables

COMPANY = """[company]
code = "ASH"
name = "Ash Life (invented)"
currency = "USD"
accounts_from = "2024Q1"
[[retention]]
amount = 100_000
[plans.T20]
kind = "term"
years = 20
[layout]
"""
TREATY = """[treaty]
code = "YRT"
company = "ASH"
basis = "yrt"
[[reinsurers]]
code = "NORTH"
[cover]
method = "surplus"
[premium]
rates = "rates"
nar = "level"
"""


class Book:
    def __init__(self, folder):
        self.folder, self.db = folder / "book", folder / "books.db"
        new_books(self.db)

    def write(self, *rows, rates="rate\n2.00\n", table="rates", layout="", **extras):
        treaty = TREATY.replace('"rates"', f'"{table}"')
        write_files(
            self.folder,
            {"companies/ASH.toml": COMPANY + layout, "treaties/YRT.toml": treaty, "tables/rates.csv": rates},
        )
        write_workbook(self.folder / "policies.xlsx", {"Data": [HEADER, *rows]}, **extras)

    def run(self, *args, status=0):
        return run(*args, "--db", self.db, status=status)

    def load(self, *flags, status=0):
        return self.run("load", self.folder, *flags, status=status).err

    def billed(self):
        totals = Counter()
        for line in csv.DictReader(
            io.StringIO(self.run("close", "2024Q1", "--dry-run", "--lines", "--format", "csv").out)
        ):
            totals[line["item"]] += Decimal(line["amount"])
        return totals


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path)


def test_a_life_and_a_rating_merged_over_two_policies_count_for_both(book):
    book.write(policy(1, table_rating=Formatted(2, "0%")), policy(2, life_id=""), merged=[(1, 2, 2, 2), (1, 8, 2, 8)])
    book.load()
    # One retention leaves 900,000 at 2 per 1,000, and 200% of standard doubles it.
    assert book.billed() == {"premium": 1800, "substandard": 1800}


def test_yen_in_a_cells_format_are_not_booked_as_dollars(book):
    book.write(policy(1, face_amount=Formatted(500_000, "[$¥-411]#,##0")))
    assert "¥500,000" in book.load(status=1)
    book.write(policy(1, face_amount=Formatted(500_000, "[$$-409]#,##0")))
    assert "¥" not in book.load()


@pytest.mark.slow
def test_a_strict_company_refuses_a_doubtful_table(book):
    grid = "Age,1,2\n40,1.00,1.10\n"
    book.write(policy(1), rates=grid, layout="strict = true")
    assert "which age" in book.load(status=1)
    book.write(policy(1), rates=grid)
    assert "which age" in book.load()


@pytest.mark.slow
def test_a_table_stored_with_its_padding_stays_until_it_is_amended(book, monkeypatch):
    book.write(policy(1), table="soa:366")
    with monkeypatch.context() as earlier:
        earlier.setattr(tables, "padding_in", lambda _: frozenset())
        book.load()
    book.run("close", "2024Q1")
    told = book.load()
    assert "ages 111 to 124" in told and "0 added, 0 amended" in told
    assert "0 added, 1 amended" in book.load("--amend")
    assert "ages 111" not in book.load()
    book.run("verify")
