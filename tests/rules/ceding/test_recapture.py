"""Recapture after the retention rises from 250,000 to 400,000 in 2025, and to 500,000 in 2026."""

from datetime import date

import pytest

from tests.rules.cessions import RETENTION, Cessions, insured, owed, surplus
from tests.rules.small_book import claim, transaction

FIRST, SECOND = date(2025, 1, 1), date(2026, 1, 1)
ELECTED = {"after_years": 10, "dates": [FIRST]}


def seasoned(number, plan="T", face=1_000_000, issued="2012-04-01", **more):
    return insured(number, plan, face, issued, **more)


RISES = [{"issued_from": SECOND, "amount": 500_000}, {"issued_from": FIRST, "ages": [0, 60], "amount": 400_000}]
BOOK = {
    "treaties": [
        surplus("T", cover={"minimum_cession": 10_000}, recapture=ELECTED),
        surplus("TWICE", recapture={"after_years": 10, "dates": [FIRST, SECOND]}),
        surplus("QUOTA", cover={"method": "quota_share", "quota_pct": 90}, recapture=ELECTED),
        surplus("LATE", recapture={"after_years": 10}),
    ],
    "retention": RISES + RETENTION,
    "policies": [
        *(seasoned(number) for number in ("plain", "reduced", "died")),
        *(seasoned(plan, plan) for plan in ("TWICE", "QUOTA", "LATE")),
        seasoned("young", issued="2016-04-01"),
        seasoned("aged", issue_age=61),
        seasoned("small", face=405_000),
        seasoned("elder", face=350_000, life_id="L"),
        seasoned("younger", issued="2013-04-01", life_id="L"),
        *(seasoned(f"{life} old", life_id=life) for life in ("after", "on the day")),
        seasoned("after new", issued="2025-10-01", life_id="after", converted_from="after old"),
        seasoned("on the day new", issued="2025-04-01", life_id="on the day", converted_from="on the day old"),
    ],
    "transactions": [transaction("reduced", "face_change", "2025-10-01", amount=800_000)],
    "claims": [claim("died", "2025-04-01")],
}


@pytest.fixture(scope="module")
def rules():
    return owed(**BOOK)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Cessions(tmp_path_factory.mktemp("recapture"), **BOOK).close("2025Q3")
    book.load(amend=True, treaties=[surplus("LATE", recapture=ELECTED)])
    return book.close("2026Q2")


def test_the_rise_is_taken_back_on_the_next_anniversary(book):
    assert book.in_force("plain", quarter="2025Q1") == [750_000]
    assert book.moved("plain") == [("2025-04-01", "recaptures", -150_000)]
    assert book.billed("plain") == {"2025-04-01": "1200.00", "2026-04-01": "1200.00"}  # 600 x 2.00
    assert book.billed("died", "claim") == {"2025-04-01": "-750000.00"}  # no longer in force when its turn came


def test_an_election_that_comes_late_bills_the_same(book):
    assert (book.billed("LATE"), book.moved("LATE")) == (book.billed("plain"), book.moved("plain"))


def test_a_young_policy_waits_for_its_tenth_anniversary(book):
    assert book.moved("young") == [("2026-04-01", "recaptures", -150_000)]


def test_nothing_is_taken_where_the_retention_did_not_rise_or_was_not_kept(rules):
    assert rules.ceded("aged", "QUOTA", on="2026-06-30") == [750_000, 900_000]


def test_each_rise_is_taken_once(book):
    assert book.moved("TWICE") == [("2025-04-01", "recaptures", -150_000), ("2026-04-01", "recaptures", -100_000)]


def test_the_life_keeps_no_more_than_the_new_retention_oldest_policy_first(rules):
    assert rules.ceded("elder", "younger", on="2026-06-30") == [
        0,
        950_000,
    ]  # all the elder's 100,000, then the other 50,000


def test_a_remainder_below_the_minimum_ends_too(book):
    assert book.moved("small") == [("2025-04-01", "recaptures", -155_000)]


def test_what_is_taken_back_stays_taken(rules):
    assert rules.ceded("reduced", on="2026-06-30") == [400_000]  # 800,000 - 250,000 - 150,000
    assert rules.ceded("after new", "on the day new", on="2026-06-30") == [600_000, 600_000]


def test_it_verifies(book):
    assert book.verifies()


@pytest.mark.parametrize(
    ("recapture", "said"), [({"dates": [FIRST]}, "after_years"), (ELECTED | {"dates": ["soon"]}, "recapture.dates")]
)
def test_bad_terms_are_refused(book, recapture, said):
    assert said in book.refusal(treaties=[surplus("T", recapture=recapture)])
