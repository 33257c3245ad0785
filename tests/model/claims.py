"""Claims and benefits."""

from fractions import Fraction

from tests.model.arithmetic import cents, rounded
from tests.model.charges import charged
from tests.model.endings import ending


def reinsurers_in_turn(placement):
    """Tests of who is billed in each pass. One that stayed out of a contest is not touched by a rescission."""
    policy = placement.policy
    stayed_out = policy.claim["declined_contest"] if policy.claim and not policy.is_claim else set()
    family = [one for one in (policy.base, policy, *policy.riders) if one]
    before = [(one.status, one.ends, one.cause) for one in family]
    if stayed_out:
        for one in family:
            one.status = "denied" if one.status == "rescinded" else one.status
        for one in family:
            one.ends, one.cause = ending(one)
        if policy.is_claim:
            yield lambda reinsurer: reinsurer in stayed_out
        else:
            stayed_out = set()
        for one, state in zip(family, before, strict=True):
            one.status, one.ends, one.cause = state
    yield lambda reinsurer: reinsurer not in stayed_out


def recoveries(placement, until):
    """(cession, item, day, amount) for what the reinsurers owe on a policy. Item `outstanding` is never posted."""
    policy = placement.policy
    if policy.is_claim or (policy.status == "rescinded" and policy.death >= policy.issued):
        for cession in placement.cessions_on(policy.death):
            for item, amount in death_claim(policy, cession, cession.treaty.coinsured).items():
                yield cession, item, policy.death, -amount
            if policy.is_paid:
                for item, amount in charged(placement, cession, "death", policy.death).items():
                    yield cession, item, policy.death, amount

    benefits = [("dividend", day, amount) for day, amount in policy.events["dividend"].items() if day <= policy.ends]
    if policy.cause == "surrender":
        benefits.append(("surrender", policy.ends, policy.events["surrender"].get(policy.ends, 0)))
    if policy.cause == "lapse":
        benefits.append(("surrender", policy.ends, next(filter(None, policy.events["surrender"].values()), 0)))
    is_extended = any(to and day < policy.ends for day, to in policy.values["paid_up"].items())
    if policy.cause == "expiry" and policy.plan["kind"] == "endowment" and policy.ends <= until and not is_extended:
        benefits.append(("maturity", policy.ends, policy.face_on(policy.ends)))
    for item, day, amount in benefits:
        # Only coinsurance shares in benefits, and it needs no reserve, which may not exist beyond the last year.
        for cession in placement.cessions_on(day, coinsured_only=True):
            yield cession, item, day, -rounded(Fraction(amount * cession.ceded, cession.face))


def _account(policy, assured):
    """What is paid on top of the sum assured. A death benefit that was reported is the whole sum already."""
    is_reported = assured != policy.face_on(policy.death) or assured in policy.events["death_benefit"].values()
    on_top = policy.plan.get("death_benefit") == "face_plus_account" and not is_reported
    return policy.latest("account_value", policy.death, 0) if on_top else 0


def payable(policy, assured, with_account=False, claim=None):
    """What counts of the payment, and the death benefit that it is a part of."""
    claim = claim or (policy.decided if policy.is_paid else policy.claim or {})
    whole = assured + (_account(policy, assured) if with_account or "benefit_due" in claim else 0)
    most = cents(claim["benefit_due"]) if "benefit_due" in claim else whole
    is_part = claim.get("status") == "paid" and "amount_paid" in claim
    return min(most, cents(claim["amount_paid"])) if is_part else most, whole


def death_claim(policy, cession, with_account=False):
    """A cession's part of the company's outlay, by item."""
    claim, at_risk = policy.claim or {}, cession.at_risk
    amount, whole = payable(policy, cession.assured, with_account)
    if with_account and policy.plan.get("death_benefit") == "face_plus_account":
        at_risk = max(at_risk, rounded(Fraction(whole * cession.ceded, cession.face)))
    outlay = {"claim": amount, "claim_interest": cents(policy.decided.get("interest"))} if policy.is_paid else {}
    stays_out = cession.reinsurer in claim.get("declined_contest", ())
    if policy.decided and not stays_out:
        outlay["claim_expense"] = cents(policy.decided.get("expenses"))
    if stays_out and policy.is_claim:
        outlay["claim"] = whole
    owed = {item: rounded(Fraction(paid * at_risk, whole or 1)) for item, paid in outlay.items()}
    if policy.status in (None, "pending") and not stays_out:
        sought, out_of = payable(policy, cession.assured, with_account, claim)
        owed["outstanding"] = max(0, rounded(Fraction(sought * at_risk, out_of or 1)) - owed.get("claim", 0))
    return owed
