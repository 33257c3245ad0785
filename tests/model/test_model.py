"""The model is only worth comparing with if it is right, and apart from the product."""

import re
from fractions import Fraction
from pathlib import Path

import pytest

from tests.model import Books
from tests.model.arithmetic import apportion, rounded
from tests.support import EXAMPLE, EXPECTED, read_csv


@pytest.mark.parametrize("file", ["ledger", "inforce", "profit_commission"])
def test_the_model_gives_the_worked_example_in_every_cent(file):
    books = Books()
    books.load(EXAMPLE)
    books.close("2025Q4")
    expected = read_csv(EXPECTED / f"{file}.csv")
    found = [[row[column] for column in expected[0]] for row in books.rows[file] if row.get("status") != "provisional"]
    assert sorted(found) == sorted(list(row.values()) for row in expected)


def test_halves_go_away_from_zero():
    assert [rounded(Fraction(n, 4)) for n in (-10, -9, -2, 1, 2, 10)] == [-3, -2, -1, 0, 1, 3]


def test_odd_cents_go_to_the_largest_remainders_then_to_the_first_listed():
    shares = {"C": Fraction(1, 4), "B": Fraction(1, 4), "A": Fraction(1, 2)}
    assert apportion(101, shares) == {"C": 25, "B": 25, "A": 51}
    assert apportion(102, shares) == {"C": 26, "B": 25, "A": 51}


def test_the_model_imports_nothing_from_the_product():
    for path in Path(__file__).parent.glob("*.py"):
        assert not re.search(r"^\s*(from|import) treatybook", path.read_text(encoding="utf-8"), re.MULTILINE), path
