"""Lays the terms of the account as a whole over a random history."""

from random import Random

from tests.histories.files import Load
from tests.histories.terms import POOLS, REINSURERS, some

_SCALE = [(20, 40), (65.5, 22.5), (300, 5)]


def with_account_terms(seed, steps):
    """The same treaty always gains the same terms, and the same claim the same event."""
    return [_load(seed, step) if isinstance(step, Load) else step for step in steps]


def _load(seed, plain):
    load = Load(plain.flags)
    for path, content in plain.files.items():
        load.put(path, content)
        content, rng = load.files[path], Random(f"{seed} {path}")
        if path.startswith("treaties/"):
            _extend(rng, content)
        elif path.startswith("companies/"):
            for treaty in _excess_covers(rng, content["company"]["code"]):
                load.put(f"treaties/{treaty['treaty']['code']}.toml", treaty)
        elif path == "claims.csv":
            for row in content:
                rng = Random(f"{seed} {row['claim_id']}")
                row |= {"event_id": rng.choice(["", "A", "A", "A", "B"]), "cause": rng.choice(["war", *[""] * 9])}
    return load


def _extend(rng, treaty):
    deposit = rng.choice(["modco", "funds_withheld"])
    points = [{"loss_ratio_pct": ratio, "allowance_pct": allowance} for ratio, allowance in _SCALE]
    treaty |= some(rng, 0.4, sliding_scale={"period": rng.choice(["year", "quarter"]), "points": points})
    profit = some(
        rng,
        0.4,
        margin_per_1000=0.35,
        margin_per_cession=12.25,
        unreported_pct=7.5,
        minimum_in_force=rng.choice([2, 5]),
        largest_cession=rng.choice([150_000, 500_000]),
        refund_tiers=[{"above_pct": 15, "refund_pct": 70}, {"above_pct": 42.5, "refund_pct": 90}],
        ends_with_new_business=True,
    ) | some(rng, 0.15, minimum_new=1)
    if "margin_per_1000" in profit:
        profit["margin_bands"] = [{"above": 500_000, "reduction_pct": 10}, {"above": 2_000_000, "reduction_pct": 33}]
    if treaty["treaty"]["basis"] == "coinsurance":
        treaty[deposit] = {"interest_pct": 4.35} | ({} if deposit == "modco" else some(rng, 0.5, reserve_pct=102.5))
        treaty["treaty"]["basis"] = "modco" if deposit == "modco" else "coinsurance"
        profit |= some(rng, 0.7, reserves="policy")
        treaty |= some(rng, 0.6, reserve_transfer=some(rng, 0.5, pct=92.5))
    if "profit_commission" in treaty:
        treaty["profit_commission"] |= profit
        for terms in (treaty, *treaty.get("amendments", ())) if "reserves" in profit else ():
            terms.get("profit_commission", {}).pop("reserve_pct", None)


def _excess_covers(rng, company):
    fixed = {"attachment": rng.choice([20_000, 150_000.01]), "premium": 1_000.01}
    net = fixed | {"net_of": [f"{company}-X2"]}
    rated = {"mortality": "select", "mortality_pct": 35, "attachment_pct": 62.5, "premium_pct": 5}
    events = {"minimum_lives": rng.choice([1, 2]), "deductible": 30_000, "premium_per_1000": 0.15}
    for number, (basis, terms) in enumerate(
        [("stop_loss", net), ("stop_loss", fixed | rated), ("catastrophe", events | {"excluded_causes": ["War"]})]
    ):
        pool = zip(REINSURERS, rng.choice(POOLS), strict=False)
        yield {
            "treaty": {"code": f"{company}-X{number}", "company": company, "basis": basis},
            "reinsurers": [{"code": code, "share_pct": share} for code, share in pool],
            basis: terms | some(rng, 0.5, limit=250_000, max_per_life=120_000),
        }
