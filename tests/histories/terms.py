"""Random companies, treaties and tables.

Rates are far above real ones, to balance the many deaths: profits, deficits and the cap of 1,000 then all occur.
"""

from datetime import date

from tests.model.arithmetic import quarter_name

PLANS = {
    "T5": {"kind": "term", "years": 5},
    "T15": {"kind": "term", "years": 15, "premium_years": 8},
    "T62": {"kind": "term", "to_age": 62},
    "WL": {"kind": "whole_life", "premium_years": 6, "reserves": "wl-reserves"},
    "E6": {"kind": "endowment", "years": 6, "reserves": "e6-reserves"},
    "UL": {"kind": "universal_life", "to_age": 100},
}
CLASSES = ["PREF", "STD"]
POOLS = [[100], [60, 40], [50, 50], [33.33, 33.34, 33.33], [12.5, 50, 37.5]]
REINSURERS = ["NORTH", "HARBOR", "SUMMIT", "DELTA"]
MODES = ["annual", "annual", "semiannual", "quarterly", "monthly"]
AGES, YEARS = range(15, 72), range(1, 17)


def some(rng, chance, **terms):
    """Each of the terms, with the chance given."""
    return {key: value for key, value in terms.items() if rng.random() < chance}


def company(rng, code, first):
    header = {"code": code, "name": f"Invented {code}", "currency": "USD", "accounts_from": quarter_name(first)}
    header |= some(rng, 0.6, age_basis=rng.choice(["last", "nearest"]), grace_days=rng.choice([0, 30, 60]))
    return {"company": header, "retention": retention(rng), "plans": PLANS}


def retention(rng):
    return [
        {"ages": [0, 50], "tables": [0, 4], "issued_from": date(2019, 1, 1), "amount": rng.choice([250_000, 400_000])},
        {"plans": ["UL", "E6"], "amount": rng.choice([0, 75_000.5, 150_000])},
        {"amount": rng.choice([50_000, 100_000, 200_000])},
    ]


def treaties(rng, company_code):
    """Treaties of every method, in any order of priority. The facultative one comes first."""
    kinds = [
        (rng.choice(["yrt", "yrt", "coinsurance"]), "facultative"),
        ("yrt", "surplus"),
        ("coinsurance", rng.choice(["quota_share", "quota_share", "surplus"])),
        ("yrt", rng.choice(["quota_share", "surplus"])),
    ]
    return [treaty(rng, f"{company_code}-{n}", company_code, *kind) for n, kind in enumerate(kinds)]


def treaty(rng, code, company_code, basis, method):
    header = {"code": code, "company": company_code, "basis": basis} | some(rng, 0.7, priority=rng.randint(1, 3))
    return {"treaty": header} | clauses(rng, basis, method) | some(rng, 0.75, profit_commission=profit_commission(rng))


def clauses(rng, basis, method):
    shares = rng.choice(POOLS)
    pool = zip(rng.sample(REINSURERS, len(shares)), shares, strict=True)
    return {
        "reinsurers": [{"code": code, "share_pct": share} for code, share in pool],
        "cover": _cover(rng, method),
        "premium": _premium(rng, basis),
        "allowances": some(
            rng,
            0.7,
            premium_pct=rng.choice([{1: 75, 2: 13.5, 5: 3.5}, {1: 110, 2: 7.25}, 10]),
            temporary_extra_pct=10,
            permanent_extra_pct={1: 75, 2: 12.5},
            temporary_years=rng.choice([2, 3]),
            premium_tax_pct=rng.choice([2, 2.35]),
        ),
    }


def _cover(rng, method):
    cover = {"method": method}
    if method == "facultative":
        return cover
    if method == "quota_share":
        cover["quota_pct"] = rng.choice([25, 33.33, 50, 62.5, 100])
    limits = some(
        rng,
        0.5,
        binding_limit=rng.choice([300_000, 750_000, 2_000_000]),
        lines=rng.choice([2, 4, 10]),
        jumbo_limit=rng.choice([1_000_000, 2_000_000, 4_000_000]),
        minimum_cession=rng.choice([5_000, 25_000, 50_000]),
    )
    conditions = some(
        rng,
        0.15,
        issued_from=date(2018, 1, 31),
        issued_to=date(2023, 12, 31),
        ages=[30, 55],
        tables=[0, 6],
        plans=rng.sample(sorted(PLANS), 4),
    )
    return cover | limits | conditions


def _premium(rng, basis):
    premium = {"mode": rng.choice(MODES)} | some(rng, 0.6, policy_fee=rng.choice([25, 17.55]))
    if basis == "coinsurance":
        return premium
    premium["rates"] = rng.choice(["select", "ultimate", {"M/PREF": "select", "M": "ultimate", "F": "select"}])
    premium["nar"] = rng.choice(["pro_rata", "top_triangle", "top_triangle", "level"])
    return premium | some(
        rng,
        0.45,
        age_basis=rng.choice(["last", "nearest"]),
        ignore_reserve_years=rng.choice([1, 3]),
        class_pct={"PREF": 47.5, "STD": {1: 90, 4: 135}},
        year_pct=rng.choice([{1: 0, 2: 100}, {1: 50, 2: 87.5, 3: 100}]),
        per_table_pct=rng.choice([20, 37.5]),
    )


def profit_commission(rng):
    return {"period": rng.choice(["year", "quarter"]), "refund_pct": rng.choice([50, 62.5, 100])} | some(
        rng,
        0.65,
        margin_pct=rng.choice([7.5, 10]),
        reserve_pct=rng.choice([25, 50]),
        interest_pct=rng.choice([4, 5.25]),
        carry_years=rng.choice([0, 1, 1, 2]),
        opening_reserve=rng.choice([9_000, 100_000.01]),
        opening_deficit=rng.choice([1_000.01, 900_000]),
    )


def tables(rng):
    def rate(age):
        return f"{age * rng.uniform(1, 3):.{rng.choice([0, 2, 3])}f}"

    ultimate = [
        {"sex": sex, "risk_class": risk_class, "attained_age": age, "rate": rate(age)}
        for sex, risk_class in [("", ""), ("F", ""), ("", "PREF")]
        for age in range(15, 90)
    ]
    select = [{"issue_age": age, "duration": year, "rate": rate(age)} for age in AGES for year in (1, 2, 3)]
    # Reserves start below zero, as Zillmer reserves do, and the endowment's pass 1,000.
    return {
        "ultimate": ultimate,
        "select": select + [{"attained_age": age, "rate": rate(age)} for age in range(15, 90)],
        "wl-reserves": [
            {"issue_age": age, "duration": year, "rate": f"{year * age * 0.7 - 40 + rng.random():.2f}"}
            for age in AGES
            for year in YEARS
        ],
        "e6-reserves": [{"duration": year, "rate": f"{year * 167 + rng.random():.3f}"} for year in YEARS],
    }
