"""The reserves of universal life, of paid-up policies, and of plans whose reserves are reported."""

import re
from decimal import Decimal

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import PLANS, SmallBook, policy, quota_share, transaction
from tests.support import run
from treatybook.core.problems import Refused
from treatybook.rules import version
from treatybook.terms.plan import Plan

MODCO, YRT = quota_share("modco", 50, modco={"interest_pct": 0}), quota_share("yrt", 50)
BASIS = {"mortality": "deaths", "interest_pct": 25, "zillmer_per_1000": 20}
OWN_PLANS = PLANS | {
    "UB": {"kind": "universal_life", "death_benefit": "face_plus_account"},
    "PU": PLANS["WL"] | {"paid_up_reserves": "single"},
    "P2": PLANS["WL"] | {"premium_years": 2},
    "E": {"kind": "endowment", "years": 4, "reserves": BASIS},
    "R": {"kind": "whole_life", "reserves": "reported"},
}
TABLES = {
    "single": [{"duration": year, "rate": 400 + 50 * year} for year in range(1, 10)],
    "deaths": [{"attained_age": age, "rate": 100} for age in range(40, 50)],
}


def owed(treaty, plan, *transactions, to="2024Q4", issued="2022-01-01"):
    policies = [policy("1", 100_000, issued, plan)]
    return Owed([treaty], to, plans=OWN_PLANS, tables=TABLES, policies=policies, transactions=transactions)


def paid_up(**more):
    return transaction("1", "paid_up", "2024-01-01", **more)


def account(day, amount):
    return transaction("1", "account_value", day, amount=amount)


def reported(day, amount):
    return transaction("1", "reserve", day, amount=amount)


def closing_reserve(rules):
    return rules.lines("modco_adjustment")[-1].note.rsplit(" (", 1)[0].rsplit(" ", 1)[1]


@pytest.mark.parametrize("plan", ["UL", "UB"])
def test_universal_life_has_its_account_as_its_reserve_whatever_its_death_benefit(plan):
    values = account("2023-12-31", 20_000), account("2024-03-31", 23_000)
    rules = owed(quota_share("modco", 50, modco={"interest_pct": 4}), plan, *values, to="2024Q1")
    assert rules.total("modco_adjustment") == 100 - 1_500


def test_an_account_that_is_paid_on_top_of_the_face_still_leaves_it_all_at_risk():
    assert owed(YRT, "UB", account("2023-12-31", 20_000)).at_risk("1", on="2024-06-01") == [50_000]


def test_a_paid_up_policy_reads_the_plans_table_for_them():
    # The reserve of 20,000 buys 40,000 at 500 per 1,000. A year later that is 550.
    rules = owed(MODCO, "PU", paid_up(amount=40_000))
    assert (rules.total("modco_adjustment"), rules.exceptions("1")) == (-1_000, [])
    assert owed(YRT, "PU", paid_up(amount=40_000)).at_risk("1", on="2024-06-01") == [9_000]


def test_a_computed_reserve_becomes_a_single_premium():
    # At 25%, the endowment is worth 800 with a year to go, whether the life dies or not.
    assert closing_reserve(owed(MODCO, "E", paid_up(amount=40_000))) == "16,000.00"
    assert owed(YRT, "E", paid_up(amount=40_000)).at_risk("1", on="2024-06-01") == [4_000]


def test_a_policy_that_is_paid_up_in_its_first_year_does_not_start_from_nothing():
    # Each year earlier it is worth 80 + 0.72 x the next: 800, 656, and 552.32 with three years to go.
    rules = owed(MODCO, "E", transaction("1", "paid_up", "2024-02-01"), to="2024Q1", issued="2024-01-01")
    at_issue, a_year_on = 80 + Decimal("0.72") * Decimal("552.32"), Decimal("552.32")
    assert closing_reserve(rules) == f"{50 * (at_issue * 275 + a_year_on * 91) / 366:,.2f}"


def test_extended_term_is_valued_as_term_cover_that_runs_off_by_its_expiry():
    # 146 days are 0.4 of 2025, so at its start the cover is worth 0.8 x 0.4 x 100 = 32 per 1,000.
    extended = paid_up(value="2025-05-27")
    assert closing_reserve(owed(MODCO, "E", extended)) == "1,600.00"
    assert closing_reserve(owed(MODCO, "E", extended, to="2025Q1")) == "613.70"  # 1,600 x 56 / 146
    lengthened = paid_up(value="2026-05-27") | {"effective_date": "2024-11-01"}
    assert closing_reserve(owed(MODCO, "E", extended, lengthened)) == "1,600.00"


@pytest.mark.parametrize(
    ("plan", "how", "remedy"),
    [("WL", {"amount": 40_000}, "Give the plan paid_up_reserves"), ("PU", {"value": "2030-01-01"}, "Extended term")],
)
def test_where_it_can_be_neither_the_plans_own_figure_stands_with_an_exception(plan, how, remedy):
    rules = owed(MODCO, plan, paid_up(**how))
    assert closing_reserve(rules) == f"{how.get('amount', 100_000) * 0.15:,.2f}"
    (listed,) = rules.exceptions("1")
    assert listed.startswith("paid_up_reserve: ") and remedy in listed


def test_there_is_no_exception_if_nothing_reads_the_reserve_or_premiums_had_ended():
    assert owed(quota_share(), "WL", paid_up()).exceptions("1") == owed(MODCO, "P2", paid_up()).exceptions("1") == []


def test_a_reported_reserve_is_the_latest():
    reports = reported("2023-12-31", 7_000), reported("2024-05-31", 7_500), reported("2024-12-31", 9_000)
    assert owed(MODCO, "R", *reports).by_day("modco_adjustment") == {"2024-06-30": "-250.00", "2024-12-31": "-750.00"}
    assert owed(YRT, "R", *reports).at_risk("1", on="2024-06-01") == [46_500]


def test_a_reserve_above_the_face_is_listed_though_a_later_one_is_sound():
    reports = reported("2023-12-31", 100_000), reported("2024-03-31", 750_000), reported("2024-06-30", 7_600)
    (listed,) = owed(MODCO, "R", *reports).exceptions("1")
    assert listed.startswith("reserve_above_face: The reserve of 750,000.00 on 2024-03-31 is more than the face")


@pytest.mark.parametrize(
    ("terms", "latest", "to", "since"),
    [
        (MODCO, "2023-12-31", "2024Q1", "2024-01-01"),
        (MODCO, "2024-01-01", "2024Q1", None),
        (YRT, "2023-12-31", "2024Q3", None),
        (YRT, "2023-12-31", "2024Q4", "2024-01-01"),
        (quota_share(), "2023-12-31", "2024Q4", None),
    ],
)
def test_stale_reserves_are_listed_once_for_a_treaty_that_reads_them(terms, latest, to, since):
    policies = [policy(number, 100_000, "2022-01-01", "R") for number in "12"]
    reports = [
        transaction(one, "reserve", day, amount=7_000) for one in "12" for day in ("2022-12-31", "2023-12-30", latest)
    ]
    rules = Owed([terms], to, plans=OWN_PLANS, policies=policies, transactions=reports)
    told = f"No reserve dated {since} or later has been reported for 2 policies in force"
    assert [(code, message.split(".")[0]) for _, code, message in rules.doubts] == [("reserves_stale", told)] * bool(
        since
    )


@pytest.mark.parametrize(("basis", "listed"), [("coinsurance", True), ("yrt", False)])
def test_reduced_paid_up_that_lowers_a_surplus_share_is_listed(basis, listed):
    terms = quota_share(basis) | {"cover": {"method": "surplus"}}
    records = {"policies": [policy("1", 100_000, "2022-01-01", "PU")], "transactions": [paid_up(amount=60_000)]}
    rules = Owed([terms], "2024Q1", retention=[{"amount": 50_000}], plans=OWN_PLANS, tables=TABLES, **records)
    told = "paid_up_share: Made paid-up on 2024-01-01, the policy cedes 10,000.00 of 60,000.00 to T, where"
    assert [one[: len(told)] for one in rules.exceptions("1")] == [told] * listed


def test_the_first_years_amount_at_risk_needs_no_report():
    assert owed(YRT, "R", issued="2024-02-01").at_risk("1", on="2024-06-01") == [50_000]


def test_a_report_on_another_plan_is_listed():
    (listed,) = owed(MODCO, "WL", reported("2024-03-31", 5)).exceptions("1")
    assert listed.startswith("no_effect: The reserve of 2024-03-31 changes nothing")


@pytest.mark.parametrize("plan", [{"kind": "term"}, {"kind": "universal_life"}, OWN_PLANS["R"]])
def test_paid_up_reserves_need_terminal_ones(plan):
    with pytest.raises(ValueError, match="paid_up_reserves needs a table or a basis"):
        Plan.model_validate(plan | {"paid_up_reserves": "single"})


def book_of(folder, treaties, **records):
    book = SmallBook(folder, treaties, tables=TABLES)
    book.load(amend=True, company=book.company | {"plans": OWN_PLANS}, **records)
    return book


def test_a_reserve_that_has_not_been_reported_stops_the_close(tmp_path):
    book = book_of(tmp_path, [MODCO], policies=[policy("1", 100_000, "2024-02-01", "R")])
    with pytest.raises(Refused, match=r"no reserve transaction is dated on or before 2024-03-31\. Needed for policy 1"):
        book.close("2024Q1")
    book.load(transactions=[reported("2024-03-31", 300)])
    assert book.close("2024Q1").total("modco_adjustment") == -150


@pytest.mark.slow
def test_explain_says_where_each_reserve_came_from(tmp_path):
    policies = [policy("1", 100_000, "2022-01-01", "E"), policy("2", 100_000, "2022-01-01", "R")]
    news = [paid_up(amount=40_000), reported("2023-12-31", 7_000) | {"policy_id": "2"}]
    book = book_of(tmp_path, [YRT], policies=policies, transactions=news).close("2024Q1")
    assert "net single premium for the paid-up cover" in run("explain", "1", "--db", book.db).out
    assert re.search(r"Reported reserve +7,000.00 .*transactions.csv", run("explain", "2", "--db", book.db).out)


@pytest.mark.slow
def test_periods_closed_under_the_first_rules_stand_and_are_corrected(tmp_path, monkeypatch):
    policies = [policy("1", 100_000, "2022-01-01", "E"), policy("2", 100_000, "2022-01-01", "UB")]
    news = [paid_up(amount=40_000), account("2024-03-31", 900) | {"policy_id": "2"}]
    with monkeypatch.context() as earlier:
        earlier.setattr(version, "CURRENT", 1)
        book = book_of(tmp_path, [MODCO], policies=policies, transactions=news).close("2024Q1")
    _, corrected, _ = book.close("2024Q2").lines("modco_adjustment")
    # 20,000 x (656 x 275 + 800 x 91) / 366 / 1,000 = 13,836.07, and half of the account.
    assert "− 14,286.07 (" in corrected["note"]
    assert all(cause in corrected["note"] for cause in ("a paid-up policy keeps", "universal life has its account"))
    assert book.verifies()


def test_a_modco_rate_that_is_amended_from_a_date_leaves_earlier_quarters_alone(tmp_path):
    terms = quota_share("modco", 50, modco={"interest_pct": 4})
    book = SmallBook(tmp_path, [terms], policies=[policy("1", 73_200, "2023-01-01", "WL")]).close("2024Q1")
    book.load(
        amend=True, treaties=[terms | {"amendments": [{"effective": "2024-04-01", "modco": {"interest_pct": 6}}]}]
    )
    # The reserve grows by 910 a quarter, from 3,660 and then from 4,570.
    assert [str(row["amount"]) for row in book.close("2024Q2").lines("modco_adjustment")] == ["-873.40", "-841.45"]
