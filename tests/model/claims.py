"""Claims and benefits."""

from fractions import Fraction

from tests.model.arithmetic import cents, rounded
from tests.model.charges import charged


def recoveries(placement, until):
    """(cession, item, day, amount) for what the reinsurers owe on a policy. Item `outstanding` is never posted."""
    policy = placement.policy
    if policy.is_claim or (policy.status == "rescinded" and policy.death >= policy.issued):
        for cession in placement.cessions_on(policy.death):
            for item, amount in _death_claim(policy, cession.assured).items():
                yield cession, item, policy.death, -rounded(Fraction(amount * cession.at_risk, cession.assured or 1))
            if policy.status == "paid":
                for item, amount in charged(placement, cession, "death", policy.death).items():
                    yield cession, item, policy.death, amount

    benefits = [("dividend", day, amount) for day, amount in policy.events["dividend"].items() if day <= policy.ends]
    if policy.cause == "surrender":
        benefits.append(("surrender", policy.ends, policy.events["surrender"].get(policy.ends, 0)))
    endows = policy.plan["kind"] == "endowment" and not policy.extended_to
    if policy.cause == "expiry" and endows and policy.ends <= until:
        benefits.append(("maturity", policy.ends, policy.face_on(policy.ends)))
    for item, day, amount in benefits:
        # Only coinsurance shares in benefits, and it needs no reserve, which may not exist beyond the last year.
        for cession in placement.cessions_on(day, coinsured_only=True):
            yield cession, item, day, -rounded(Fraction(amount * cession.ceded, cession.face))


def _death_claim(policy, face):
    """The company's whole outlay, by item."""
    claim = policy.claim
    if policy.status in (None, "pending"):
        return {"outstanding": face}
    outlay = {"claim_expense": cents(claim.get("expenses"))}
    if policy.status == "paid":
        outlay["claim"] = min(cents(claim["amount_paid"]), face) if "amount_paid" in claim else face
        outlay["claim_interest"] = cents(claim.get("interest"))
    return outlay
