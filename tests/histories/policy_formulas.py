"""Random formulas on policies. Between them they read nearly every name that each key can, and none ever fails."""

from datetime import date

FIELDS = {
    "residence": {"type": "text", "default": "US"},
    "target": {"type": "number"},
    "examined": {"type": "date", "default": date(2020, 6, 30)},
}

TESTS = [
    'plan IN ("WL", "UL", "T15", "RT")',
    'benefit = "life" AND sex = "M"',
    'risk_class = "PREF"',
    "issue_age <= 42",
    "issue_date >= DATE(2023, 7, 1)",
    "table_rating + FLOOR(flat_extra / 2.5) <= 1",
    "flat_extra_years > 5",
    "original_face >= 250_000",
    "annual_premium * 6 < original_face",
    "other_insurance = 0",
    "NOT is_joint",
    "NOT is_conversion",
    "NOT was_offered",
    "NOT is_rider",
    "YEAR(conversion_date) = YEAR(issue_date) AND MONTH(issue_date) > 2",
    'residence IN ("US", "CA")',
    "target > 1_000.005",
    "issue_date - examined < 1_000",
]
TESTS_IN_PRICING = [
    *TESTS,
    "policy_year <= 2",
    "attained_age > 45",
    "face < original_face",
    "ceded = all_ceded",
    "available_retention + insured_on_life < retention * 2",
    "is_facultative",
    "is_paying",
]
RETENTIONS = [
    "IF({test}, 300_000, 120_000.005)",
    "BAND(issue_age, 350_000, 40, 200_000, 55, 0) / (1 + table_rating / 4)",
    "MIN(original_face / 3, 250_000) + IF(issue_date >= DATE(2023, 7, 1), 100_000, 0)",
]
HIGHEST_RETENTION, HIGHEST_MINIMUM = 350_000, 90_000  # that these formulas can give
LIMITS = {
    "binding_limit": [
        "IF({test}, 600_000, 150_000)",
        "retention * 7 / 3 + available_retention",
        'MAX(700_000 - CEDED_ON_LIFE("{earlier}") + NOT_AT_RISK_ON_LIFE("{earlier}") - insured_on_life / 9, 0)',
    ],
    "jumbo_limit": ["IF({test}, 3_000_000, 1_000_000)", "retention * 8 + insured_on_life / 3"],
    "minimum_cession": ["IF({test}, 5_000, 60_000)", "available_retention / 7"],
}
CEDES = [
    "kept * IF({test}, 35%, 120%) - available_retention * paid_up_ratio / 3",
    "MIN(face, 900_000) * 8.89% + MAX(kept - retention * paid_up_ratio, 0) / 7",
    "IF(is_conversion, ceded_before_conversion, (kept - available_retention) * 80%)",
    'CEDED("{earlier}") / 3 + kept / 6 - CEDED_ON_LIFE("{earlier}") / 11',
    '(face + insured_on_life - retention) / 3 - CEDED_BEFORE_CONVERSION("{earlier}") / 5',
]
UNTIL = ["premiums_end", "EDATE(issue_date, IF({test}, 60, 7))", "EDATE(issue_date, 12 * (50 - issue_age))"]
AFTER_YEARS = ["IF({test}, 1, 4)"]
PARTS = [
    "ceded * IF({test}, 30%, 1 / 7)",
    "MIN(original_ceded / 4, 150_000) + retention - retained",
    "(death_benefit - reserve - account_value) / 9 + at_risk / 5 - policy_year * 1_000",
]
FLAT_EXTRA_ON = ["original_ceded", "ceded * IF({test}, 1, 1 / 3)"]
PRICES = {
    "at_risk": [
        "MAX(death_benefit - account_value - retained, 0) * ceded / all_ceded",
        "ceded - reserve * IF({test}, 1, ceded / face)",
        "MIN(original_ceded, ceded) * 0.97 ^ (policy_year - 1) * MIN(death_benefit / face, 2)",
    ],
    "rate": [
        'TABLE("select") * BAND(face, 62%, 250_000, 55%, 1_000_000, 51%) * IF({test}, 2, 1)',
        'TABLE("ultimate", issue_age + 1, policy_year) / 3 + TABLE("select") * attained_age / 700 + flat_extra',
        'IF({test}, TABLE("ultimate"), TABLE("select", 40, 2) * 9) + MIN(reserve, retention) / face',
    ],
    "rated": [
        "rate * (1 + table_rating * 30%)",
        'IF(table_rating > 0, rate + TABLE("ultimate") * table_rating / 3, rate)',
        "rate * IF({test}, 1, 1.1 ^ (table_rating + 1))",
    ],
}
CHARGES = [
    "25 * ceded / face + 0.08 * ceded / 1_000",
    "premium * IF({test}, 7.5%, 1%)",
    "at_risk / 7_000 + original_ceded / 30_000",
    "(death_benefit + account_value - reserve - retained) / 9_000",
    'TABLE("select") * ceded / all_ceded + target / 100 + policy_year',
]


def draw(rng, formulas, tests, **more):
    return rng.choice(formulas).format(test=rng.choice(tests), **more)


def condition(rng, tests):
    """Most policies pass it."""
    return " OR ".join(f"({test})" for test in rng.sample(tests, 2))
