"""Each term of the account as a whole, from a real close to `explain`, the statement and the journal."""

import re
from decimal import Decimal

import pytest

from tests.reports.papers import pdf_text
from tests.rules.small_book import SmallBook, claim, policy, quota_share, treaty
from tests.support import read_csv

SCALE = {
    "period": "quarter",
    "points": [{"loss_ratio_pct": 0, "allowance_pct": 20}, {"loss_ratio_pct": 100, "allowance_pct": 10}],
}
EVENTS = {"minimum_lives": 1, "deductible": 1_000, "premium_per_1000": 1}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    whole_life = {"quota_pct": 25, "cover": {"plans": ["WL"]}}
    treaties = [
        quota_share("modco", code="MODCO", modco={"interest_pct": 4}, sliding_scale=SCALE, **whole_life),
        quota_share(code="HELD", funds_withheld={"interest_pct": 4}, **whole_life),
        treaty("stop_loss", "SL", stop_loss={"attachment": 2_000, "premium": 70}),
        treaty("catastrophe", "CAT", catastrophe=EVENTS),
    ]
    policies = [policy("1", 40_000, "2023-01-01", "WL", 800), policy("2", 5_000, "2023-01-01")]
    claims = [claim("2", "2024-02-01", event_id="FIRE")]
    book = SmallBook(tmp_path_factory.mktemp("terms"), treaties, policies=policies, claims=claims).close("2024Q1")
    book.books.export("2024Q1", book.folder / "out", formats=["csv", "pdf"])
    return book


@pytest.mark.parametrize(
    ("code", "item", "label", "amount"),
    [
        # HELD takes 10,000, and MODCO 7,500, a quarter of the rest. The reserve per 1,000 goes from 100 to
        # 100 + 100 x 91 / 366, and earns 1% a quarter.
        ("MODCO", "modco_adjustment", "Modco reserve adjustment", "-178.98"),  # 750 + 7.50 - 936.48
        ("MODCO", "sliding_allowance", "Sliding-scale allowance", "-30.00"),  # 20% of 150, as there was no claim
        ("HELD", "funds_withheld", "Funds withheld", "-248.63"),
        ("HELD", "funds_withheld_interest", "Interest on funds withheld", "10.00"),
        ("SL", "stop_loss_premium", "Stop loss premium", "70.00"),
        ("SL", "stop_loss_recovery", "Stop loss recovery", "-3000.00"),
        ("CAT", "catastrophe_premium", "Catastrophe premium", "27.50"),  # on the 22,500 and 5,000 that are kept
        ("CAT", "catastrophe_recovery", "Catastrophe recovery", "-4000.00"),
    ],
)
def test_it_is_explained_stated_and_booked(book, code, item, label, amount):
    amount, out = Decimal(amount), book.folder / "out"
    (account,) = book.books.explain_treaty(code)
    (line,) = (line for line in account.lines if line.item == item)
    assert line.amount == amount and line.note
    assert re.search(rf"{label}( -?[\d,.]+)* {amount:,} ", pdf_text(out / "ASH" / f"{code}-NORTH.pdf"))
    (booked,) = (row for row in read_csv(out / "journal.csv") if (row["treaty"], row["item"]) == (code, item))
    assert Decimal(booked["debit"] or 0) - Decimal(booked["credit"] or 0) == amount
