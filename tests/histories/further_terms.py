"""Random terms on cessions, laid over the plain companies and treaties."""

from datetime import date
from random import Random

from tests.histories import terms
from tests.histories.terms import some

PLANS = terms.PLANS | {
    "WL": terms.PLANS["WL"] | {"paid_up_reserves": "run-off"},
    "DT": {"kind": "term", "years": 12, "benefit": "decreasing"},
    "FI": {"kind": "term", "years": 12, "family_income_interest_pct": 3.5},
    "UB": {"kind": "universal_life", "death_benefit": "face_plus_account"},
}
RISES = [date(2021, 7, 1), date(2023, 7, 1), date(2024, 2, 29)]
# Few enough that one term's day is often another's.
_DAYS = [*RISES, date(2019, 5, 17), date(2022, 12, 31), date(2023, 10, 1), date(2024, 1, 1), date(2024, 8, 13)]


def tables(rng):
    def falling(step):
        return [{"duration": year, "rate": f"{1_000 + step - year * step - rng.random():.2f}"} for year in terms.YEARS]

    return terms.tables(rng) | {"decreasing": falling(60), "run-off": falling(45)}


def company(rng, code, first):
    return terms.company(rng, code, first) | {"retention": retention(rng), "plans": PLANS}


def retention(rng):
    rises = [
        {"issued_from": day, "amount": amount + rng.choice([0, 30_000.01, 150_000])} | some(rng, 0.3, ages=[0, 45])
        for day, amount in zip(RISES, (200_000, 300_000, 450_000), strict=True)
    ]
    return [*reversed(rises), *terms.retention(rng)]


def treaties(rng, code):
    made = terms.treaties(rng, code)
    for number in (4, 5):
        made.append(terms.treaty(rng, f"{code}-{number}", code, "yrt", "facultative"))
        made[-1]["cover"] = {"method": "facultative_obligatory", "advice_days": rng.choice([90, 400, 730])} | some(
            rng, 0.5, binding_limit=rng.choice([60_000, 400_000]), lines=1, unadvised_weight=number - 2, ages=[0, 50]
        )
    for treaty in made:
        cover = treaty["cover"]
        if cover["method"] in ("surplus", "quota_share"):
            # Tight limits leave something for the obligatory treaties.
            cover |= some(rng, 0.6, binding_limit=rng.choice([150_000, 300_000]))
        if treaty["treaty"]["basis"] == "yrt":
            treaty["premium"] = with_forms(rng, treaty["premium"]) | some(rng, 0.3, renewal="calendar_year")
        redraw(rng, treaty)
    return made


def _further_recapture(rng, treaty):
    days = [day for day in _DAYS if day > treaty.get("takeover", {}).get("effective", date.min)]
    parts = [
        {"effective": rng.choice(days), "amount": amount} | some(rng, 0.5, when="issue_age < 45 OR ceded > 200_000")
        for amount in ("ceded / 3", "40_000")
        if days and rng.random() < 0.5
    ]
    treaty["recapture"] |= some(rng, 0.5, on="date") | some(rng, bool(parts), parts=parts)


def drop_idle_parts(treaty):
    """Those that a takeover or a termination has since left outside the treaty's time."""
    if clause := treaty.get("recapture"):
        starts = treaty.get("takeover", {}).get("effective", date.min)
        ends = treaty.get("termination", {}).get("effective", date.max)
        treaty["recapture"] = clause | {
            "parts": [one for one in clause.get("parts", ()) if starts < one["effective"] < ends]
        }


def redraw(rng, treaty):
    """Give a treaty its dated terms, in place of any that it had."""
    for section in ("takeover", "recapture"):
        treaty.pop(section, None)
    commission = some(rng, 0.7, ceding_commission_pct=42.5, ceding_commission_per_1000=1.25)
    treaty |= some(rng, 0.25, takeover={"effective": rng.choice(_DAYS), **commission})
    elected = sorted(rng.sample(RISES, rng.randint(1, 3)))
    treaty |= some(rng, 0.5, recapture={"after_years": rng.choice([0, 2, 5]), "dates": elected})
    if "recapture" in treaty:
        _further_recapture(Random(f"{treaty['treaty']['code']} {elected} {commission}"), treaty)
    if treaty["cover"]["method"] != "quota_share":
        treaty["cover"]["refill_retention"] = rng.random() < 0.6
    amendments = [_amendment(rng, treaty) for _ in range(rng.choice([0, 1, 2, 3]))]
    if "profit_commission" in treaty and rng.random() < 0.4:
        changes = {"refund_pct": 35} | some(rng, 0.5, margin_pct=4, reserve_pct=40, interest_pct=7, carry_years=1)
        amendments.append({"effective": date(2024, 1, 1), "applies_to": "all", "profit_commission": changes})
    treaty["amendments"] = sorted(amendments, key=lambda amendment: amendment["effective"])


def with_forms(rng, premium):
    premium = premium | some(rng, 0.35, rating_years=3, setback_years={"F": 3}, joint_floor_per_1000=12.5)
    if rng.random() < 0.2:
        premium |= {"nar": "schedule", "run_off": "run-off"}
    if "per_table_pct" not in premium:
        premium |= some(rng, 0.4, table_factors_pct=[110 + 7.5 * table * table for table in range(16)])
    return premium


def _amendment(rng, treaty):
    basis, applies_to = treaty["treaty"]["basis"], rng.choice(["new_business", "all", "at_once"])
    clauses = terms.clauses(rng, basis, "facultative")
    clauses["allowances"].setdefault("premium_pct", 5)
    clauses["premium"] = some(rng, 0.5, **clauses["premium"]) or {"policy_fee": 40}
    if basis == "yrt":
        clauses["premium"] = with_forms(rng, clauses["premium"])
        if applies_to == "new_business":
            clauses["premium"] |= some(rng, 0.3, renewal=rng.choice(["calendar_year", "policy_year"]))
    sections = rng.sample(["reinsurers", "premium", "allowances"], rng.randint(1, 3))
    return {"effective": rng.choice(_DAYS), "applies_to": applies_to} | {name: clauses[name] for name in sections}
