"""What the terms on an account make of riders. Half of each coverage is ceded, at 10 per 1,000.

A family's policy has 1,000 on the husband, 600 on the wife, 400 of accidental death on him, and a waiver that costs 20.
"""

import pytest

from tests.rules.accounts.test_worksheets import sheet
from tests.rules.in_memory import Owed
from tests.rules.small_book import PLANS, claim, policy, quota_share, transaction, treaty

BOTH = ["life", "accidental_death"]
TERMS = {
    "plans": PLANS | {"ADB": {"kind": "accidental_death"}, "WP": {"kind": "waiver"}},
    "retention": [{"amount": 10**9, "benefits": BOTH}],
}


def family(name, **more):
    return [
        policy(name, 1_000, life_id=name, annual_premium=300, **more),
        policy(name, 600, life_id=f"{name} wife", coverage_id="S", **more),
        policy(name, 400, plan="ADB", life_id=name, coverage_id="A", **more),
        policy(name, 0, plan="WP", life_id=name, coverage_id="W", annual_premium=20, **more),
    ]


def died(name, *coverages, day="2024-03-01", **more):
    return [claim(name, day, coverage_id=one, **more) | {"claim_id": name + one} for one in coverages]


def half(**sections):
    return quota_share("yrt", 50, {"benefits": BOTH}, waiver={}, **sections)


def lines_of(formulas, to="2024Q1", **records):
    owed = Owed([half(worksheets=[sheet(**formulas)])], to, **TERMS, **records)
    assert not owed.misfits() and not owed.holds
    return [[float(value) for value in values] for _, *values in owed.worksheet(*formulas).values()]


def test_accidental_death_is_recovered_only_on_a_claim_that_names_it():
    claims = [*died("ill", ""), *died("hit", "", "A"), *died("unsure", "A", status="pending")]
    policies = [*family("ill"), *family("hit"), *family("unsure")]
    rules = Owed([half(worksheets=[sheet(a="outstanding")])], "2024Q1", **TERMS, policies=policies, claims=claims)
    assert [rules.billed(name, "claim") for name in ("ill/A", "hit/A")] == [{}, {"2024-03-01": "-200.00"}]
    # 306 of 366 days are left.
    assert rules.billed("ill/A") == rules.billed("hit/A") == {"2024-01-01": "2.00", "2024-03-01": "-1.67"}
    assert rules.worksheet("a")["2024Q1"][1] == "700.00", "the third's accident cover and its base, and nothing else"
    listed = [name for name in ("ill/A", "ill/W", "ill/S", "unsure") if rules.exceptions(name)]
    assert listed == ["unsure"] and rules.exceptions("unsure")[0].startswith("death_without_claim")


def test_a_total_may_be_of_one_benefit():
    items = '"premium", "waiver_premium"'
    totals = {one: f'TOTAL({items}, benefit = "{one}")' for one in ("life", "accidental_death", "waiver")}
    assert lines_of(totals | {"every": "premiums"}, policies=family("1")) == [[8, 2, 10, 20]]


def test_a_waiver_claim_is_among_the_claims_but_is_no_death():
    records = {"policies": family("1"), "transactions": [transaction("1", "disability", "2024-01-01")]}
    assert lines_of({"a": "claims", "b": "outstanding", "c": "deaths"}, **records) == [[150, 0, 0]]


def test_a_policy_counts_once_whatever_its_riders():
    increase = policy("1", 200, "2024-04-01", life_id="1", coverage_id="MORE")
    formulas = {"a": "policies", "b": "new_policies", "c": "ceded", "d": 'SUM(IF(benefit = "life", ceded, 0))'}
    counted = lines_of(formulas, "2024Q2", policies=[*family("1"), increase, *family("2")])
    assert counted == [[2, 2, 2_000, 1_600], [2, 0, 2_100, 1_700]]


@pytest.mark.parametrize(("claimed", "deaths"), [([""], 1), (["", "A"], 1), (["S"], 1), (["", "A", "S"], 2)])
def test_a_death_counts_once_on_a_policy(claimed, deaths):
    assert lines_of({"a": "deaths"}, policies=family("1"), claims=died("1", *claimed)) == [[deaths]]


def test_a_waiver_is_left_out_of_profit_commission_with_its_base():
    terms = half(profit_commission={"period": "quarter", "refund_pct": 100, "largest_cession": 400})
    assert Owed([terms], "2024Q1", **TERMS, policies=family("1")).statement("2024Q1", "premiums") == [3 + 2]


def test_a_stop_loss_counts_life_cover_alone():
    terms = {"attachment_pct": 100, "mortality": "q", "premium_pct": 100}
    records = {"policies": family("1"), "claims": died("1", "", "A", day="2024-11-01")}
    covers = [half(), treaty("stop_loss", "SL", stop_loss=terms)]
    rules = Owed(covers, "2024Q4", **TERMS, tables={"q": [{"attained_age": 40, "rate": 100}]}, **records)
    # A tenth of the 500 and 300 retained is expected, and 500 is claimed.
    assert (rules.total("stop_loss_premium"), rules.total("stop_loss_recovery")) == (80, -420)


@pytest.mark.parametrize(("claimed", "recovered"), [(["", "A"], 0), (["", "S"], 800), (["", "A", "S"], 950)])
def test_a_catastrophe_counts_accident_cover_and_each_life_once(claimed, recovered):
    terms = {"minimum_lives": 2, "deductible": 0, "limit": 10_000, "max_per_life": 650, "premium_per_1000": 100}
    covers = [half(), treaty("catastrophe", "CAT", catastrophe=terms)]
    rules = Owed(covers, "2024Q1", **TERMS, policies=family("1"), claims=died("1", *claimed, event_id="CRASH"))
    # He has 500 + 200 retained, which counts as 650, and she has 300.
    assert (rules.total("catastrophe_premium"), -rules.total("catastrophe_recovery")) == (95, recovered)
