"""I. C. Smart, "Life Reinsurance", 1970."""

import numpy as np
from pytest import approx

from tests.studies.examples import column, example, own, rows
from treatybook.books.study.run import run_study


def test_appendix_1_retention(tmp_path):
    path = example(tmp_path, "retention")
    assert column(rows(path), "free_reserves") == [15_000, 30_000]
    spread = rows(path, "--table", "distribution")[:7]
    assert column(spread, "claims") == [0, 5_000, 10_000, 15_000, 20_000, 25_000, 30_000]
    assert column(spread, "probability") == approx([0.3679, 0.3679, 0.1840, 0.0613, 0.0153, 0.0030, 0.0005], abs=1e-4)


def test_section_3_4_strain(tmp_path):
    table = rows(example(tmp_path, "strain"))
    assert column(table, "strain") == [-19, -18, -1, -17, -14.5, -2.5]
    assert column(table, "cash")[3:] == [-7, -9.5, 2.5]
    assert column(table, "total_strain")[::3] == [-95_000, -340_000]
    assert column(table, "total_strain")[2::3] == [-5_000, -50_000]
    assert column(table, "total_cash")[3::2] == [-140_000, 50_000]


# Rate per cent, reserve, then at risk and premium pro rata and top triangle. Year 6's rate and year 1's pro rata
# premium are corrected from .15 and 0.94.
APPENDIX_2 = """
.19 16 984 968 0.93 0.92    .19 54 946 892 1.80 1.69    .20 92 908 816 1.82 1.63    .21 132 868 736 1.82 1.55
.23 174 826 652 1.90 1.50   .25 217 783 566 1.96 1.42   .27 261 739 478 2.00 1.29   .29 307 693 386 2.01 1.12
.32 354 646 292 2.07 0.93   .35 403 597 194 2.09 0.68   .39 453 547 94 2.13 0.37    .43 506 494 0 2.12 0
.48 560 440 0 2.11 0        .54 616 384 0 2.07 0        .60 674 326 0 1.96 0        .67 734 266 0 1.78 0
.74 796 204 0 1.51 0        .83 861 139 0 1.15 0        .92 929 71 0 0.65 0         1.02 1000 0 0 0 0
"""


def test_appendix_2_schedules(tmp_path):
    table = rows(example(tmp_path, "schedule", ("# agreed_pct", "agreed_pct")))
    rates, *printed = np.array(APPENDIX_2.split(), float).reshape(20, 6).T
    assert column(table, "rate_per_1000") == approx(rates * 10)
    names = ["reserve_per_1000", "pro_rata_at_risk", "top_triangle_at_risk", "pro_rata_premium", "top_triangle_premium"]
    for name, figures in zip(names, printed, strict=True):
        assert column(table, name) == list(figures), name
    assert (table[5]["level_premium"], table[5]["agreed_premium"]) == ("2.50", "1.88")


def test_appendix_2_from_his_formulas(tmp_path):
    computed = [(f'{key} = "{key}.csv"', "") for key in ("rates", "reserves")]
    table = rows(
        example(
            tmp_path,
            "schedule",
            *computed,
            ("# ultimate", "ultimate"),
            ("# rates", "rates"),
            ("# reserves", "reserves"),
        )
    )
    rates, reserves, *_ = np.array(APPENDIX_2.split(), float).reshape(20, 6).T
    assert column(table, "rate_per_1000") == approx(list(rates * 10), abs=0.071)
    assert column(table, "reserve_per_1000") == approx(list(reserves), abs=0.52)


def deaths(x):
    return 8 * x ** (-1 / 3) * 100 ** (1 / x)


def test_section_4_4_with_equal_sums(tmp_path):
    text = """study = "catastrophe"
    lives = [{ count = 500_000, sum_at_risk = 10_000 }]
    loading.deviation_pct = 20
    covers = [
        { name = "layer", minimum_lives = 3, deductible = 10_000, limit = 25_000 },
        { name = "all", minimum_lives = 1, deductible = 0, limit = 1e9 },
    ]"""
    findings = run_study(own(tmp_path, text))
    assert list(findings.exhibits["accidents"].rows["deaths_per_million"][:2]) == approx([800, 63.496], abs=0.001)
    # Three deaths recover 20,000, and more the limit.
    three = (deaths(3) - deaths(4)) / 3 / 2
    more = (sum((deaths(x) - deaths(x + 1)) / x for x in range(4, 1500)) + deaths(1500) / 1500) / 2
    loaded = three * 20_000 + more * 25_000 + 0.2 * (three * 20_000**2 + more * 25_000**2) ** 0.5
    assert findings.rows.loc[0, ["loaded_premium", "rate_per_1000"]].tolist() == approx([loaded, loaded / 5e6])
    assert findings.rows.loc[1, "net_premium"] == approx(400 * 10_000)


def test_catastrophe_in_a_wider_population_against_simulation(tmp_path):
    text = """study = "catastrophe"
    population = 1_000_000
    largest_accident = 30
    lives = [{ count = 300_000, sum_at_risk = 10_000.01 }, { count = 100_000, sum_at_risk = 70_000 }]
    covers = [{ name = "layer", minimum_lives = 3, deductible = 60_000, limit = 200_000 }]"""
    random, simulated = np.random.default_rng(5), 0
    for size in range(3, 31):
        insured = random.binomial(size, 0.4, 50_000)
        claims = 10_000 * insured + 60_000 * random.binomial(insured, 0.25)
        frequency = (deaths(size) - (deaths(size + 1) if size < 30 else 0)) / size
        simulated += frequency * (np.clip(claims - 60_000, 0, 200_000) * (insured >= 3)).mean()
    assert run_study(own(tmp_path, text)).rows.loc[0, "net_premium"] == approx(simulated, rel=0.02)
