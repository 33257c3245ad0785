"""A policy of 625,000 with a premium of 4,000.00 cedes 375,000, which is 60%. Its waiver costs 200.00.

So a year's waiver premium is 120.00, and a year's claim 2,400.00. They renew on 1 April. Of that year's 365 days, 182
are left on 1 October 2025, and 90 on 1 January 2026.
"""

from datetime import date

import pytest
from pydantic import ValidationError

from tests.rules.cessions import OCTOBER, SOUTH, Cessions, amendment, insured, owed, surplus
from tests.rules.small_book import POOL, claim, quota_share, transaction
from treatybook.core.problems import Refused
from treatybook.terms.plan import Plan
from treatybook.terms.treaty import Treaty

JANUARY = date(2026, 1, 1)
WAIVER = {"allowance_pct": {1: 75, 2: 10}}
PLANS = {
    "WP": {"kind": "waiver"},
    "WP5": {"kind": "waiver", "years": 5},
    "PAY6": {"kind": "whole_life", "premium_years": 6},
}


def with_waiver(name, base_plan="T", **waiver):
    return [
        insured(name, base_plan, 625_000, annual_premium=4_000),
        insured(name, "WP", 0, coverage_id="W", annual_premium=200) | waiver,
    ]


def disabled(name, day=OCTOBER, **more):
    return transaction(name, "disability", day, **more)


TREATIES = {
    "NONE": {"waiver": None},
    "POOL": {"reinsurers": POOL},
    "HALVES": {"premium": {"mode": "semiannual"}},
    "UNBILLED": {"premium": {"mode": "none"}, "waiver": {}},
    "CALENDAR": {"premium": {"renewal": "calendar_year"}},
    "AMENDED": {"amendments": [amendment("at_once", waiver={"allowance_pct": 20})]},
    "MOVED": {"amendments": [amendment("at_once", JANUARY, reinsurers=SOUTH)]},
    "ENDED": {"termination": {"effective": JANUARY}},
}
PLAIN = ["well", "ill", "better", "stated", "dies", "lapses", "smaller", "paid up", "repeated", "denied", "two", "odd"]


@pytest.fixture(scope="module")
def rules():
    return owed(
        [
            surplus("T", cover={"plans": ["T", "PAY6"]}, waiver=WAIVER),
            *(surplus(code, **{"waiver": WAIVER} | terms) for code, terms in TREATIES.items()),
            quota_share(quota_pct=60, cover={"plans": ["CO"]}, code="CO", waiver=WAIVER),
        ],
        plans=PLANS,
        policies=[
            *(one for name in PLAIN for one in with_waiver(name)),
            *(one for code in (*TREATIES, "CO") for one in with_waiver(code, code)),
            *(one for name in ("steep", "double") for one in with_waiver(name)),
            *with_waiver("added", issue_date=OCTOBER),
            *with_waiver("limited", "PAY6"),
            *with_waiver("outlasts", plan="WP5"),
            *with_waiver("expired", plan="WP5"),
            insured("two", "WP", 0, "2021-04-01", coverage_id="A", annual_premium=50),
            insured("odd", "T", 1_000, coverage_id="TERM"),
            insured("bare", "T"),
        ],
        transactions=[
            *(disabled(name) for name in ("ill", "better", "dies", "smaller", "repeated", "denied", "two", "bare")),
            *(disabled(name) for name in ("limited", "expired", "CO", *TREATIES.keys() - {"AMENDED"})),
            disabled("stated", amount=1_000, coverage_id="W"),
            disabled("stated", JANUARY, amount=2_000),
            disabled("repeated", JANUARY),
            disabled("steep", amount=8_401),
            disabled("double", amount=8_400),
            transaction("double", "face_change", JANUARY, amount=500_000),
            disabled("outlasts", "2025-03-31"),
            disabled("added", "2025-09-30"),
            disabled("odd", coverage_id="TERM"),
            transaction("odd", "recovery", JANUARY),
            transaction("better", "recovery", JANUARY),
            transaction("denied", "recovery", OCTOBER),
            transaction("lapses", "lapse", OCTOBER),
            transaction("paid up", "paid_up", OCTOBER),
            disabled("paid up", JANUARY),
            transaction("smaller", "face_change", JANUARY, amount=500_000),
        ],
        claims=[claim("dies", JANUARY), claim("well", "2026-06-01", coverage_id="W")],
    )


def premiums(rules, name, **which):
    return rules.billed(f"{name}/W", "waiver_premium", **which)


def claims(rules, name, **which):
    return rules.billed(f"{name}/W", "waiver_claim", **which)


STOPPED = {"2025-04-01": "120.00", "2025-10-01": "-59.84"}
RUNNING = {"2025-10-01": "-1196.71", "2026-04-01": "-2400.00"}


@pytest.mark.parametrize("name", ["ill", "CO", "repeated"])
def test_a_disability_stops_the_waiver_premium_and_starts_the_claim(rules, name):
    assert (premiums(rules, name), claims(rules, name)) == (STOPPED, RUNNING)
    assert rules.billed(f"{name}/W", "waiver_allowance") == {"2025-04-01": "-12.00", "2025-10-01": "5.98"}
    assert list(rules.billed(name)) == ["2025-04-01", "2026-04-01"]


def test_a_waiver_has_no_other_lines_and_no_amount_ceded(rules):
    items = {line.item for line in rules.lines() if line.policy_id.endswith("/W")}
    assert items == {"waiver_premium", "waiver_allowance", "waiver_claim"}
    assert (rules.ceded("ill/W", on=OCTOBER), rules.exceptions("ill/W")) == ([0], [])


def test_a_waiver_that_is_in_grace_on_its_own_life_is_refunded_from_the_lapse_of_its_base():
    book = owed(
        [surplus("T", waiver=WAIVER)],
        plans=PLANS,
        policies=[*with_waiver("child", life_id="payor"), insured("payor's own", "T", 1_000, life_id="payor")],
        transactions=[transaction("child", "lapse", OCTOBER)],
        claims=[claim("payor's own", "2025-10-20")],
    )
    assert premiums(book, "child") == STOPPED


def test_a_treaty_without_the_section_takes_none(rules):
    assert (premiums(rules, "NONE"), claims(rules, "NONE")) == ({}, {})


def test_a_recovery_gives_back_the_rest_of_the_claim_and_the_premium_resumes(rules):
    assert claims(rules, "better") == {"2025-10-01": "-1196.71", "2026-01-01": "591.78"}
    assert premiums(rules, "better") == STOPPED | {"2026-01-01": "29.59", "2026-04-01": "120.00"}


def test_a_recovery_on_the_day_of_the_disability_leaves_nothing(rules):
    assert (claims(rules, "denied"), list(premiums(rules, "denied"))) == ({}, ["2025-04-01", "2026-04-01"])


def test_a_death_ends_the_claim_and_is_no_claim_on_the_waiver(rules):
    assert claims(rules, "dies") == {"2025-10-01": "-1196.71", "2026-01-01": "591.78"}
    assert (premiums(rules, "dies"), rules.exceptions("dies/W")) == (STOPPED, [])
    assert rules.exceptions("well/W")[0].startswith("claim_not_covered: Claim Cwell names a waiver")


def test_the_amount_waived_may_be_given_and_changed(rules):
    # 600.00 and then 1,200.00 a year: 295.89 − 147.95 for the last 90 days.
    assert claims(rules, "stated") == {"2025-10-01": "-299.18", "2026-01-01": "-147.94", "2026-04-01": "-1200.00"}


def test_the_claim_follows_the_part_of_the_face_that_is_ceded(rules):
    # Half of 500,000 is ceded: 591.78 − 493.15 for the last 90 days.
    assert claims(rules, "smaller") == {"2025-10-01": "-1196.71", "2026-01-01": "98.63", "2026-04-01": "-2000.00"}


def test_a_doubtful_amount_waived_is_an_exception_while_the_disability_runs(rules):
    (stale,), (steep,) = rules.exceptions("smaller/W"), rules.exceptions("steep/W")
    assert "annual premium of 4,000.00 is waived. That was for a face of 625,000.00, which is now 500,000.00" in stale
    assert steep.startswith("amount_waived: The disability of 2025-10-01 waives 8,401.00 a year")
    assert "coverages come to 4,200.00" in steep
    assert rules.exceptions("double/W") == rules.exceptions("better/W") == []


@pytest.mark.parametrize("name", ["lapses", "paid up"])
def test_the_premium_ends_with_the_bases_cover_or_premiums(rules, name):
    assert (premiums(rules, name), claims(rules, name)) == (STOPPED, {})


def test_the_claim_ends_with_the_bases_premiums_and_no_waiver_premium_follows(rules):
    assert (premiums(rules, "limited"), claims(rules, "limited")) == (STOPPED, {"2025-10-01": "-1196.71"})


def test_a_claim_outlasts_the_waiver_but_cannot_start_after_it(rules):
    assert claims(rules, "outlasts") == {"2025-03-31": "-6.58", "2025-04-01": "-2400.00", "2026-04-01": "-2400.00"}
    assert claims(rules, "expired") == {}


def test_a_waiver_added_later_has_its_own_dates_and_first_year(rules):
    assert premiums(rules, "added") == {"2025-10-01": "120.00"}
    assert rules.billed("added/W", "waiver_allowance") == {"2025-10-01": "-90.00"}


def test_two_waivers_both_stop_and_the_claim_is_paid_once(rules):
    assert (claims(rules, "two"), rules.billed("two/A", "waiver_claim")) == (RUNNING, {})
    assert rules.billed("two/A", "waiver_premium") == {"2025-04-01": "30.00", "2025-10-01": "-14.96"}


def test_each_reinsurer_follows_its_own_cession(rules):
    assert claims(rules, "POOL", reinsurer="HARBOR") == {"2025-10-01": "-478.68", "2026-04-01": "-960.00"}
    assert claims(rules, "MOVED", reinsurer="NORTH") == {"2025-10-01": "-1196.71", "2026-01-01": "591.78"}
    assert claims(rules, "MOVED", reinsurer="SOUTH") == {"2026-01-01": "-591.78", "2026-04-01": "-2400.00"}
    assert claims(rules, "ENDED") == {"2025-10-01": "-1196.71", "2026-01-01": "591.78"}


def test_instalments_are_the_treatys(rules):
    assert premiums(rules, "HALVES") == {"2025-04-01": "60.00"}
    assert claims(rules, "HALVES") == {"2025-10-01": "-1200.00", "2026-04-01": "-1200.00"}
    assert (premiums(rules, "UNBILLED"), claims(rules, "UNBILLED")) == ({}, RUNNING)
    # 92 of 2025's 365 days are left on 1 October.
    assert claims(rules, "CALENDAR") == {"2025-10-01": "-604.93", "2026-01-01": "-2400.00"}


def test_the_allowance_can_be_amended(rules):
    # 11.97 − 5.98 for the last 182 days.
    allowed = {"2025-04-01": "-12.00", "2025-10-01": "-5.99", "2026-04-01": "-24.00"}
    assert rules.billed("AMENDED/W", "waiver_allowance") == allowed


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("bare", "disability of 2025-10-01 changes nothing: the policy has no waiver"),
        ("added", "disability of 2025-09-30 changes nothing: no waiver is in force on that day"),
        ("expired", "disability of 2025-10-01 changes nothing: no waiver is in force on that day"),
        ("paid up", "disability of 2026-01-01 changes nothing: the policy's premiums ended on 2025-10-01"),
        (
            "repeated",
            "disability of 2026-01-01 changes nothing: a disability is already running, and it gives no new amount",
        ),
        ("odd/TERM", "disability of 2025-10-01 changes nothing: that coverage is not a waiver"),
        ("odd", "recovery of 2026-01-01 changes nothing: no disability is running"),
    ],
)
def test_a_record_that_changes_nothing_is_listed(rules, name, why):
    assert rules.exceptions(name) == [f"no_effect: The {why}."]


def test_a_claim_with_no_amount_to_waive_is_held_until_it_has_one(tmp_path):
    base, waiver = with_waiver("1")
    terms = [surplus("T", waiver=WAIVER)]
    book = Cessions(
        tmp_path, terms, PLANS, policies=[base | {"annual_premium": ""}, waiver], transactions=[disabled("1")]
    )
    with pytest.raises(Refused, match="the disability has no amount, and the base coverage has no annual_premium"):
        book.close("2025Q4")
    book.close("2025Q4", hold_errors=True).load(amend=True, transactions=[disabled("1", amount=4_000)])
    assert book.close("2026Q1").posted("waiver_claim") == {"2026Q1": "-1196.71"}


def test_a_waiver_waits_for_a_base_that_could_not_be_shared_out(tmp_path):
    def terms(limit):
        return [surplus("T", cover={"binding_limit": limit}, waiver=WAIVER)]

    policies = [one | {"issue_date": "2025-01-01"} for one in with_waiver("1")]
    book = Cessions(tmp_path, terms(10**6), PLANS, policies=policies).close("2025Q1")
    book.load(amend=True, treaties=terms("1_000_000 / table_rating"))
    assert book.close("2025Q2", hold_errors=True).posted("waiver_premium") == {"2025Q1": "120.00"}
    book.load(amend=True, treaties=terms(312_500))
    assert book.close("2025Q3").posted("waiver_premium") == {"2025Q1": "120.00", "2025Q3": "-20.00"}


def test_terms_that_could_not_be_applied_are_refused():
    with pytest.raises(ValidationError, match="no premium to bear \\[waiver\\] allowance_pct"):
        Treaty.model_validate(surplus("T", {"mode": "none"}, waiver=WAIVER))
    with pytest.raises(ValidationError, match="a waiver has no face on which to hold a reserve"):
        Plan(kind="waiver", reserves="values")
    with pytest.raises(ValidationError, match="computed reserves are for life cover"):
        Plan(kind="accidental_death", reserves={"mortality": "deaths", "interest_pct": 3})
