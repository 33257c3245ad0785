"""Random worksheets. Between them they read every name that a worksheet can."""

from tests.histories.terms import some

FIGURES = {"collected": "flow", "statutory": "balance", "earned_rate": "balance", "prime": "rate"}

ON_ANY_TREATY = [
    "collected - PREVIOUS(collected) / 3",
    "statutory - PREVIOUS(statutory) * (1 + earned_rate * months / 12)",
    "statutory * prime * days / 365 + IF(is_last, statutory, period_number)",
    "IF(period_start < DATE(2024, 5, 1), 1, 2) + IF(period_end >= DATE(2024, 9, 30), 10, 20)",
]
_NAMES = ["allowances", "claims", "outstanding", "new_policies", "deaths", "policies", "ceded", "at_risk", "reserves"]
_OF_POLICY = [
    *("issue_age", "table_rating", "flat_extra", "flat_extra_years", "original_face", "annual_premium"),
    *("other_insurance", "retention", "policy_year", "attained_age", "face", "ceded / 7", "original_ceded"),
    *("all_ceded", "retained", "reserve", "account_value", "death_benefit", "at_risk", "premium"),
    *(f"IF({test}, ceded, 0)" for test in ("is_joint", "is_conversion", "was_offered", "is_facultative", "is_paying")),
    'IF(plan IN ("WL", "UL", "T15") AND benefit = "life", 1, 100)',
    'IF(sex = "F", 1, 0) + IF(risk_class = "PREF", 100, 0) + IF(issue_date < DATE(2023, 7, 1), 10000, 0)',
    "IF(issue_date >= period_start, 1, 0) + IF(issue_date = period_end, 100, 0)",
    'TABLE("select") + TABLE("ultimate", 40, policy_year)',
]
_TESTS = [
    "first_year",
    "NOT first_year",
    'plan IN ("WL", "UL", "T15")',
    'plan <> "T5" AND benefit = "life" OR first_year',
]
ON_CESSIONS = [
    *_NAMES,
    *(f"PREVIOUS({name})" for name in _NAMES),
    *(f"SUM({formula})" for formula in _OF_POLICY),
    "PREVIOUS(SUM(ceded / 7))",
    *(f'TOTAL("premium", "allowance", "policy_fee", "claim", {test})' for test in _TESTS),
    'TOTAL("flat_extra", "premium_tax", "ceding_commission", "claim_expense", "surrender", "dividend", "maturity")',
    'PREVIOUS(TOTAL("premium", first_year))',
]
_ON_ACCOUNT = {
    "sliding_scale": 'TOTAL("sliding_allowance")',
    "modco": 'TOTAL("modco_adjustment")',
    "funds_withheld": 'TOTAL("funds_withheld", "funds_withheld_interest")',
    "stop_loss": 'TOTAL("stop_loss_premium", "stop_loss_recovery")',
    "catastrophe": 'TOTAL("catastrophe_premium", "catastrophe_recovery")',
    "profit_commission": 'TOTAL("profit_commission")',
}


def settlement(rng, formulas):
    """Shows each formula, posts a part of their total, and carries a loss forward."""
    lines = [{"name": f"v{number}", "formula": text, "unit": "number"} for number, text in enumerate(formulas)]
    signed = "".join(f" {rng.choice('+-')} {line['name']}" for line in lines)
    family = rng.choice(["premiums", "allowances", "benefits", "other"])
    lines += [
        {"name": "gain", "formula": f"(collected{signed}) / 97"},
        {"name": "loss", "formula": "MAX(PREVIOUS(loss) * (1 + prime / 4) - gain, 0)"} | some(rng, 0.5, opening=120.01),
        {"name": "fee", "formula": "gain / 3 + loss / 70", "paid_by": rng.choice(["company", "reinsurer"])},
    ]
    lines[-1]["family"] = family
    return {"name": "Settlement", "lines": lines}


def review(treaty, earlier):
    """Reads the treaty's own lines on the account, and the whole of some treaties that come earlier."""
    formulas = ['TOTAL("fee")', *(text for section, text in _ON_ACCOUNT.items() if section in treaty)]
    formulas += [f'NET("{code}")' for code in earlier] + [f'PREVIOUS(NET("{code}"))' for code in earlier[:1]]
    lines = [{"name": f"r{number}", "formula": text} for number, text in enumerate(formulas)]
    total = " + ".join(line["name"] for line in lines)
    return {"name": "Review", "lines": [*lines, {"name": "bonus", "formula": f"({total}) / 11", "paid_by": "company"}]}
