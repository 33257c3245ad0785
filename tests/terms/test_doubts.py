"""Terms that load, but that do nothing or leave reserves unpaid for."""

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import PLANS, POOL, SOLE, SmallBook, policy, quota_share
from treatybook.terms.company import Company
from treatybook.terms.misfits import doubts
from treatybook.terms.treaty import Treaty

HEADER = {"code": "ASH", "currency": "USD", "accounts_from": "2024Q1"}
COMPANY = Company.model_validate({"company": HEADER, "retention": [{"amount": 1}], "plans": PLANS})
DAY = {"effective": "2024-05-01"}


def warned(terms):
    return [one.column for one in doubts(Treaty.model_validate(terms), COMPANY)]


def part(amount="25% * ceded", **more):
    return {"recapture": {"parts": [DAY | {"amount": amount, **more}]}}


def pool(applies_to, reinsurers=POOL):
    return {"amendments": [DAY | {"applies_to": applies_to, "reinsurers": reinsurers}]}


@pytest.mark.parametrize(
    ("move", "key"),
    [
        ({"takeover": DAY}, "takeover.effective"),
        ({"takeover": {"effective": "2023-12-31"}}, None),
        ({"termination": DAY}, "termination.effective"),
        (pool("at_once"), "amendments[1].effective"),
        (pool("new_business"), None),
        (pool("all", SOLE), None),
        ({"recapture": {"after_years": 1, "dates": ["2024-05-01"]}}, "recapture.dates"),
        ({"recapture": {"after_years": 1}}, None),
        (part(), "recapture.parts[1].effective"),
    ],
)
def test_each_move_of_reserves_that_nothing_pays_for(move, key):
    assert warned(quota_share(**move)) == [key] * bool(key)
    assert warned(quota_share(**move, reserve_transfer={"pct": 0})) == []
    assert warned(quota_share("modco", **move, modco={"interest_pct": 4})) == []
    assert warned(quota_share(cover={"plans": ["T"]}, **move)) == []


@pytest.mark.parametrize(("plan", "has_none"), [("T", True), ("WL", False), ("UL", False)])
def test_terms_on_reserves_where_no_plan_has_any(plan, has_none):
    terms = {"reserve_transfer": {"pct": 100}, "profit_commission": {"refund_pct": 50, "reserves": "policy"}}
    keys = ["reserve_transfer", "profit_commission.reserves"]
    assert warned(quota_share(cover={"plans": [plan]}, **terms)) == keys * has_none


@pytest.mark.parametrize(
    ("written", "key"),
    [
        (part("25%"), "amount"),
        (part("IF(face > 50, 25, 0)"), "amount"),
        (part("25_000"), None),
        (part(when='plan = "WL"'), "when"),
        (part(when='plan IN ("WL", "UL") AND face > 5'), "when"),
        (part(when='plan = "WL" OR face > 5'), None),
        (part(when='plan = "WL" OR plan = "T"'), None),
        (part(when='plan <> "WL"'), None),
    ],
)
def test_a_part_that_takes_next_to_nothing(written, key):
    assert warned(quota_share("yrt", cover={"plans": ["T"]}, **written)) == [f"recapture.parts[1].{key}"] * bool(key)


@pytest.mark.parametrize(("least", "to", "listed"), [(5, "2024Q2", 0), (5_000, "2024Q2", 1), (5_000, "2024Q1", 0)])
def test_a_part_that_turns_out_to_fit_no_policy_is_an_exception(least, to, listed):
    rules = Owed([quota_share("yrt", **part(when=f"face > {least}"))], to, policies=[policy("1", 1_000)])
    assert [code for _, code, _ in rules.doubts] == ["nothing_recaptured"] * listed


def test_a_treaty_that_is_no_longer_void_is_not_called_new(tmp_path):
    terms = quota_share("yrt")
    void = terms | {"treaty": terms["treaty"] | {"void": True}}
    book = SmallBook(tmp_path, [void], policies=[policy("1", 1_000)]).close("2024Q1")
    (warning,) = book.load(amend=True, treaties=[terms]).warnings
    assert warning.message.startswith("is no longer void")
