"""Joint last survivor. His rates are 10 then 12 and hers 20 then 25, and 1,000,000 is ceded from 1 April 2025."""

import pytest

from tests.rules.cessions import OCTOBER, RETENTION, Cessions, by_year, insured, owed, surplus
from tests.rules.small_book import claim, transaction

RATES = {"rates": {"M": "his", "F": "hers"}}


def couple(name, plan="T", **more):
    lives = {"life_id": f"Mr {name}", "life_id_2": f"Mrs {name}", "sex_2": "F", "issue_age_2": 38}
    return insured(name, plan, 1_250_000, "2025-04-01") | lives | more


def single(life, face, issued="2025-01-01"):
    return insured(life, "T", face, issued, life_id=life, sex="F" if life.startswith("Mrs") else "M")


BOOK = {
    "treaties": [
        surplus("T", RATES, {"plans": ["T", "TO41", "INCOME", "WL"]}),
        surplus("FLOOR", RATES | {"joint_floor_per_1000": 0.5}),
    ],
    "plans": {
        "TO41": {"kind": "term", "to_age": 41},
        "INCOME": {"kind": "term", "to_age": 42, "family_income_interest_pct": 0},
        "WL": {"kind": "endowment", "years": 2, "reserves": {"mortality": "tenth", "interest_pct": 0}},
    },
    "retention": [{"ages": [70, 99], "amount": 50_000}, *RETENTION],
    "tables": {"his": by_year(10, 12), "hers": by_year(20, 25), "tenth": by_year(100, 100, 100)},
    "policies": [
        *(couple(name) for name in ("plain", "widow", "both", "claimed", "insured")),
        *(couple(plan, plan) for plan in ("FLOOR", "TO41", "INCOME", "WL")),
        couple("rated", table_rating_2=4),
        couple("older", issue_age_2=75),
        couple("ill", issue_age_2=75, uninsurable=2),
        single("Mr insured", 100_000),
        single("Mrs insured", 180_000),
        single("Mrs plain", 300_000, "2025-06-01"),
        single("Mr widow", 400_000, "2025-06-01"),
        single("Mrs both", 400_000, "2025-06-01"),
    ],
    "transactions": [transaction(name, "first_death", OCTOBER, value=1) for name in ("widow", "both")],
    "claims": [claim("claimed", OCTOBER)],
}


@pytest.fixture(scope="module")
def rules():
    return owed(**BOOK)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Cessions(tmp_path_factory.mktemp("joint"), **BOOK).close("2025Q4")
    book.load(claims=[claim("Mrs both", "2025-12-01")])
    return book.close("2026Q2")


def test_the_rate_is_frasiers(rules):
    # 0.20, then 1,000 x (1 - 0.99902634 / 0.9998) = 0.773815
    assert rules.billed("plain") == {"2025-04-01": "200.00", "2026-04-01": "773.81"}
    assert rules.billed("FLOOR") == {"2025-04-01": "500.00", "2026-04-01": "773.81"}


def test_a_rating_goes_into_the_one_rate(rules):
    assert rules.billed("rated")["2025-04-01"] == "400.00"  # 1,000,000 x 0.01 x 0.04
    assert rules.billed("rated", "substandard") == {}


def test_an_uninsurable_life_leaves_the_others_rate_and_retention(rules):
    assert rules.billed("ill") == {"2025-04-01": "10000.00", "2026-04-01": "12000.00"}
    assert rules.ceded("ill", "older", on="2026-06-30") == [1_000_000, 1_200_000]


def test_the_face_counts_on_both_lives(rules):
    assert rules.ceded("insured", on="2026-06-30") == [
        1_180_000
    ]  # she has 70,000 of her retention left, and he 150,000
    assert rules.ceded("Mrs plain", on="2026-06-30") == [300_000]


def test_cover_runs_to_the_younger_lifes_age(rules):
    assert rules.ceded("TO41", on="2026-06-30") == [1_000_000]
    assert rules.at_risk("INCOME", on="2026-06-30") == [750_000]  # three of her four years are left


def test_computed_reserves_are_on_the_second_death(rules):
    # With no interest, 1 is paid for certain. The second premium is paid by 1 - 0.1 x 0.1, so each is 1 / 1.99,
    # and the first reserve is 1 - 1 / 1.99.
    (at_risk,) = rules.at_risk("WL", on="2025-12-31")
    assert round(at_risk, -1) == 502_510


def test_the_first_death_ends_only_that_lifes_single_policies(book):
    assert book.billed("widow") == book.billed("plain")
    assert book.moved("Mr widow")[-1] == ("2025-10-01", "deaths", -400_000)


def test_a_claim_is_the_second_death(rules):
    assert rules.billed("claimed", "claim") == {"2025-10-01": "-1000000.00"}


def test_it_is_pending_once_other_records_show_both_dead(book):
    assert book.moved("both")[-1] == ("2025-12-01", "deaths", -1_000_000)
    claims = book.books.listing("claims", "2026Q2")
    assert claims[claims.policy_id == "both"].outstanding.tolist() == [1_000_000]


def test_it_verifies(book):
    assert book.verifies()


@pytest.mark.parametrize(
    ("records", "said"),
    [
        ({"policies": [couple("X", sex_2="")]}, "though the row has a second life"),
        ({"policies": [couple("X", issue_age_2="")]}, "so is issue_age_2"),
        ({"policies": [couple("X", life_id_2="Mr X")]}, "is the first life as well"),
        ({"policies": [couple("X", life_id_2="Mr plain")]}, "a second sex for one life"),
        ({"policies": [insured("X", "T", issued=OCTOBER, uninsurable=1)]}, "applies only to a joint policy"),
        ({"transactions": [transaction("Mrs plain", "first_death", OCTOBER, value=1)]}, "only to a joint policy"),
        ({"transactions": [transaction("plain", "first_death", OCTOBER, value=3)]}, "Give 1 or 2"),
    ],
)
def test_bad_records_are_refused(book, records, said):
    assert said in book.refusal(**records)
