"""Profit commission in full, and allowances on a sliding scale. All is ceded, under coinsurance."""

from datetime import date
from decimal import Decimal

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share, transaction

# Premiums of 10,000 a year on 1,000,000, from an old policy and a new one.
POLICIES = [policy("1", 700_000, "2023-01-01", annual_premium=6_000), policy("2", 300_000, annual_premium=4_000)]


def owed(to="2024Q4", policies=POLICIES, sections=(), records=(), **terms):
    treaty = quota_share(profit_commission={"refund_pct": 50, **terms}, **dict(sections))
    return Owed([treaty], to, policies=policies, **dict(records))


def closed(folder, quarter="2024Q4", records=(), **terms):
    treaty = quota_share(profit_commission={"refund_pct": 50, **terms})
    return SmallBook(folder, [treaty], policies=POLICIES, **dict(records)).close(quarter)


@pytest.mark.parametrize(("second_band", "margin"), [(1_000_000, "675.00"), (999_999, "562.50")])
def test_a_margin_in_three_parts_reduces_with_size(second_band, margin):
    # 5% of 10,000 + 0.2 per 1,000 of 1,000,000 + 25 on each of two cessions = 750.
    bands = [{"above": 500_000, "reduction_pct": 10}, {"above": second_band, "reduction_pct": 25}]
    rules = owed(margin_pct=5, margin_per_1000=0.2, margin_per_cession=25, margin_bands=bands)
    assert rules.statement("2024", "margin") == [Decimal(margin)]


def test_a_quarter_bears_a_quarter_of_the_yearly_margin_and_bands_go_by_the_whole_pool():
    terms = {"margin_per_1000": 1, "margin_bands": [{"above": 900_000, "reduction_pct": 50}], "period": "quarter"}
    rules = owed("2024Q1", sections={"reinsurers": POOL}, **terms)
    assert rules.statement("2024Q1", "margin", reinsurer="HARBOR") == [50]  # 400 / 4, halved


def test_the_refund_rises_in_tiers():
    tiers = [
        {"above_pct": 20, "refund_pct": 60},
        {"above_pct": 50, "refund_pct": 75},
        {"above_pct": 95, "refund_pct": 99},
    ]
    rules = owed(margin_pct=10, refund_tiers=tiers)
    assert rules.total("profit_commission") == -5_800  # 2,000 x 50% + 3,000 x 60% + 4,000 x 75%
    assert "3,000.00 × 60%" in rules.lines("profit_commission")[0].note


@pytest.mark.parametrize(
    ("least", "refunds"),
    [
        ({"minimum_in_force": 2, "minimum_new": 1}, {"2024-12-31": "-5000.00"}),  # nothing is new in 2025
        ({"minimum_in_force": 3}, {}),
    ],
)
def test_a_small_account_earns_no_refund(least, refunds):
    assert owed("2025Q4", **least).by_day("profit_commission") == refunds


def test_a_cession_that_is_too_large_takes_no_part(tmp_path):
    claims = [claim("1", "2025-03-01", "pending"), claim("1", "2025-03-01", on="2026-01-05")]
    book = closed(tmp_path, "2025Q4", records={"claims": claims}, largest_cession=300_000, margin_per_cession=10)
    for period in ("2024", "2025"):
        assert book.statement(period, "premiums", "claims", "margin", "refund") == [4_000, 0, 10, 1_995]
    assert book.close("2026Q1").statement("2025", "claims") == [0]
    assert book.total("claim") == -700_000
    assert book.verifies()


def test_it_ends_with_the_period_in_which_the_treaty_closes():
    rules = owed("2025Q4", sections={"cover": {"issued_to": date(2024, 6, 30)}}, ends_with_new_business=True)
    assert rules.by_day("profit_commission") == {"2024-12-31": "-5000.00"}
    assert list(rules.statements()) == ["2024"]


@pytest.mark.parametrize(("basis", "premiums"), [("due", [6_000, 6_000]), ("accounted", [10_000, 2_000])])
def test_premiums_as_accounted_stay_in_the_period_that_posted_them(tmp_path, basis, premiums):
    book = closed(tmp_path, premiums=basis)
    book.load(transactions=[transaction("2", "not_taken", "2024-01-01")])
    book.close("2025Q4")
    assert book.statement("2024", "premiums") + book.statement("2025", "premiums") == premiums


def test_a_reserve_for_unreported_claims_is_carried_with_the_other():
    rules = owed("2025Q4", reserve_pct=50, unreported_pct=10)
    assert rules.statement("2024", "reserve_out", "result") == [6_000, 4_000]
    assert rules.statement("2025", "reserve_in", "result") == [6_000, 10_000]


def test_policy_reserves_replace_the_premium_reserve():
    rules = owed(policies=[policy("1", 50_000, "2022-01-01", "WL", 6_000)], reserves="policy")
    assert rules.statement("2024", "reserve_in", "reserve_out", "refund") == [10_000, 15_000, 500]


def test_a_restatement_bears_interest_from_the_periods_end(tmp_path):
    book = closed(tmp_path, "2025Q2", restatement_interest_pct=6)
    book.load(transactions=[transaction("2", "not_taken", "2024-01-01")])
    # 2,000 of the refund is repaid three quarters late: 2,000 x 6% x 3 / 4. It is charged once.
    assert book.close("2025Q4").posted("profit_commission_interest") == {"2025Q3": "90.00"}
    assert book.verifies()


def test_amended_profit_terms_apply_from_their_period():
    change = {"effective": date(2025, 1, 1), "applies_to": "all", "profit_commission": {"margin_per_cession": 500}}
    rules = owed("2025Q4", sections={"amendments": [change]})
    assert rules.by_day("profit_commission") == {"2024-12-31": "-5000.00", "2025-12-31": "-4500.00"}


@pytest.mark.parametrize(("claims", "adjustment"), [(1_000, -1_000), (5_000, -500), (6_500, 250), (9_000, 500)])
def test_allowances_slide_with_the_loss_ratio(claims, adjustment):
    """From 30% at a loss ratio of 40% to 15% at 70%; 20% is provisional."""
    points = [{"loss_ratio_pct": 40, "allowance_pct": 30}, {"loss_ratio_pct": 70, "allowance_pct": 15}]
    sections = {"allowances": {"premium_pct": 20}, "sliding_scale": {"points": points}}
    records = {"claims": [claim("3", "2024-07-01", "pending")]}
    rules = owed(policies=[*POLICIES, policy("3", claims)], sections=sections, records=records)
    assert rules.by_day("sliding_allowance") == {"2024-12-31": f"{adjustment}.00"}
    assert rules.statement("2024", "allowances") == [2_000 - adjustment]
