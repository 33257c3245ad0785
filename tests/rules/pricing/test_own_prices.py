"""A treaty's own formulas for the amount at risk, the rates and further charges."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, amendment, by_year, insured, owed, surplus
from tests.rules.small_book import POOL, claim, transaction

APRIL = "2025-04-01"


def priced(premium, **sections):
    made = surplus("T", premium, **sections)
    if "rate" in premium:
        del made["premium"]["rates"]
    return made


def charged(*charges, policies=None, pool=None, mode="annual", amendments=(), **records):
    treaty = surplus("T", {"mode": mode}, charges=list(charges), amendments=list(amendments))
    return owed(
        [treaty | {"reinsurers": pool} if pool else treaty], policies=policies or [insured("1", "T")], **records
    )


def test_a_rate_reads_tables_bands_and_the_year():
    rate = 'TABLE("by-age") * BAND(face, 62%, 750_000, 55%) * IF(policy_year > 6, 2, 1)'
    book = owed([priced({"rate": rate})], policies=[insured("1", "T"), insured("2", "T", 350_000)])
    # 500 × 4.5 × 55%, and then 500 × 4.6 × 55% × 2.
    assert book.billed("1") == {APRIL: "1237.50", "2026-04-01": "2530.00"}
    assert book.billed("2")[APRIL] == "279.00"


def test_a_setback_lowers_the_age_at_which_a_table_is_read_unless_an_age_is_given():
    premium = {"rate": 'TABLE("by-age") + TABLE("by-age", issue_age, 1)', "setback_years": {"M": 3}}
    assert owed([priced(premium)], policies=[insured("1", "T")]).billed("1")[APRIL] == "4100.00"  # 500 × (4.2 + 4.0)


@pytest.mark.parametrize(
    ("premium", "standard", "extra"),
    [
        ({"rate": "2", "per_table_pct": 50}, "1000.00", "2000.00"),
        ({"rated": 'rate + TABLE("three") * table_rating'}, "1000.00", "6000.00"),
        ({"rate": "900", "rated": "rate * 2"}, "450000.00", "50000.00"),
        ({"rate": "2", "rated": "rate * 2", "rating_years": 5}, "1000.00", None),
    ],
)
def test_keys_and_formulas_for_the_two_rates_mix_and_are_held_to_1000(premium, standard, extra):
    book = owed([priced(premium)], policies=[insured("1", "T", table_rating=4)])
    assert [book.billed("1", item).get(APRIL) for item in ("premium", "substandard")] == [standard, extra]


def test_a_joint_policys_formula_is_worked_for_each_life_and_year():
    """The example of rule 12: lives at 10 and 12, and at 20 and 25, give 0.20 and then 0.773815."""
    pair = {"sex_2": "F", "issue_age_2": 40, "life_id_2": "wife"}
    book = owed(
        [priced({"rate": 'IF(sex = "M", TABLE("his"), TABLE("hers")) * face / 1_250_000'})],
        tables={"his": by_year(10, 12), "hers": by_year(20, 25)},
        policies=[
            insured("single", "T", 1_250_000, APRIL),
            insured("joint", "T", 1_250_000, APRIL, **pair),
            insured("one", "T", 1_250_000, APRIL, **pair | {"life_id_2": "other", "uninsurable": 1}),
        ],
    )
    assert book.billed("joint") == {APRIL: "200.00", "2026-04-01": "773.81"}
    assert book.billed("one") == {APRIL: "20000.00", "2026-04-01": "25000.00"}
    assert book.billed("single")[APRIL] == "10000.00"


def test_the_amount_at_risk_follows_the_death_benefit_until_the_face_changes():
    at_risk = "MAX(death_benefit - account_value - retained, 0) * ceded / all_ceded"
    book = owed(
        [priced({"at_risk": at_risk}) | {"reinsurers": POOL}],
        plans={"T": {"kind": "universal_life"}},
        policies=[insured("1", "T")],
        transactions=[
            transaction("1", "account_value", "2025-03-31", amount=300_000),
            transaction("1", "death_benefit", "2025-03-31", amount=800_000),
            transaction("1", "death_benefit", "2025-04-02", amount=900_000),
            transaction("1", "face_change", OCTOBER, amount=700_000),
        ],
    )
    assert [book.at_risk("1", on=day) for day in ("2025-09-30", OCTOBER)] == [[250_000], [150_000]]
    # NORTH has 60%: 300.00 a year and then 180.00, so 182 / 365 of 120.00 comes back, each part rounded apart.
    assert book.billed("1", reinsurer="NORTH") == {APRIL: "300.00", str(OCTOBER): "-59.84", "2026-04-01": "180.00"}


@pytest.mark.parametrize(("paid", "recovered"), [(550_000, "-440000.00"), (275_000, "-220000.00")])
def test_a_claim_is_shared_on_the_death_benefit(paid, recovered):
    book = owed(
        [priced({"at_risk": "death_benefit * ceded / face"})],
        retention=[{"amount": 100_000}],
        policies=[insured("1", "T", 500_000)],
        transactions=[transaction("1", "death_benefit", APRIL, amount=550_000)],
        claims=[claim("1", OCTOBER, amount_paid=paid)],
    )
    assert book.billed("1", "claim") == {str(OCTOBER): recovered}


def test_a_charge_by_instalments_is_divided_shared_and_refunded_as_premium_is():
    upkeep = {"name": "upkeep", "family": "allowances", "amount": "30 * ceded / face + 0.08 * ceded / 1_000"}
    book = charged(upkeep, pool=POOL, mode="semiannual", transactions=[transaction("1", "lapse", "2025-07-01")])
    # 60.00 a year for the pool, of which NORTH has 18.00 a half year.
    assert book.billed("1", "upkeep", "NORTH") == {APRIL: "-18.00", "2025-07-01": "9.05"}  # 18.00 × 92 / 183
    assert book.billed("1", "upkeep", "HARBOR")[APRIL] == "-12.00"


def test_whole_charges_fall_due_each_year_at_issue_and_on_a_paid_death():
    charges = [
        {"name": "yearly", "family": "premiums", "amount": "5 * policy_year", "due": "year", "when": "policy_year > 1"},
        {"name": "first", "family": "allowances", "amount": "10% * premium", "due": "issue"},
        {"name": "handling", "family": "benefits", "amount": "at_risk / 1_000", "due": "death"},
    ]
    book = charged(
        *charges,
        policies=[insured(name, "T", issued=APRIL, table_rating=2) for name in ("lives", "untaken", "paid", "pending")],
        transactions=[transaction("untaken", "not_taken", OCTOBER)],
        claims=[claim("paid", OCTOBER), claim("pending", OCTOBER, "pending")],
    )
    assert book.billed("lives", "yearly") == {"2026-04-01": "10.00"}
    assert [book.billed(name, "first") for name in ("lives", "untaken")] == [{APRIL: "-150.00"}, {}]
    assert [book.billed(name, "handling") for name in ("paid", "pending")] == [{str(OCTOBER): "-500.00"}, {}]


def test_a_yearly_charge_reads_the_amount_at_risk_of_the_reinsurance_year():
    yearly = {"name": "yearly", "family": "premiums", "amount": "at_risk / 1_000", "due": "year"}
    book = owed(
        [surplus("T", {"renewal": "calendar_year"}, charges=[yearly])],
        plans={"T": {"kind": "whole_life", "reserves": "reserves"}},
        tables={"reserves": by_year(*range(100, 1_000, 100))},
        policies=[insured("1", "T")],
    )
    # 1 January 2025 is in policy year 5, so 500,000 × (1 − 500 / 1,000) is at risk until the year's end.
    assert [book.billed("1", item)[day] for item, day in (("premium", "2025-01-01"), ("yearly", APRIL))] == [
        "500.00",
        "250.00",
    ]


def test_a_charge_may_have_the_name_of_a_figure():
    assert charged({"name": "rate", "family": "premiums", "amount": 7}).billed("1", "rate")[APRIL] == "7.00"


def test_an_amendment_replaces_or_adds_charges_and_swaps_keys_for_formulas():
    fee = {"name": "fee", "family": "premiums", "amount": "10"}
    changes = {"charges": [fee | {"amount": "0"}, fee | {"name": "new_fee", "amount": "12"}], "premium": {"rate": "3"}}
    book = charged(fee, amendments=[amendment("all", date(2026, 1, 1), **changes)])
    assert [book.billed("1", item) for item in ("fee", "new_fee")] == [{APRIL: "10.00"}, {"2026-04-01": "12.00"}]
    assert book.billed("1") == {APRIL: "1000.00", "2026-04-01": "1500.00"}


def test_a_charge_counts_with_its_family_in_profit_commission_and_in_worksheets():
    lines = [{"name": "upkeep_paid", "formula": '-TOTAL("upkeep")'}, {"name": "allowed", "formula": "allowances"}]
    treaty = surplus(
        "T",
        charges=[{"name": "upkeep", "family": "allowances", "amount": "200"}],
        profit_commission={"refund_pct": 50},
        worksheets=[{"name": "W", "period": "year", "lines": lines}],
    )
    book = owed([treaty], policies=[insured("1", "T")])
    assert book.by_day("profit_commission") == {"2025-12-31": "-400.00"}
    assert book.worksheet("upkeep_paid", "allowed")["2025"] == ("final", "200.00", "200.00")


def test_a_flat_extra_may_be_charged_on_the_amount_first_ceded():
    book = owed(
        [surplus("T", {"flat_extra_on": "original_ceded"}, allowances={"permanent_extra_pct": 10})],
        policies=[insured("1", "T", flat_extra=5)],
        transactions=[transaction("1", "face_change", "2024-04-01", amount=350_000)],
    )
    items = ("premium", "flat_extra", "flat_extra_allowance")
    assert [book.billed("1", item)[APRIL] for item in items] == ["200.00", "2500.00", "-250.00"]


def test_coinsurance_may_pay_a_rate_while_the_policy_pays_premiums():
    treaty = surplus("T", {"rates": "by-age"})
    treaty["treaty"]["basis"] = "coinsurance"
    plans = {"T": {"kind": "term", "premium_years": 6}}
    book = owed([treaty], plans=plans, policies=[insured("1", "T", table_rating=2, annual_premium=9_999)])
    assert [book.billed("1", item) for item in ("premium", "substandard")] == [{APRIL: "2250.00"}, {APRIL: "1125.00"}]


@pytest.mark.parametrize(("at_risk", "is_listed"), [("death_benefit - retained", False), ("death_benefit", True)])
def test_more_at_risk_than_the_reinsurers_can_owe_is_an_exception(at_risk, is_listed):
    risen = [transaction("1", "death_benefit", APRIL, amount=900_000)]
    book = owed([priced({"at_risk": at_risk})], policies=[insured("1", "T")], transactions=risen)
    told = "put 900,000.00 at risk, though the death benefit less what is retained is only 650,000.00"
    assert (told in str(book.exceptions("1"))) == is_listed
    assert bool(book.exceptions("1")) == is_listed
