"""Refilling the retention. Each life keeps a first policy of 200,000 whole, and cedes 450,000 of a second."""

import pytest

from tests.rules.cessions import OCTOBER, Cessions, insured, owed, surplus
from tests.rules.small_book import transaction


def life(name, first="T", second="T", **more):
    return [
        insured(f"{name} 1", first, 200_000, "2020-10-01", life_id=name),
        insured(f"{name} 2", second, 500_000, "2021-04-01", life_id=name, **more),
    ]


BOOK = {
    "treaties": [
        surplus("T", cover={"refill_retention": True, "plans": ["T", "T5", "TWO"], "binding_limit": 600_000}),
        surplus("TWO", cover={"refill_retention": True}, priority=2),
        surplus("PLAIN"),
    ],
    "plans": {"T5": {"kind": "term", "years": 5}},
    "policies": [
        *(one for name in ("lapse", "surrender", "reduced", "restored", "late") for one in life(name)),
        *life("expiry", "T5"),
        *life("converted", "T5"),
        insured("converted 3", "T", 200_000, OCTOBER, life_id="converted", converted_from="converted 1"),
        *life("plain", second="PLAIN"),
        *life("rated", table_rating=4),
        insured("rated 3", "T", 120_000, "2022-04-01", life_id="rated"),
        *life("layers", second="TWO", face_amount=700_000),
    ],
    "transactions": [
        *(transaction(f"{name} 1", "lapse", OCTOBER) for name in ("lapse", "restored", "plain", "rated", "layers")),
        transaction("surrender 1", "surrender", OCTOBER),
        transaction("reduced 1", "face_change", OCTOBER, amount=130_000),
    ],
}


@pytest.fixture(scope="module")
def rules():
    return owed(**BOOK)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Cessions(tmp_path_factory.mktemp("refill"), **BOOK).close("2025Q4")
    late = [transaction("restored 1", "reinstatement", "2026-02-01"), transaction("late 1", "lapse", OCTOBER)]
    book.load(transactions=late)
    return book.close("2026Q1")


@pytest.mark.parametrize("name", ["lapse", "surrender", "expiry", "late"])
def test_cover_that_ends_frees_what_was_kept(book, name):
    assert book.moved(f"{name} 2") == [("2025-10-01", "decreases", -200_000)]
    # 500 x 182 / 365 = 249.32, less 900 x 182 / 365 = 448.77
    assert book.billed(f"{name} 2") == {"2025-04-01": "900.00", "2025-10-01": "-199.45"}


def test_a_lower_face_frees_the_difference(rules):
    assert rules.ceded("reduced 2", on="2026-03-31") == [380_000]


def test_a_reinstatement_undoes_it(book):
    assert book.in_force("restored 2", quarter="2025Q4") == [250_000]
    assert (book.in_force("restored 2"), book.billed("restored 2")) == ([450_000], {"2025-04-01": "900.00"})


def test_a_conversion_at_expiry_frees_nothing(rules):
    assert rules.ceded("converted 2", "converted 3", on="2026-03-31") == [450_000, 0]


def test_only_treaties_with_the_option_are_reduced(rules):
    assert rules.ceded("plain 2", on="2026-03-31") == [450_000]


def test_the_same_rating_goes_before_the_oldest(rules):
    assert rules.ceded("rated 3", "rated 2", on="2026-03-31") == [0, 370_000]  # all 120,000, then the other 80,000


def test_the_last_treaty_in_priority_is_reduced_first(book):
    assert book.moved("layers 2") == [("2025-10-01", "decreases", -150_000), ("2025-10-01", "decreases", -50_000)]
    assert book.exhibit("2025Q4", "TWO") == {"opening": (1, 50_000), "decreases": (-1, -50_000)}


def test_it_verifies(book):
    assert book.verifies()


def test_a_quota_share_has_no_retention_to_refill(book):
    cover = {"method": "quota_share", "quota_pct": 50, "refill_retention": True}
    assert "refill_retention applies only to" in book.refusal(treaties=[surplus("PLAIN", cover=cover)])
