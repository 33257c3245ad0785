"""The expected cost of a real treaty. Small cases are worked in the comments."""

import tomllib
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest
from pytest import approx

from tests.studies.examples import example
from tests.support import run
from treatybook.intake.rates.tables import read_table
from treatybook.studies.expected_cost import expected_cost
from treatybook.terms.company import Company
from treatybook.terms.table import Cell, RateTable
from treatybook.terms.treaty import Treaty

COST = '[cost]\ninterest_pct = 10\nmortality = "q"\nlapse_pct = 0\ncommission_pct = 0\n'
YRT = '[premium]\nrates = "yrt"\n'
LEVELS = {"q": 10, "yrt": 20, "gross": 15, "v": 200}
TABLES = {name: RateTable(name, {Cell(): Decimal(rate)}) for name, rate in LEVELS.items()}
# 100,000 ceded of each face of 200,000, at a gross premium of 15 per 1,000.
ROW = {
    "plan": "T1",
    "sex": "M",
    "risk_class": "STD",
    "issue_age": 40,
    "rate_age": 40,
    "policies": 4,
    "ceded_cents": 40_000_000,
    "face_cents": 80_000_000,
    "annual_premium_cents": 1_200_000,
    "fully_reinsured": 0,
}


def expected(*changes, cost=COST, terms=YRT, basis="yrt", tables=TABLES, as_of=None):
    company = f"""
        company = {{ code = "C", currency = "USD", accounts_from = "2024Q1" }}
        retention = [{{ amount = 100_000 }}]
        plans.T1 = {{ kind = "term", years = 1 }}
        plans.T2 = {{ kind = "term", years = 2 }}
        plans.R1 = {{ kind = "term", years = 1, reserves = "v" }}
        plans.FIB = {{ kind = "term", years = 5, family_income_interest_pct = 3 }}
        plans.UL = {{ kind = "universal_life" }}
        {cost}"""
    treaty = f"""
        treaty = {{ code = "T", company = "C", basis = "{basis}" }}
        reinsurers = [{{ code = "R" }}]
        cover.method = "surplus"
        {terms}"""
    company, treaty = (tomllib.loads(text, parse_float=Decimal) for text in (company, treaty))
    mix = pd.DataFrame([ROW | change for change in changes or [{}]])
    return expected_cost(Company.model_validate(company), Treaty.model_validate(treaty), tables, mix, as_of)


def figure(result, view="partial", plan="all", band="all", name="annual_cost"):
    return result.cost.set_index(["plan", "age_band", "view"]).loc[(plan, band, view), name]


def test_yrt_takes_the_treaty_s_percentages_fee_and_allowances():
    terms = YRT + "class_pct = { STD = 80 }\nyear_pct = 50\npolicy_fee = 25\n[allowances]\npremium_pct = 10"
    # 20 x 80% x 50% = 8, less 10%, with 25 over 100 thousands, against the gross premium.
    assert figure(expected(terms=terms)) == approx(7.2 + 0.25 - 15)


@pytest.mark.parametrize(
    ("terms", "at_risk"),
    [
        ("", 0.8),
        ('nar = "top_triangle"', 0.6),
        ('nar = "level"', 1),
        ("ignore_reserve_years = 1", 1),
        ('nar = "schedule"\nrun_off = "v"', 0.2),
    ],
)
def test_the_company_pays_the_part_of_a_claim_that_is_not_at_risk(terms, at_risk):
    result = expected({"plan": "R1"}, terms=YRT + terms)
    assert figure(result) == approx(20 * at_risk - 15 + 10 * (1 - at_risk) / 1.1)


def test_coinsurance_costs_what_allowances_and_tax_do_not_pay_back():
    cost = COST.replace("commission_pct = 0", "commission_pct = 50") + "expenses.premium_tax_pct = 3"
    result = expected(cost=cost, basis="coinsurance", terms="[allowances]\npremium_pct = 40\npremium_tax_pct = 2")
    assert figure(result) == approx(15 * (0.53 - 0.42))


def test_weights_are_the_real_amounts_and_share_fully_reinsured():
    small = {"issue_age": 55, "ceded_cents": 10_000_000, "fully_reinsured": 1}
    result = expected({}, small, cost=COST + "expenses = { ceding_per_cession = 50, per_policy = 100 }")
    assert figure(result, band="40-49") == approx(5 + 50 / 100)
    assert figure(result, "blended_no_overhead", band="50-59") == approx(5 + 50 / 25 + 100 / 25 / 4)
    # Eight cessions and one whole policy, over 500 thousands.
    assert figure(result, "blended_no_overhead") == approx(5 + (8 * 50 + 100) / 500)
    assert figure(result, name="policies") == 8


@pytest.mark.parametrize(("carry", "deficit"), [("", 1.05), ("carry_years = 0", 0)])
def test_profit_commission_first_earns_back_a_deficit(carry, deficit):
    terms = YRT + f"year_pct = {{ 1 = 50, 2 = 100 }}\n[profit_commission]\nrefund_pct = 50\nmargin_pct = 10\n{carry}"
    result = expected({"plan": "T2"}, terms=terms + "\ninterest_pct = 5")
    # Year 1: 10 less 10% less claims of 10 is a deficit of 1. Year 2, for 99% of the lives: 18 - 10.
    refund = (0.99 * 8 - deficit) / 2
    before, annuity = -5 * 1.21 + 5 * 0.99 * 1.1, 1.21 + 0.99 * 1.1
    assert figure(result) == approx(before / annuity)
    assert figure(result, name="annual_cost_after") == approx((before - refund) / annuity)
    path = result.by_year[result.by_year["view"] == "partial"]
    assert list(path["accumulated_cost_after"]) == approx([-5.5, before - refund])


def test_the_unexpired_risk_reserve_delays_the_refund():
    result = expected({"plan": "T2"}, terms=YRT + "[profit_commission]\nrefund_pct = 100\nreserve_pct = 25")
    assert figure(result, name="profit_commission") == approx((5 * 1.1 + 5 + 9.9) / (1.21 + 0.99 * 1.1))


def test_what_cannot_be_costed_is_a_note_and_the_rest_is_costed():
    result = expected({}, {"plan": "UL"}, {"plan": "T2", "annual_premium_cents": 0}, cost=COST + "[cost.plans.T11]")
    assert figure(result) == approx(5)
    assert "4 policies of plan T2" in result.notes[0] and "premium_per_1000" in result.notes[0]
    assert "reserves under [cost.plans.UL]" in result.notes[1]
    assert 'Did you mean "T1"' in result.notes[2]


def test_a_missing_rate_class_or_section_is_a_note():
    gap = TABLES | {"yrt": RateTable("yrt", {Cell(attained_age=41): Decimal(1)})}
    assert '"yrt" has no rate for issue age 40, policy year 1' in expected(tables=gap).notes[0]
    assert figure(expected({"rate_age": 41}, tables=gap)) == approx(1 - 15)
    assert figure(expected({"rate_age": 44}, terms=YRT + "setback_years.M = 3", tables=gap)) == approx(1 - 15)
    assert "benefit varies" in expected({"plan": "FIB"}).notes[0]
    assert "class_pct under [cost]" in expected(cost=COST + "class_pct.PREF = 50").notes[0]
    assert "add a [cost] section" in expected(cost="").notes[0]
    assert expected({"ceded_cents": 0}).cost.empty


def test_amendments_apply_as_at_the_report_s_date():
    terms = YRT + '[[amendments]]\neffective = 2025-01-01\napplies_to = "all"\npremium.year_pct = 50'
    assert figure(expected(terms=terms, as_of=date(2024, 12, 31))) == approx(5)
    assert figure(expected(terms=terms, as_of=date(2025, 3, 31))) == approx(-5)
    assert "does not allow for these terms: amendments" in expected(terms=terms).notes[0]


def test_a_premium_table_stands_in_for_missing_premiums():
    result = expected({"annual_premium_cents": None}, cost=COST + 'plans.T1.premium_per_1000 = "gross"')
    assert figure(result) == approx(5)


def test_tables_written_by_an_expenses_study_are_a_company_s_basis(tmp_path):
    run("study", example(tmp_path, "expenses"), "--out", tmp_path / "book")
    written = {path.stem: read_table(path) for path in (tmp_path / "book" / "tables").iterdir()}
    result = expected(cost=COST + 'expenses.basis = "branch-whole"', tables=TABLES | written)
    assert figure(result, "full_with_overhead") == approx(5 + 148.80 / 100 + 9.31, abs=0.001)


@pytest.mark.parametrize(
    ("keys", "formulas"),
    [
        ('rates = "yrt"\nyear_pct = { 1 = 50, 2 = 100 }', "rate = 'TABLE(\"yrt\") * IF(policy_year = 1, 50%, 1)'"),
        ('rates = "yrt"\nnar = "top_triangle"', 'rate = "20"\nat_risk = "ceded - reserve"'),
        ('rates = "yrt"\nyear_pct = 150', 'rates = "yrt"\nrated = "rate * 1.5"'),
        (
            'rates = "yrt"\npolicy_fee = 50\n[allowances]\npremium_pct = { 1 = 10, 2 = 0 }',
            'rates = "yrt"\n[[charges]]\nname = "fee"\nfamily = "premiums"\namount = "100 * ceded / face"\n'
            '[[charges]]\nname = "first"\nfamily = "allowances"\namount = "10% * premium"\ndue = "issue"',
        ),
    ],
)
def test_formulas_cost_the_same_as_the_keys_that_they_restate(keys, formulas):
    keyed, written = (expected({"plan": "T2"}, {"plan": "R1"}, terms=f"[premium]\n{one}\n") for one in (keys, formulas))
    assert not written.notes
    assert written.cost.annual_cost.tolist() == approx(keyed.cost.annual_cost.tolist())


def test_a_charge_on_a_death_costs_its_chance():
    """1,100 on 100,000 ceded is 11 per 1,000, with a chance of 1%, at the end of a year at 10%."""
    charge = '[[charges]]\nname = "costs"\nfamily = "benefits"\namount = "1_100"\ndue = "death"'
    assert figure(expected()) - figure(expected(terms=YRT + charge)) == approx(0.1)


def test_a_group_for_which_a_formula_fails_is_left_out_and_named():
    result = expected({}, {"plan": "T2"}, terms='[premium]\nrate = "20 / (2 - policy_year)"\n')
    assert figure(result) == approx(figure(expected()))
    assert "4 policies of plan T2 left out. [premium] rate = 20 / (2 - policy_year) fails" in result.notes[0]
