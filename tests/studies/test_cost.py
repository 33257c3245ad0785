"""C. A. Ormsby, "The Cost to Reinsure Individual Life Insurance Policies"."""

from pytest import approx

from tests.studies.examples import column, example, own, rows
from tests.support import PUBLISHED, read_csv

ORMSBY = PUBLISHED / "ormsby" / "study.toml"


def costs(table):
    return {(row["basis"], row["view"], row["plan"], row["issue_age"]): float(row["annual_cost"]) for row in table}


def test_all_96_figures_of_tables_2_and_4(tmp_path):
    printed = costs(read_csv(PUBLISHED / "ormsby" / "expected.csv"))
    assert len(printed) == 96
    assert costs(rows(ORMSBY)) == approx(printed, abs=0.015)
    shipped = costs(rows(example(tmp_path, "cost")))
    assert {key: shipped[key] for key in printed} == approx(printed, abs=0.015)


def test_his_divisors():
    assert column(rows(ORMSBY, "--table", "accumulation"), "accumulation")[:3] == approx(
        [19.03, 18.56, 16.88], abs=0.01
    )


def test_the_first_years_of_tables_1_and_3():
    years = [row for row in rows(ORMSBY, "--table", "years") if (row["view"], row["plan"]) == ("partial", "OL")]
    for basis, printed in {"coinsurance": [0.06, 1.25, 2.13, 2.06, 1.39], "yrt": [-1.95, -10.35, -8.18, -7.33]}.items():
        found = column([row for row in years if row["basis"] == basis], "accumulated_cost")
        assert found[: len(printed)] == approx(printed, abs=0.03)


TWO_YEARS = """
study = "cost"
interest_pct = 10
average_cession = 50_000
mortality = "q.csv"
lapse_pct = 0
age_weights = { 40 = 1 }
%s
[coinsurance]
[modco]
interest_pct = 4
[plans.E2]
kind = "endowment"
years = 2
reserves = "v.csv"
premium_per_1000 = { 40 = 500 }
commission_pct = 10
allowance_pct = 10
"""
TABLES = {"q.csv": "attained_age,rate\n40,100\n41,100\n", "v.csv": "duration,rate\n1,450\n2,1000\n"}
ANNUITY = 1.1**2 + 0.9 * 1.1


def test_modco_saves_the_interest_earned_above_the_rate_credited(tmp_path):
    found = costs(rows(own(tmp_path, TWO_YEARS % "", TABLES)))
    assert found["coinsurance", "partial", "E2", "40"] == 0
    assert found["modco", "partial", "E2", "40"] == approx(-0.06 * 450 * 0.9 / ANNUITY, abs=1e-4)


def test_an_expenses_study_is_the_expense_basis(tmp_path):
    example(tmp_path, "expenses")
    basis = 'expense_study = "expenses.toml"\n[expenses]\nbasis = "branch-whole"'
    found = costs(rows(own(tmp_path, TWO_YEARS % basis, TABLES)))
    per_policy = (148.80 * 1.1**2 + 9.25 * 0.9 * 1.1) / 50 / ANNUITY
    per_1000 = (9.31 * 1.1**2 + 0.579 * 0.9 * 1.1) / ANNUITY
    assert found["coinsurance", "full_no_overhead", "E2", "40"] == approx(per_policy, abs=0.001)
    assert found["coinsurance", "full_with_overhead", "E2", "40"] == approx(per_policy + per_1000, abs=0.002)
