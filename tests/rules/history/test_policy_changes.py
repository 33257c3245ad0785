"""Paid-up policies, and changes of rating, class and number."""

import pytest

from tests.rules.cessions import OCTOBER, Cessions, insured, owed, surplus
from tests.rules.small_book import claim, quota_share, transaction


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Cessions(
        tmp_path_factory.mktemp("changes"),
        [
            surplus("T", {"class_pct": {"NS": 100, "SM": 200}}, {"tables": [0, 4]}),
            quota_share(quota_pct=50, cover={"plans": ["CO"]}, code="CO"),
        ],
        policies=[
            *(insured(number, "T", risk_class="NS", flat_extra=1) for number in ("paid up", "rated", "old", "gone")),
            insured("gave up", "T", risk_class="SM"),
            insured("coinsured", "CO", 100_000, annual_premium=2_000, flat_extra=2),
        ],
        transactions=[
            transaction("paid up", "paid_up", OCTOBER, amount=500_000),
            transaction("coinsured", "paid_up", OCTOBER),
            transaction("rated", "rating_change", OCTOBER, value="H"),
            transaction("old", "renumber", OCTOBER, value="new"),
            transaction("gone", "surrender", OCTOBER),
        ],
    ).close("2025Q4")
    book.load(
        transactions=[transaction("gave up", "class_change", OCTOBER, value="NS")], claims=[claim("new", "2026-04-01")]
    )
    return book.close("2026Q2")


def test_yrt_goes_on_for_the_paid_up_amount(book):
    # 500 x 182 / 365 = 249.32, less 498.63
    assert book.billed("paid up") == {"2025-04-01": "1000.00", "2025-10-01": "-249.31", "2026-04-01": "500.00"}
    assert book.billed("paid up", "flat_extra")["2026-04-01"] == "250.00"
    assert book.moved("paid up") == [("2025-10-01", "decreases", -250_000)]


def test_coinsurance_premiums_stop_and_the_cover_stays(book):
    assert book.billed("coinsured") == {"2025-04-01": "1000.00", "2025-10-01": "-498.63"}
    assert book.billed("coinsured", "flat_extra") == {"2025-04-01": "100.00", "2025-10-01": "-49.86"}
    assert book.in_force("coinsured") == [50_000]


def test_a_new_rating_is_charged_and_leaves_the_treaty_as_it_was(book):
    # Table 8 adds 200%, and is outside the treaty's conditions: 2,000 x 182 / 365 = 997.26
    assert book.billed("rated", "substandard") == {"2025-10-01": "997.26", "2026-04-01": "2000.00"}
    assert book.moved("rated") == []


def test_a_new_class_is_charged_from_its_day_however_late_the_news(book):
    assert book.billed("gave up") == {"2025-04-01": "2000.00", "2025-10-01": "-498.63", "2026-04-01": "1000.00"}


def test_a_new_number_shows_from_its_quarter_on_the_same_certificate(book):
    assert book.in_force("old", "new", quarter="2025Q3") == [500_000, 0]
    assert book.in_force("old", "new", quarter="2025Q4") == [0, 500_000]
    assert book.billed("new", "claim") == {"2026-04-01": "-500000.00"}
    assert len({row["certificate"] for row in book.lines(None) if row["policy_id"] in ("old", "new")}) == 1


def test_it_verifies(book):
    assert book.verifies()


@pytest.mark.parametrize(
    ("number", "kind", "cells", "said"),
    [
        ("gone", "reinstatement", {}, "cannot follow the surrender of 2025-10-01"),
        ("rated", "rating_change", {"value": "17"}, "is not a table rating"),
        ("rated", "rating_change", {}, "Give the new table rating"),
        ("rated", "class_change", {"value": "PREF"}, "is not a class"),
        ("rated", "renumber", {"value": "gone"}, "already in use"),
        ("rated", "renumber", {"value": "new"}, "already in use"),
        ("rated", "paid_up", {"amount": 0}, "cannot be a face amount"),
    ],
)
def test_bad_changes_are_refused(book, number, kind, cells, said):
    assert said in book.refusal(transactions=[transaction(number, kind, "2026-08-01", **cells)])


def test_a_flat_extra_that_is_removed_is_refunded_from_that_day():
    removed = [transaction("1", "flat_extra_change", OCTOBER, amount=0)]
    book = owed([surplus("T")], policies=[insured("1", "T", flat_extra=2)], transactions=removed)
    assert book.billed("1", "flat_extra") == {"2025-04-01": "1000.00", str(OCTOBER): "-498.63"}
    assert book.billed("1") == {"2025-04-01": "1000.00", "2026-04-01": "1000.00"}
