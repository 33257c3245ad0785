"""The other forms of risk premium."""

import pytest

from tests.rules.cessions import OCTOBER, Cessions, by_year, insured, owed, surplus
from tests.rules.in_memory import Owed
from tests.rules.small_book import claim, policy, quota_share, transaction, treaty
from treatybook.core.problems import Refused

FALLING = {"kind": "term", "years": 10, "benefit": "falling"}
FACTORS = {"table_factors_pct": [125, 160]}


BOOK = {
    "treaties": [
        surplus("T", cover={"plans": ["DT", "INCOME", "UL", "PLUS"]}),
        surplus("SCHEDULE", {"nar": "schedule", "run_off": "falling"}),
        surplus("LEVEL", {"nar": "level"}),
        surplus("TOP", {"nar": "top_triangle"}),
        surplus("CALENDAR", {"renewal": "calendar_year", "year_pct": {1: 100, 2: 150}, "policy_fee": 25}),
        surplus("FACTORS", FACTORS | {"rating_years": 6}),
        surplus("SETBACK", {"rates": "by-age", "setback_years": {"F": 3}}),
    ],
    "plans": {
        **dict.fromkeys(("DT", "LEVEL", "TOP"), FALLING),
        "INCOME": {"kind": "term", "years": 3, "family_income_interest_pct": 25},
        "UL": {"kind": "universal_life"},
        "PLUS": {"kind": "universal_life", "death_benefit": "face_plus_account"},
    },
    "retention": [{"plans": ["DT", "LEVEL", "TOP"], "amount": 100_000}, {"amount": 250_000}],
    "tables": {"falling": by_year(1_000, 960, 920, 880, 840, 800, 700)},
    "policies": [
        *(insured(plan, plan) for plan in ("SCHEDULE", "UL", "PLUS")),
        *(insured(plan, plan, 500_000) for plan in ("DT", "LEVEL", "TOP")),
        insured("died", "DT", 500_000),
        insured("INCOME", "INCOME", 860_000, "2024-04-01"),
        insured("CALENDAR", "CALENDAR", issued=OCTOBER),
        insured("FACTORS", "FACTORS", table_rating=2),
        insured("man", "SETBACK"),
        insured("woman", "SETBACK", sex="F"),
        insured("girl", "SETBACK", sex="F", issue_age=1),
    ],
    "transactions": [transaction(plan, "account_value", "2025-04-01", amount=150_000) for plan in ("UL", "PLUS")],
    "claims": [claim("died", OCTOBER, amount_paid=400_000)],
}


@pytest.fixture(scope="module")
def rules():
    return owed(**BOOK)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return Cessions(tmp_path_factory.mktemp("forms"), **BOOK).close("2026Q2")


def test_an_agreed_schedule_sets_the_amount_at_risk(rules):
    assert rules.billed("SCHEDULE") == {"2025-04-01": "800.00", "2026-04-01": "700.00"}


def test_decreasing_term_runs_off_while_the_amount_ceded_stays(rules):
    # 100,000 has run off: shared pro rata, or all from the top.
    assert rules.at_risk("DT", "LEVEL", "TOP", on="2025-12-31") == [320_000, 320_000, 300_000]
    assert rules.ceded("DT", on="2026-06-30") == [400_000]
    assert rules.billed("died", "claim") == {"2025-10-01": "-320000.00"}


def test_family_income_is_what_is_left_of_the_income_commuted(rules):
    # At 25% the annuities for 3, 2 and 1 years are 2.44, 1.8 and 1, so 610,000 falls to 450,000 and 250,000.
    assert rules.billed("INCOME") == {"2025-04-01": "900.00", "2026-04-01": "500.00"}


def test_an_account_value_paid_on_top_is_no_reserve(rules):
    assert rules.at_risk("UL", "PLUS", on="2025-12-31") == [400_000, 500_000]


def test_calendar_year_renewal_starts_pro_rata_and_keeps_the_fee_on_anniversaries(rules):
    assert rules.billed("CALENDAR") == {"2025-10-01": "252.05", "2026-01-01": "1500.00"}  # 1,000 x 92 / 365
    assert rules.billed("CALENDAR", "policy_fee") == {"2025-10-01": "25.00"}


def test_a_listed_factor_is_charged_until_the_rating_ends(rules):
    assert rules.billed("FACTORS", "substandard") == {"2025-04-01": "600.00"}  # 60% in year 6, and none in year 7


def test_a_setback_lowers_the_issue_age_but_not_below_zero(rules):
    # Year 6 is at ages 45, 42 and 5.
    assert [rules.billed(one)["2025-04-01"] for one in ("man", "woman", "girl")] == ["2250.00", "2100.00", "250.00"]


def test_it_verifies(book):
    assert book.verifies()


@pytest.mark.parametrize(
    ("treaty", "said"),
    [
        (surplus("TOP", {"nar": "schedule"}), "go together"),
        (surplus("TOP", {"run_off": "falling"}), "go together"),
        (surplus("TOP", {"nar": "schedule", "run_off": "absent"}), "absent"),
        (surplus("TOP", FACTORS | {"per_table_pct": 20}), "keep one"),
        (surplus("TOP", {"table_factors_pct": [25]}), "table_factors_pct"),
        (surplus("TOP", {"setback_years": {"W": 3}}), "setback_years"),
        (quota_share(premium={"renewal": "calendar_year"}), "renewal cannot apply to coinsurance"),
    ],
)
def test_bad_treaties_are_refused(book, treaty, said):
    assert said in book.refusal(treaties=[treaty])


@pytest.mark.parametrize(
    ("plan", "said"),
    [
        (FALLING | {"family_income_interest_pct": 3}, "keep one"),
        (FALLING | {"kind": "whole_life"}, 'needs kind = "term"'),
        ({"kind": "term", "death_benefit": "face_plus_account"}, "applies only to"),
    ],
)
def test_bad_plans_are_refused(tmp_path, plan, said):
    with pytest.raises(Refused, match=said):
        Cessions(tmp_path, [surplus("T")], plans={"T": plan}, tables={"falling": by_year(1_000)})


def test_a_rating_beyond_the_listed_factors_stops_the_close(tmp_path):
    book = Cessions(tmp_path, [surplus("T", FACTORS)], policies=[insured("P", "T", table_rating=3)])
    with pytest.raises(Refused, match="no factor for table 3"):
        book.close("2025Q2")


@pytest.mark.parametrize(("run_off", "recovered", "is_listed"), [(700, "-315000.00", True), (500, "-225000.00", False)])
def test_a_schedule_that_recovers_more_than_the_death_costs_is_listed(run_off, recovered, is_listed):
    """450,000 of 500,000 is ceded, and the benefit has fallen to 250,000."""
    terms = {"rates": "rates", "nar": "schedule", "run_off": "run_off"}
    tables = {name: [{"duration": 5, "rate": rate}] for name, rate in (("run_off", run_off), ("benefit", 500))}
    book = Owed(
        [treaty("yrt", cover={"method": "surplus"}, premium=terms)],
        "2024Q2",
        retention=[{"amount": 50_000}],
        plans={"DT": {"kind": "term", "years": 9, "benefit": "benefit"}},
        tables=tables,
        policies=[policy("1", 500_000, "2020-01-01", "DT")],
        claims=[claim("1", "2024-05-01", amount_paid=250_000)],
    )
    assert book.billed("1", "claim") == {"2024-05-01": recovered}
    assert any(one.startswith("at_risk_above_benefit") for one in book.exceptions("1")) == is_listed
