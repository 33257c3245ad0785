import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.studies.examples import column, own, rows
from tests.support import run
from treatybook.studies.claims_distribution import claims_distribution
from treatybook.studies.portfolio import Portfolio
from treatybook.studies.retention import RetentionStudy, retention
from treatybook.studies.stop_loss import StopLossStudy, stop_loss


def test_binomial_equals_direct_convolution_at_any_q():
    sums, q = [1, 2, 3, 5, 7, 4, 6, 9], [0.01, 0.3, 0.5, 0.5005, 0.51, 0.9, 1, 0]
    direct = np.ones(1)
    for amount, rate in zip(sums, q, strict=True):
        direct = np.convolve(direct, [1 - rate, *[0] * (amount - 1), rate])
    found = claims_distribution(Portfolio.of_lives(sums, q), "binomial")
    assert found.chances[: len(direct)] == approx(direct, abs=1e-12)


@pytest.mark.parametrize(("model", "law"), [("poisson", stats.poisson(2e5)), ("binomial", stats.binom(10**7, 0.02))])
def test_a_grid_that_starts_far_above_zero(model, law):
    found = claims_distribution(Portfolio(np.array([1000.0]), np.array([0.02]), np.array([1e7])), model)
    assert found.amounts[0] > 0
    assert found.quantile(0.995) == 1000 * law.ppf(0.995)


@pytest.mark.slow
def test_a_million_lives_against_a_seeded_simulation():
    random = np.random.default_rng(2024)
    sums = random.lognormal(11.5, 1.1, 1_000_000).round(2)
    rates = np.geomspace(0.0002, 0.008, 20)
    q = np.repeat(rates, 50_000)
    years, kept = 4000, np.minimum(sums, 500_000).reshape(20, -1)
    totals = np.zeros(years)
    for band, rate in zip(kept, rates, strict=True):
        totals += [random.choice(band, deaths, replace=False).sum() for deaths in random.binomial(50_000, rate, years)]
    error = totals.std() / years**0.5

    portfolio = Portfolio.of_lives(sums, q)
    common = {"inforce": {"file": "given as arrays"}, "model": "binomial"}
    study = RetentionStudy(study="retention", retentions=[500_000], confidence_pct=95, **common)
    found = retention(study, portfolio).rows.iloc[0]
    assert found["expected_claims"] == approx(totals.mean(), abs=4 * error)
    assert found["standard_deviation"] == approx(float(kept.ravel() ** 2 @ (q * (1 - q))) ** 0.5, rel=1e-4)
    assert (totals > found["claims_at_confidence"]).mean() == approx(0.05, abs=0.012)

    layer = {"name": "A", "attachment_pct": 102, "limit": 10_000_000}
    priced = stop_loss(StopLossStudy(study="stop_loss", max_per_life=500_000, layers=[layer], **common), portfolio).rows
    paid = np.clip(totals - 1.02 * kept.ravel() @ q, 0, 10_000_000)
    assert priced.loc[0, "net_premium"] == approx(paid.mean(), abs=4 * paid.std() / years**0.5)


STUDY = 'study = "retention"\nretentions = [150_000]\n[inforce]\nfile = "lives.csv"\n'
TABLE = {"q.csv": "sex,issue_age,duration,attained_age,rate\nM,40,3,,2\nM,,,42,5\nF,,,42,1\n"}


def test_a_book_s_policies_are_added_up_by_life(tmp_path):
    lives = """policy_id,life_id,face_amount,sex,birth_date,issue_age,issue_date,table_rating
1,L,100000,M,1983-09-01,,2023-06-01,
2,L,100000,M,,40,2023-01-01,
3,,100000,F,,42,2025-01-01,D
4,,100000,F,,42,2025-01-01,0
"""
    more = 'amount_column = "face_amount"\nmortality = "q.csv"\nas_of = 2025-12-31'
    [found] = rows(own(tmp_path, STUDY + more, TABLE | {"lives.csv": lives}))
    # 150,000 x 0.002, and 100,000 x 0.001 with four tables and without.
    assert (found["lives_above"], found["expected_claims"], found["expected_ceded"]) == ("1", "600", "100")


@pytest.mark.parametrize(
    ("lives", "more", "expected"),
    [
        ("sum_at_risk,q\n100000,0.004\n", "", 400),
        ("Risiko;q\n100.000,004;0,004\n", '[layout.columns]\nsum_at_risk = "Risiko"', 400),
        ("sum_at_risk,sex,age\n100000,M,42\n", 'mortality = "q.csv"\nmortality_pct = 50', 250),
        ("sum_at_risk,sex,issue_age,policy_year\n100000,M,40,3\n", 'mortality = { M = "q.csv" }', 200),
    ],
)
def test_other_ways_to_give_mortality(tmp_path, lives, more, expected):
    assert column(rows(own(tmp_path, STUDY + more, TABLE | {"lives.csv": lives})), "expected_claims") == [expected]


@pytest.mark.parametrize(
    ("lives", "more", "messages"),
    [
        ("sum_at_risk,q\n5,0.1\nlots,0.1\n7,2\n8,\n", "", ["row 3, sum_at_risk", "row 4, q"]),
        ("sum_at_risk,q\n5,0.1\n8,\n", "", ["row 3, q"]),
        ("face_amount,q\n5,0.1\n", "", ["no column sum_at_risk", "the study file"]),
        ("sum_at_risk,q\n", "", ["no rows"]),
        ("sum_at_risk,sex,age\n5,M,42\n5,M,43\n", 'mortality = "q.csv"', ["row 3", "age 43"]),
        ("sum_at_risk,sex,issue_age,issue_date\n5,M,40,2023-01-01\n", 'mortality = "q.csv"', ["as_of"]),
        ("sum_at_risk,issue_age,issue_date\n5,40,2026-01-01\n", 'mortality = "q.csv"\nas_of = 2025-12-31', ["after"]),
    ],
)
def test_faults_in_an_in_force_file(tmp_path, lives, more, messages):
    error = run("study", own(tmp_path, STUDY + more, TABLE | {"lives.csv": lives}), status=1).err
    assert all(message in error for message in messages), error
