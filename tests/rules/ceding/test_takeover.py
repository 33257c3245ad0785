"""A treaty that takes over business in force."""

import pytest

from tests.rules.cessions import OCTOBER, Cessions, insured, owed, surplus
from tests.rules.small_book import claim, transaction

TAKEOVER = {"effective": OCTOBER, "ceding_commission_pct": 40, "ceding_commission_per_1000": 1}


BOOK = {
    "treaties": [
        surplus("T", {"policy_fee": 25}, takeover=TAKEOVER),
        surplus("MONTHLY", {"mode": "monthly"}, takeover=TAKEOVER, profit_commission={"refund_pct": 50}),
        surplus("LIMIT", cover={"binding_limit": 600_000}, takeover={"effective": OCTOBER}),
    ],
    "policies": [
        *(insured(number, "T") for number in ("taken", "died", "lapsed")),
        insured("new", "T", issued=OCTOBER),
        insured("rated", "MONTHLY", table_rating=2),
        *(insured(f"{life}1", "LIMIT", life_id=life) for life in "AB"),
        *(insured(f"{life}2", "LIMIT", 400_000, "2021-04-01", life_id=life) for life in "AB"),
    ],
    "transactions": [transaction("B1", "lapse", "2025-06-01")],
    "claims": [claim("died", "2025-09-30")],
}


@pytest.fixture(scope="module")
def rules():
    return owed(**BOOK)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Cessions(tmp_path_factory.mktemp("takeover"), **BOOK).close("2025Q4")
    book.load(transactions=[transaction("lapsed", "lapse", "2025-09-01")])
    return book.close("2026Q2")


def test_the_first_premium_is_pro_rata_and_earns_a_commission(book):
    assert book.billed("taken") == {"2025-10-01": "498.63", "2026-04-01": "1000.00"}
    assert book.billed("taken", "ceding_commission") == {"2025-10-01": "-900.00"}  # 40% of 1,000, and 500 x 1.00
    assert book.billed("taken", "policy_fee") == {"2026-04-01": "25.00"}
    assert book.moved("taken") == [("2025-10-01", "transfers_in", 500_000)]


def test_the_commission_is_on_a_whole_years_rated_premium_and_counts_as_an_allowance(rules):
    assert rules.billed("rated", "ceding_commission") == {"2025-10-01": "-1100.00"}  # 40% of 1,500, and 500
    assert rules.statement("2025", "premiums", "allowances") == [375, 1_100]  # three months at 83.33 + 41.67


def test_a_new_policy_earns_no_commission(rules):
    assert (rules.billed("new"), rules.billed("new", "ceding_commission")) == ({"2025-10-01": "1000.00"}, {})


def test_what_ended_before_the_day_is_not_taken_over_even_if_the_news_is_late(book):
    assert book.billed("died", "claim") == book.billed("lapsed") == book.billed("lapsed", "ceding_commission") == {}
    assert book.moved("lapsed") == [("2025-10-01", "corrections", -500_000), ("2025-10-01", "transfers_in", 500_000)]


def test_capacity_is_as_on_the_day_and_room_as_at_issue(rules):
    # A1 uses 500,000 of the 600,000. B1 has lapsed and uses none, though it had filled the retention.
    assert rules.ceded("A1", "A2", "B2", on="2026-06-30") == [500_000, 100_000, 400_000]


def test_it_verifies(book):
    assert book.verifies()


@pytest.mark.parametrize(
    ("takeover", "said"),
    [
        ({"ceding_commission_pct": 40}, "takeover.effective"),
        (TAKEOVER | {"ceding_commission_pct": -1}, "commission_pct"),
    ],
)
def test_bad_terms_are_refused(book, takeover, said):
    assert said in book.refusal(treaties=[surplus("T", takeover=takeover)])
