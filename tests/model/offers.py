"""Placement: accepted offers, and the sharing of a death that comes before the cession was advised."""

from fractions import Fraction

from tests.model.arithmetic import rounded


def accepted(offers, facultative):
    """By treaty, the offers that stand as facultative rows."""
    latest = {row["treaty"]: row for row in sorted(offers, key=lambda row: row["status_date"])}
    overridden = {row["treaty"] for row in facultative}
    return {code: row for code, row in latest.items() if row["status"] == "accepted" and code not in overridden}


def unadvised(policy, terms):
    """The obligatory treaties that must share a policy which was never ceded to them."""
    obligatory = [treaty for treaty in terms.treaties if treaty.cover["method"] == "facultative_obligatory"]
    if not policy.is_claim or any(treaty.code in policy.facultative for treaty in obligatory):
        return []
    lived = (policy.death - policy.origin.issued).days
    begun = [one for one in obligatory if one.starts <= policy.issued and policy.origin.issued < one.ends]
    covers = {one: one.cover_for(policy) for one in begun}
    return [one for one, cover in covers.items() if lived <= cover.get("advice_days", 90) and policy.fits(cover)]


def share_out(amount, weights, capacities):
    """By weight, none above its capacity; what one cannot take goes to the rest."""
    taken = dict.fromkeys(weights, 0)
    while amount and (room := [code for code in weights if taken[code] < capacities[code]]):
        whole, so_far, dealt, left = sum(weights[code] for code in room), 0, 0, amount
        for code in room:
            so_far += weights[code]
            part = rounded(Fraction(left * so_far, whole)) - dealt
            fitting = min(part, capacities[code] - taken[code])
            taken[code], dealt, amount = taken[code] + fitting, dealt + part, amount - fitting
    return taken
