"""D. Segal, "An Economic Analysis of Life Insurance Company Expenses", 2000."""

import sys

import pytest
from pytest import approx

from tests.studies.examples import column, example, own, rows
from tests.studies.simulated import OUTPUTS, TRUE, companies, true_cost
from tests.support import PUBLISHED, run
from treatybook.books.study.run import run_study

STUDY = f'study = "cost_function"\ndata = "firms.csv"\noutputs = {list(OUTPUTS)}\n'


def test_tables_8_and_9():
    table = rows(PUBLISHED / "expenses.toml")
    assert [float(cell) for cell in list(table[0].values())[1:]] == approx([148.80, 9.31, 9.25, 0.579], abs=0.002)
    # He rounds Table 7 before going on, which is the room allowed here.
    assert column(table, "first_year_per_policy") == approx([149, 149, 158, 158], abs=0.5)
    assert column(table, "first_year_per_1000") == approx([9.4, 2.6, 6.7, 1.0], abs=0.1)
    assert column(table, "renewal_per_policy") == approx([9.3, 10.7, 9.8, 11.4], abs=0.06)
    assert column(table, "renewal_per_1000") == approx([0.58, 0.19, 0.41, 0.07], abs=0.01)


def study(folder, firms, more=""):
    return own(folder, STUDY + more, {"firms.csv": firms.to_csv(index=False)})


def test_known_coefficients_and_marginal_costs_are_recovered(tmp_path):
    firms = companies(4000, seed=7, noise=0.02)
    findings = run_study(study(tmp_path, firms))
    fitted = findings.exhibits["coefficients"].rows.set_index("term")
    assert list(fitted.index) == list(TRUE)
    for term, true in TRUE.items():
        assert abs(fitted.loc[term, "estimate"] - true) < 4 * fitted.loc[term, "standard_error"] < 0.3
    costs = findings.rows.set_index(["system", "decile", "output"])["marginal_cost"]
    others = firms[firms["branch"] == 0]
    groups = {
        ("branch", "all"): firms[firms["branch"] == 1],
        ("other", "10"): others.nlargest(len(others) // 10, "cost"),
    }
    for key, group in groups.items():
        means = group.mean()
        for output in OUTPUTS:
            slope = true_cost({**means, output: means[output] + 1}) - true_cost(means)
            assert costs[(*key, output)] == approx(slope, rel=0.05)


def test_the_share_equations_pin_the_price_coefficients(tmp_path):
    firms = companies(300, seed=2, noise=0.5)
    firms["capital_share"] += 0.05
    fitted = run_study(study(tmp_path, firms)).exhibits["coefficients"].rows.set_index("term")
    assert fitted.loc["capital_price", "estimate"] == approx(0.15, abs=0.005)


def test_one_distribution_system_and_zero_outputs(tmp_path):
    firms = companies(60, seed=3).drop(columns="branch")
    firms.loc[4, "term_thousands"] = 0
    assert "row 6, term_thousands" in run("study", study(tmp_path, firms), status=1).err
    assert {row["system"] for row in rows(study(tmp_path, firms, "zero_output_as = 1"))} == {"all"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda firms: firms.head(20), "too few"),
        (lambda firms: firms.assign(policies=5), '"policies" is constant'),
        (lambda firms: firms.assign(labour_share=0.5), "shares do not vary"),
        (lambda firms: firms.assign(labour_share=55), "labour_share"),
    ],
)
def test_data_that_cannot_be_fitted(tmp_path, change, message):
    assert message in run("study", study(tmp_path, change(companies(80, seed=4))), status=1).err


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "linearmodels.system", None)
    assert "pip install" in run("study", example(tmp_path, "cost_function"), status=1).err
