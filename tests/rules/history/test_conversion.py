"""Term issued on 1 April 2020 at age 40 converts on 1 October 2025. The rate is a tenth of the attained age."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, RETENTION, Cessions, amendment, by_year, insured, owed, surplus
from tests.rules.small_book import claim, quota_share, transaction
from tests.support import run


def converted(name, old="T", new="T", **more):
    return [
        insured(f"{name} old", old, life_id=name, risk_class="NS", annual_premium=750),
        insured(f"{name} new", new, issued=OCTOBER, life_id=name, converted_from=f"{name} old", issue_age=45)
        | {"risk_class": "SM", **more},
    ]


PREMIUM = {"rates": "by-age", "class_pct": {"NS": 100, "SM": 200}, "year_pct": {1: 0, 2: 100}, "policy_fee": 25}
CLOSED = {"issued_to": date(2020, 12, 31), "ages": [0, 42]}
DEARER = amendment("new_business", date(2025, 1, 1), premium={"year_pct": 300})
BOOK = {
    "treaties": [
        surplus("T", PREMIUM, CLOSED, amendments=[DEARER]),
        surplus("FAC", cover={"method": "facultative"}),
        quota_share(quota_pct=50, cover={"plans": ["CO"]}, code="CO"),
    ],
    "plans": {"WL": {"kind": "whole_life", "reserves": "values"}, "PAY1": {"kind": "whole_life", "premium_years": 1}},
    "retention": [{"issued_from": date(2025, 1, 1), "amount": 600_000}, *RETENTION],
    "tables": {"values": by_year(100, 200)},
    "policies": [
        *(one for name in ("plain", "declined", "smoker", "died", "shared") for one in converted(name)),
        *converted("reserved", new="WL"),
        *converted("placed", "FAC", face_amount=375_000),
        *converted("limited", "CO", "PAY1", annual_premium=2_000, issue_date="2025-05-01"),
        insured("shared first", "T", 100_000, "2019-04-01", life_id="shared", risk_class="NS"),
    ],
    "facultative": [{"policy_id": "placed old", "treaty": "FAC", "amount": 400_000}],
    "transactions": [
        transaction("smoker old", "class_change", "2025-04-01", value="SM"),
        transaction("shared first", "lapse", "2025-06-01"),
    ],
    "claims": [claim("died new", OCTOBER)],
}


@pytest.fixture(scope="module")
def rules():
    return owed(**BOOK)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Cessions(tmp_path_factory.mktemp("conversion"), **BOOK).close("2025Q4")
    book.load(transactions=[transaction("declined new", "not_taken", "2025-10-20")])
    return book.close("2026Q2")


def test_the_new_policy_carries_on_at_the_originals_age_year_class_and_terms(book):
    # Year 6 is 500 x 4.5 = 2,250, of which 182 / 365 is 1,121.92. Year 7 is 500 x 4.6.
    assert book.billed("plain old") == {"2025-04-01": "2250.00", "2025-10-01": "-1121.92"}
    assert book.billed("plain new") == {"2025-10-01": "1121.92", "2026-04-01": "2300.00"}
    assert book.billed("plain new", "policy_fee") == {"2026-04-01": "25.00"}
    assert book.moved("plain old") == [("2025-10-01", "conversions", -500_000)]
    assert book.moved("plain new") == [("2025-10-01", "new_business", 500_000)]


def test_the_class_is_the_originals_on_the_day(rules):
    assert rules.billed("smoker new")["2026-04-01"] == "4600.00"


def test_reserves_are_the_new_policys_own(rules):
    # Both reinsurance years begin in its first, so 450,000 is at risk: 450 x 4.5 x 182 / 365, and 450 x 4.6.
    assert rules.billed("reserved new") == {"2025-10-01": "1009.73", "2026-04-01": "2070.00"}


def test_a_conversion_not_taken_leaves_the_original_in_force(book):
    assert book.billed("declined old") == {"2025-04-01": "2250.00", "2026-04-01": "2300.00"}
    assert book.billed("declined new") == {}


def test_a_death_on_the_day_is_one_claim(book):
    assert book.billed("died new", "claim") == {"2025-10-01": "-500000.00"}
    assert book.moved("died old") == [("2025-10-01", "conversions", -500_000)]


def test_it_keeps_the_originals_room(book):
    assert book.in_force("shared new") == [600_000]  # though the 100,000 kept on the first policy has since lapsed
    assert "that of policy shared old, whose place it takes" in run("explain", "shared new", "--db", book.db).out


def test_facultative_cover_follows_in_proportion(rules):
    assert rules.ceded("placed new", on="2026-06-30") == [200_000]


def test_coinsurance_shares_only_as_many_premiums_as_the_new_plan_has(rules):
    # One year of 1,000 from 1 May, when 335 of 365 days are left.
    assert rules.billed("limited new") == {"2025-05-01": "917.81", "2026-04-01": "1000.00", "2026-05-01": "-917.81"}


def test_it_verifies(book):
    assert book.verifies()


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"life_id": "another"}, "is not on the same life"),
        ({"issue_date": "2025-10-01"}, "was not issued before this policy"),
        ({"converted_from": "nothing"}, "is not a policy"),
    ],
)
def test_bad_conversions_are_refused(book, cells, said):
    heir = insured("X", "T", issued="2026-01-01", life_id="plain", converted_from="plain new") | cells
    assert said in book.refusal(policies=[heir])
