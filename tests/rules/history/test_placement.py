"""Facultative offers, obligatory treaties, and deaths before advice. Each policy is 1,000,000 from 1 April 2025."""

import pytest

from tests.rules.cessions import Cessions, insured, owed, surplus
from tests.rules.small_book import claim, quota_share, transaction

PLANS = ["T", "TIGHT"]


def obligatory(code, **cover):
    return surplus(code, cover={"method": "facultative_obligatory", "plans": PLANS, **cover})


def offer(number, status, day="2025-04-15", **more):
    return {"policy_id": number, "treaty": "FAC", "status": status, "status_date": day, "amount": 300_000, **more}


def large(number, plan="T", **more):
    return insured(number, plan, 1_000_000, "2025-04-01", **more)


NAMES = ("quoted", "withdrawn", "overridden", "chosen", "unadvised", "last day", "too late", "advised", "lapsed")
BOOK = {
    "treaties": [
        surplus("AUTO", cover={"plans": PLANS, "binding_limit": 450_000}),
        surplus("FAC", cover={"method": "facultative", "plans": PLANS}, reinsurers=[{"code": "FAC"}]),
        obligatory("ONE", unadvised_weight=2, binding_limit=250_000) | {"reinsurers": [{"code": "ONE"}]},
        obligatory("TWO") | {"reinsurers": [{"code": "TWO"}]},
        obligatory("SMALL", plans=["TIGHT"], binding_limit=30_000),
        obligatory("FULL", binding_limit=0),
        quota_share(code="CO", cover={"plans": ["CO"]}),
    ],
    "policies": [
        *map(large, NAMES),
        large("accepted", table_rating=4, flat_extra=5),
        large("tight", "TIGHT"),
        large("no room"),
    ],
    "offers": [
        offer("accepted", "offered", "2025-03-01"),
        offer("accepted", "accepted", "2025-07-10", table_rating=2, flat_extra=0),
        offer("quoted", "quoted"),
        offer("withdrawn", "accepted"),
        offer("withdrawn", "withdrawn", "2025-07-10"),
        offer("overridden", "accepted"),
    ],
    "facultative": [
        {"policy_id": number, "treaty": treaty, "amount": amount}
        for number, treaty, amount in [
            ("overridden", "FAC", 100_000),
            ("chosen", "ONE", 300_000),
            ("advised", "TWO", 50_000),
            ("no room", "FULL", 50_000),
        ]
    ],
    "claims": [
        *(claim(number, "2025-05-01") for number in ("unadvised", "advised", "tight", "no room")),
        claim("last day", "2025-06-30", on="2025-08-01"),
        claim("lapsed", "2025-06-30"),
        claim("too late", "2025-07-01"),
    ],
}


@pytest.fixture(scope="module")
def rules():
    return owed(**BOOK)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Cessions(tmp_path_factory.mktemp("placement"), **BOOK).close("2025Q2")
    book.load(transactions=[transaction("lapsed", "lapse", "2025-05-01")])
    return book.close("2025Q3")


def recovered(rules, number):
    return [rules.billed(number, "claim", reinsurer).popitem()[1] for reinsurer in ("NORTH", "ONE", "TWO")]


def test_an_accepted_offer_cedes_from_issue_at_the_reinsurers_own_rating(book):
    assert book.in_force("accepted", quarter="2025Q2") == [450_000]
    assert book.billed("accepted", reinsurer="FAC") == {"2025-04-01": "600.00"}
    assert book.billed("accepted", "substandard", "FAC") == {"2025-04-01": "300.00"}  # table 2
    assert book.billed("accepted", "flat_extra", "FAC") == {}
    assert book.billed("accepted", "substandard", "NORTH") == {"2025-04-01": "900.00"}  # table 4
    assert book.billed("accepted", "flat_extra", "NORTH") == {"2025-04-01": "2250.00"}


def test_only_the_latest_status_counts_and_a_facultative_row_overrides_it(book):
    assert book.in_force("withdrawn", quarter="2025Q2") == [750_000]
    assert book.in_force("quoted", "withdrawn", "overridden") == [450_000, 450_000, 550_000]
    assert book.billed("withdrawn", reinsurer="FAC") == {}
    assert set(book.books.offers().policy_id) == {"accepted", "quoted", "withdrawn", "overridden"}


def test_an_obligatory_treaty_takes_what_is_chosen_up_to_its_capacity(book):
    assert book.billed("chosen", reinsurer="ONE") == {"2025-04-01": "500.00"}  # 250 x 2.00
    assert set(book.books.exceptions().query("code == 'over_treaty_limit'").policy_id) == {"chosen", "no room"}


def test_a_death_before_advice_is_shared_by_weight_and_its_premiums_fall_due(rules):
    assert recovered(rules, "unadvised") == recovered(rules, "last day") == ["-450000.00", "-200000.00", "-100000.00"]
    assert rules.billed("unadvised", reinsurer="ONE") == {"2025-04-01": "400.00", "2025-05-01": "-367.12"}  # 335 / 365


def test_what_one_treaty_cannot_take_goes_to_the_rest(rules):
    assert recovered(rules, "tight") == ["-480000.00", "-180000.00", "-90000.00"]  # NORTH has SMALL's 30,000 too


def test_nothing_is_shared_once_advised_or_out_of_time(rules):
    assert rules.billed("advised", "claim") == {"2025-05-01": "-500000.00"}
    assert rules.billed("no room", "claim") == {"2025-05-01": "-450000.00"}  # advised, though none could be taken
    assert rules.billed("too late", "claim") == {"2025-07-01": "-450000.00"}


def test_late_news_that_the_policy_had_lapsed_undoes_the_sharing_from_issue(book):
    assert book.billed("lapsed", reinsurer="ONE") == book.billed("lapsed", "claim") == {}


def test_it_verifies(book):
    assert book.verifies()


@pytest.mark.parametrize(
    ("load", "said"),
    [
        ({"offers": [offer("quoted", "pondered")]}, "is not a status of an offer"),
        ({"offers": [offer("quoted", "accepted", treaty="FAX")]}, 'Did you mean "FAC"'),
        ({"offers": [offer("quoted", "accepted", "2025-11-01", amount="")]}, "though the offer is accepted"),
        ({"offers": [offer("quoted", "accepted", "2025-11-01", amount=1_000_001)]}, "above its face"),
        (
            {"policies": [large("X", annual_premium="")], "offers": [offer("X", "accepted", treaty="CO")]},
            "annual_premium",
        ),
        ({"treaties": [surplus("AUTO", cover={"plans": PLANS, "advice_days": 30})]}, "advice_days applies only to"),
        ({"treaties": [obligatory("TWO", unadvised_weight=0)]}, "unadvised_weight"),
    ],
)
def test_bad_placements_are_refused(book, load, said):
    assert said in book.refusal(**load)
