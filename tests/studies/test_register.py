"""Studies of a company's own business, read from the books."""

import numpy as np
import pytest

from tests.small_book import COMPANY, HEADER, book, policy
from tests.studies.examples import column, example, own, rows
from tests.support import read_csv, run
from treatybook import run_study

REGISTER = '[register]\ncompany = "OAK"\nas_of = 2024-06-30\n'
RETENTION = f'study = "retention"\nretentions = [100_000, 1_000_000]\n{REGISTER}mortality = "rates"\n'
STOP_LOSS = f'study = "stop_loss"\n[[layers]]\nname = "all"\nattachment = 0\n{REGISTER}mortality = "rates"\n'
MOVES = (
    "company,policy_id,type,effective_date,amount\nOAK,GONE,lapse,2024-03-01,\nOAK,U,account_value,2024-01-01,60000\n"
)


def coinsurance(code, pool, cover):
    head = f'[treaty]\ncode = "{code}"\ncompany = "OAK"\nbasis = "coinsurance"\npriority = 0\n'
    shares = "".join(f'[[reinsurers]]\ncode = "{name}"\nshare_pct = {pct}\n' for name, pct in pool.items())
    return f'{head}{shares}[cover]\nmethod = "quota_share"\n{cover}\n'


@pytest.fixture(scope="module")
def oak(tmp_path_factory):
    """All are 44, where q is 0.0044, and R is rated 200%. W's reserve is 10%, and half of W is coinsured."""
    policies = [policy("T"), policy("R", rating=4), policy("W", plan="WL"), policy("U", plan="UL"), policy("GONE")]
    quota = coinsurance("CO", {"EAST": 60, "WEST": 40}, 'quota_pct = 50\nplans = ["WL"]')
    return book(tmp_path_factory.mktemp("oak"), policies, files={"transactions.csv": MOVES, "treaties/CO.toml": quota})


def test_retention_is_on_the_whole_sum_at_risk(oak, tmp_path):
    table = rows(own(tmp_path, RETENTION), "--db", oak)
    assert column(table, "retained_at_risk") == [400_000, 300_000 + 300_000 + 270_000 + 240_000]
    assert column(table, "expected_claims") == [2200, round(0.0044 * (300_000 + 600_000 + 270_000 + 240_000))]
    gross = rows(own(tmp_path, RETENTION + "net_of_reserves = false\nmortality_pct = 50\n"), "--db", oak)
    assert column(gross, "expected_claims")[1] == 0.0022 * 1_500_000


def test_stop_loss_is_on_what_the_treaties_leave(oak, tmp_path):
    kept = 100_000 + 2 * 100_000 + 90_000 + 80_000
    assert column(rows(own(tmp_path, STOP_LOSS), "--db", oak), "net_premium") == pytest.approx([0.0044 * kept])


def test_catastrophe_is_on_what_the_treaties_leave(oak, tmp_path):
    cover = '[[covers]]\nname = "all"\nminimum_lives = 1\ndeductible = 0\nlimit = 1_000_000\n'
    findings = run_study(own(tmp_path, f'study = "catastrophe"\n{cover}{REGISTER}'), oak)
    kept = 100_000 + 100_000 + 90_000 + 80_000
    assert dict(findings.key_figures) == {"Lives": 4, "Sums covered": kept}
    # Strickler has accidents kill 8 x 100 in a million each year, and this cover pays for every such death.
    assert findings.rows["net_premium"][0] == pytest.approx(800 / 1e6 * kept)


def test_only_life_cover_is_studied(tmp_path):
    plans = '[plans.ADB]\nkind = "accidental_death"\n[[retention]]\nbenefits = ["accidental_death"]\namount = 50_000\n'
    riders = HEADER.replace("\n", ",coverage_id\n") + policy("T", plan="ADB").replace("\n", ",ADB\n")
    db = book(tmp_path, [policy("T")], files={"companies/OAK.toml": COMPANY + plans, "policies-riders.csv": riders})
    assert column(rows(own(tmp_path, RETENTION), "--db", db), "retained_at_risk") == [100_000, 300_000]


def test_many_lives_against_a_seeded_simulation(tmp_path):
    random, lives = np.random.default_rng(9), 4000
    ages, faces = random.integers(30, 80, lives), random.integers(5, 60, (2, lives)) * 10_000
    faces[1] *= random.random(lives) < 0.2
    listed = "".join(
        f"OAK,P{life}-{nth},T,2024-02-01,{face},M,{2024 - ages[life]}-01-15,100,0,0,L{life}\n"
        for nth in (0, 1)
        for life, face in enumerate(faces[nth])
        if face
    )
    db = book(tmp_path, [], files={"policies.csv": HEADER.replace("\n", ",life_id\n") + listed})
    study = RETENTION.replace("100_000, 1_000_000]", '400_000]\nmodel = "binomial"')
    [answer] = run_study(own(tmp_path, study), db).rows.to_dict("records")
    layer = run_study(own(tmp_path, STOP_LOSS.replace("= 0", "= 2_500_000")), db).rows["net_premium"][0]

    years = 100_000
    deaths = random.binomial(years, ages / 10_000)
    when = np.concatenate([random.choice(years, count, replace=False) for count in deaths])
    totals = {cap: np.bincount(when, np.repeat(np.minimum(faces.sum(0), cap), deaths), years) for cap in (1e5, 4e5)}
    assert answer["expected_claims"] == pytest.approx(np.minimum(faces.sum(0), 4e5) @ ages / 10_000)
    assert answer["standard_deviation"] == pytest.approx(totals[4e5].std(), rel=0.01)
    assert answer["claims_at_confidence"] == pytest.approx(np.quantile(totals[4e5], 0.99), rel=0.01)
    assert layer == pytest.approx(np.maximum(totals[1e5] - 2_500_000, 0).mean(), rel=0.05)


BLOCKS = f"""study = "reserve_credit"
{REGISTER}
[[blocks]]
name = "A"
plans = ["WL"]
net_premium_reserve = 100
modeled_reserve = 90

[[blocks]]
name = "B"
net_premium_reserve = 100
modeled_reserve = 130
"""


def test_reserve_credit_takes_the_academys_half_from_the_register(oak, tmp_path):
    path = own(tmp_path, BLOCKS)
    assert column(rows(path, "--db", oak), "credit")[:4] == [51.67, -6.67, 45, 0]
    credits = {tuple(row.values())[:3]: float(row["credit"]) for row in rows(path, "--db", oak, "--table", "treaties")}
    assert (credits["npr_credit", "CO", "EAST"], credits["npr_credit", "CO", "WEST"]) == (27, 18)
    assert (credits["section_2c", "CO", "EAST"], credits["section_2c", "(none)", "(none)"]) == (31, -6.67)
    assert "leaves out YRT" in run("study", path, "--db", oak, "--out", tmp_path / "report").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RETENTION.replace('"OAK"', '"OKA"'), 'Did you mean "OAK"?'),
        (RETENTION.replace("2024-06-30", "2019-06-30"), "has no sum at risk on 2019-06-30"),
        (RETENTION.replace('"rates"', '"short.csv"'), "attained age 44"),
        (RETENTION.replace('mortality = "rates"', ""), "[register] needs mortality"),
        (BLOCKS.replace('"WL"', '"WLL"'), 'Did you mean "WL"?'),
        (BLOCKS.replace('plans = ["WL"]', ""), 'Block "B" has no policy in force'),
        (BLOCKS + "coinsurance_pct = 10", "which [register] supplies"),
        (BLOCKS.replace(REGISTER, ""), "add [register]"),
    ],
)
def test_faults_are_named(oak, tmp_path, text, message):
    path = own(tmp_path, text, {"short.csv": "attained_age,rate\n43,4\n"})
    assert message in run("study", path, "--db", oak, status=1).err


def test_an_expenses_study_is_a_companys_cost_basis(tmp_path):
    run("study", example(tmp_path, "expenses"), "--out", tmp_path / "basis" / "book")
    cost = '[cost]\ninterest_pct = 4\nmortality = "rates"\nlapse_pct = 5\ncommission_pct = 5\n[cost.expenses]\n'
    # Segal's branch-whole by his formula: acquisition with a year's interest, and the rest level over years 2 to 14.
    annuity = sum(1.1**-year for year in range(2, 15))
    by_hand = "".join(
        f"{key} = {{ 1 = {value * 0.6937 * 1.1:.6f}, 2 = {value * 0.3063 / annuity:.6f} }}\n"
        for key, value in (("per_policy", 195), ("overhead_per_1000", 12.2))
    )
    reports = {}
    for name, expenses in (("basis", 'basis = "branch-whole"\n'), ("typed", by_hand), ("none", "")):
        db = book(tmp_path / name, [policy("T")], "2024Q1", {"companies/OAK.toml": COMPANY + cost + expenses})
        run("export", "2024Q1", "--out", tmp_path / name / "out", "--format", "csv", "--db", db)
        reports[name] = read_csv(tmp_path / name / "out" / "cost_to_reinsure.csv")
    assert reports["basis"] == reports["typed"] != reports["none"]
